# @package _global_
# Makarenko et al., fig. 2: 30 x 30 cells, a door of 10, 400 people.
defaults:
  - override /model: anticipation

runs: 500
model:
  alpha: 0.95
scenario:
  plan: POLYGON ((12 0, 0 0, 0 12, 4 12, 4 12.4, 8 12.4, 8 12, 12 12, 12 0))
  exits:
    door: [4, 12, 8, 12.4]
  groups:
    crowd: {count: 400}
scan:
  model.prediction: [none, observation, model]
