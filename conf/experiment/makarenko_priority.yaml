# @package _global_
# Makarenko et al., fig. 2, with a third of the people at each of three speeds: 30 x 30 cells, a
# door of 10, 400 people.
defaults:
  - override /model: anticipation

runs: 500
model:
  alpha: 0.95
  v_max: 3
scenario:
  plan: POLYGON ((12 0, 0 0, 0 12, 4 12, 4 12.4, 8 12.4, 8 12, 12 12, 12 0))
  exits:
    door: [4, 12, 8, 12.4]
  groups:
    slow: {count: 133, speed: 0.447}
    middling: {count: 133, speed: 0.893}
    fast: {count: 134}
scan:
  model.prediction: [model, observation]
  model.priority: [false, true]
