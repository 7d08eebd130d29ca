# @package _global_
# The densities of the nine measured runs, in a periodic corridor of 1.8 m and in one of 4 m.
defaults:
  - override /model: calibrated

runs: 10
scenario:
  plan: POLYGON ((0 0, 20 0, 20 4, 0 4, 0 0))
  periodic: {warmup: 20, duration: 30}
  groups:
    crowd: {density: 1}
  measurements:
    areas:
      all: [0, 0, 20, 4]
scan:
  scenario.plan: ['POLYGON ((0 0, 20 0, 20 1.8, 0 1.8, 0 0))', 'POLYGON ((0 0, 20 0, 20 4, 0 4, 0
      0))']
  scenario.groups.crowd.density: [0.496, 0.552, 0.673, 1.139, 1.558, 1.683, 2.056, 2.458, 3.057]
