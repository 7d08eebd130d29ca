# Kirik, Yurgel'yan and Krouglov (2009). See docs/models/shortest_time.md.
name: shortest_time
k_s: 4.0
k_p: 6.0
k_w: 4.0
radius: 10
mu: 0.0
metric: octile
contraction: 1.0
conflict: uniform
free_speed: 1.34
