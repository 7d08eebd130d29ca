# Baerwolff, Chen and Schwandt. See docs/models/bresenham.md.
name: bresenham
dt: 1.0
resolution: second_circle_aligned
neighbourhood: moore
contraction: 1.0
time_gap: 0.0
wall_gap: 0.0
free_speed: 1.34
