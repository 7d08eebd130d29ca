# @package _global_
# Nishinari et al., fig. 5: a door of 2 cells. The line is the strip from 4 to 20 m before it.
defaults:
  - override /model: floor_field

runs: 200
model:
  k_s: 3
  k_i: 0.2
scenario:
  plan: POLYGON ((40 0, 0 0, 0 40, 19.6 40, 19.6 40.4, 20.4 40.4, 20.4 40, 40 40, 40 0))
  exits:
    door: [19.6, 40, 20.4, 40.4]
  groups:
    crowd: {count: 400}
  measurements:
    areas:
      line: [19.2, 20, 20.8, 36]
scan:
  model.metric: [euclidean, manhattan]
