# Nishinari, Kirchner, Namazi and Schadschneider (2004). See docs/models/floor_field.md.
name: floor_field
k_s: 2.0
k_d: 1.0
k_i: 1.0
k_w: 0.3
d_max: 10.0
mu: 0.2
alpha: 0.2
delta: 0.2
metric: euclidean
contraction: 1.0
occupied: exclude
standing_inertia: false
own_trace: follow
conflict: uniform
trace: bosons
free_speed: 1.34
