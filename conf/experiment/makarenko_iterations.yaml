# @package _global_
# Makarenko et al., figs. 4 and 5: 30 x 30 cells, a door of 10, 400 people.
defaults:
  - override /model: anticipation

runs: 200
model:
  radius: 14
scenario:
  plan: POLYGON ((12 0, 0 0, 0 12, 4 12, 4 12.4, 8 12.4, 8 12, 12 12, 12 0))
  exits:
    door: [4, 12, 8, 12.4]
  groups:
    crowd: {count: 400}
scan:
  model.iterations: [1, 2, 3, 5, 7]
  model.alpha: [0.5, 0.7, 0.8, 0.9, 0.95, 0.99]
