# @package _global_
# Nishinari et al., fig. 6.
defaults:
  - override /model: floor_field

scenario: nishinari
runs: 100
model:
  mu: 0
scan:
  model.standing_inertia: [true, false]
  model.own_trace: [ignore, follow]
  model.k_i: [0, 3]
  model.k_d: [0, 0.5, 1, 1.5, 2]
