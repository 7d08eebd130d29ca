# @package _global_
# Nishinari et al., fig. 2. A wall 2 m thick juts 26 m into the room, and all must go round its
# end.
defaults:
  - override /model: floor_field

runs: 200
model:
  k_i: 0.2
scenario:
  plan: POLYGON ((0 0, 0 20, 26 20, 26 22, 0 22, 0 40, 4 40, 4 40.4, 8 40.4, 8 40, 40 40, 40 0, 0
    0))
  exits:
    door: [4, 40, 8, 40.4]
  groups:
    crowd:
      count: 300
      area: [0, 0, 40, 20]
  measurements:
    areas:
      corner: [24.8, 18.8, 27.2, 23.2]
scan:
  model.k_w: [0, 0.5]
