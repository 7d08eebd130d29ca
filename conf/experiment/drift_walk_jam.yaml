# @package _global_
# Two opposed groups of equal size, in a periodic corridor of 10 x 100 cells.
defaults:
  - override /model: drift_walk

runs: 50
scenario:
  plan: POLYGON ((0 0, 40 0, 40 4, 0 4, 0 0))
  periodic: {warmup: 600, duration: 60}
  groups:
    east: {count: 0}
    west: {count: 0, direction: west}
  measurements:
    areas:
      all: [0, 0, 40, 4]
scan:
  scenario.groups:
  - east: {density: 0.1}
    west: {density: 0.1, direction: west}
  - east: {density: 0.25}
    west: {density: 0.25, direction: west}
  - east: {density: 0.5}
    west: {density: 0.5, direction: west}
  - east: {density: 0.75}
    west: {density: 0.75, direction: west}
  - east: {density: 1}
    west: {density: 1, direction: west}
  - east: {density: 1.5}
    west: {density: 1.5, direction: west}
  - east: {density: 2}
    west: {density: 2, direction: west}
