# @package _global_
# Two rooms, whose people change places through a door of 4 cells.
defaults:
  - override /model: transition_matrix

runs: 20
scenario:
  plan: POLYGON ((0 0, 8 0, 8 3.2, 8.4 3.2, 8.4 0, 16.4 0, 16.4 8, 8.4 8, 8.4 4.8,
    8 4.8, 8 8, 0 8, 0 0))
  max_steps: 3000
  exits:
    west: [0, 0, 0, 8]
    east: [16.4, 0, 16.4, 8]
  groups:
    eastbound: {count: 25, area: [0.4, 0, 8, 8], exit: east}
    westbound: {count: 25, area: [8.4, 0, 16, 8], exit: west}
