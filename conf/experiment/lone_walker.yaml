# @package _global_
# Someone alone walks 40 m, along the grid and at 45 degrees.
defaults:
  - override /model: calibrated

runs: 20
scan:
  scenario: [rimea_1, rimea_1_diagonal]
  scenario.groups.walker.speed: [0.6, 1.33, 2.0]
