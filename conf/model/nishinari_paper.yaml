# The readings of floor_field that come nearest the times of Nishinari et al., section IV D. They
# were chosen to fit, so they do not show what the authors ran.
name: floor_field
occupied: wait
standing_inertia: true
contraction: 0.3
