# @package _global_
# Lanes in counterflow, in a periodic corridor of 10 x 100 cells.
defaults:
  - override /model: transition_matrix

runs: 100
model:
  mu_speed: 1
  deviation: 0.001
scenario:
  plan: POLYGON ((0 0, 40 0, 40 4, 0 4, 0 0))
  periodic: {warmup: 240, duration: 60}
  groups:
    east: {count: 20, direction: east}
    west: {count: 20, direction: west}
  measurements:
    areas:
      all: [0, 0, 40, 4]
