# @package _global_
# Lanes in counterflow, in a periodic corridor of 10 x 100 cells.
defaults:
  - override /model: floor_field

runs: 100
model:
  k_w: 0
scenario:
  plan: POLYGON ((0 0, 40 0, 40 4, 0 4, 0 0))
  periodic: {warmup: 240, duration: 60}
  groups:
    east: {count: 30, direction: east}
    west: {count: 30, direction: west}
  measurements:
    areas:
      all: [0, 0, 40, 4]
