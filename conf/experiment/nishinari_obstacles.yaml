# @package _global_
# Nishinari et al., fig. 8: the same block of 24 x 4 m, first along the way out and then across
# it.
defaults:
  - override /model: floor_field

runs: 300
model:
  k_i: 3
scenario:
  plan: POLYGON ((0 0, 0 40, 18 40, 18 40.4, 22 40.4, 22 40, 40 40, 40 0, 0 0), (18 30, 18 6, 22 6,
    22 30, 18 30))
  exits:
    door: [18, 40, 22, 40.4]
  groups:
    crowd: {count: 300}
scan:
  scenario.plan: ['POLYGON ((0 0, 0 40, 18 40, 18 40.4, 22 40.4, 22 40, 40 40, 40 0, 0 0), (18 30,
      18 6, 22 6, 22 30, 18 30))', 'POLYGON ((0 0, 0 40, 18 40, 18 40.4, 22 40.4, 22 40, 40 40, 40
      0, 0 0), (8 30, 8 26, 32 26, 32 30, 8 30))']
