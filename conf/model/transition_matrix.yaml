# Schultz and Fricke. See docs/models/transition_matrix.md.
name: transition_matrix
mu_speed: 0.9
deviation: 0.2
compensate: true
contraction: 1.0
moves: 4
crowded_moves: 3
crowded_above: 0.6
trail: true
free_speed: 1.34
