# Makarenko, Krushinsky and Goldengorin. See docs/models/anticipation.md.
name: anticipation
alpha: 0.9
prediction: model
iterations: 1
radius: 2
v_max: 1
priority: false
politeness: 0.0
detour: 0.05
metric: manhattan
contraction: 1.0
free_speed: 1.34
