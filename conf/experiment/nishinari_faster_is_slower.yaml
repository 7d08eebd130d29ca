# @package _global_
# A door of one cell. A higher k_s is a greater urge to leave, and brings more conflicts.
defaults:
  - override /model: floor_field

runs: 100
model:
  k_d: 0
  k_i: 0
  k_w: 0
scenario:
  plan: POLYGON ((0 0, 12 0, 12 12, 6.4 12, 6.4 12.4, 6 12.4, 6 12, 0 12, 0 0))
  max_steps: 20000
  exits:
    door: [6, 12, 6.4, 12.4]
  groups:
    crowd: {count: 200}
scan:
  model.mu: [0, 0.9]
  model.k_s: [0.5, 1, 2, 10]
