# @package _global_
# Schultz and Fricke, fig. 6: a periodic corridor of 10 x 100 cells.
defaults:
  - override /model: transition_matrix

runs: 20
scenario:
  plan: POLYGON ((0 0, 40 0, 40 4, 0 4, 0 0))
  periodic: {warmup: 30, duration: 60}
  groups:
    crowd: {density: 1}
  measurements:
    areas:
      all: [0, 0, 40, 4]
scan:
  scenario.groups.crowd.density: [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0]
