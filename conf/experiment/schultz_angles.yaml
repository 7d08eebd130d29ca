# @package _global_
# Schultz and Fricke, figs. 3 and 4: someone alone walks for 20 steps towards an exit 45 m away,
# at 0 to 45 degrees. They are not meant to get there.
defaults:
  - override /model: transition_matrix

runs: 2000
scenario:
  plan: POLYGON ((0 0, 60 0, 60 48, 0 48, 0 0))
  max_steps: 20
  exits:
    far: [55.2, 10.0, 55.6, 10.4]
  groups:
    walker:
      count: 1
      area: [10, 10, 10.4, 10.4]
  measurements:
    areas:
      all: [0, 0, 60, 48]
scan:
  model.compensate: [true, false]
  scenario.exits.far:
  - [55.2, 10.0, 55.6, 10.4]
  - [54.8, 16.0, 55.2, 16.4]
  - [53.6, 21.6, 54.0, 22.0]
  - [51.6, 27.2, 52.0, 27.6]
  - [48.8, 32.4, 49.2, 32.8]
  - [45.6, 37.2, 46.0, 37.6]
  - [42.0, 42.0, 42.4, 42.4]
