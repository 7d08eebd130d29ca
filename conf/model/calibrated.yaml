# Fitted to measured door flows and corridor speeds, on cells of 0.4 m.
# See docs/validation-papers.md.
name: bresenham
dt: 0.05
resolution: second_circle_forward
neighbourhood: moore
contraction: 1.0
time_gap: 0.55
wall_gap: 0.55
free_speed: 1.34
