# @package _global_
# Two equal exits, and people who know the way only vaguely and leave a lasting trace.
defaults:
  - override /model: floor_field

runs: 200
model:
  k_s: 0.2
  k_i: 0
  k_w: 0
  alpha: 0.2
  delta: 0.02
  own_trace: ignore
scenario:
  plan: POLYGON ((0 0, 12 0, 12 12, 0 12, 0 0))
  exits:
    west: [0, 5.6, 0, 6.4]
    east: [12, 5.6, 12, 6.4]
  groups:
    crowd: {count: 200}
scan:
  model.k_d: [0, 0.5, 2]
