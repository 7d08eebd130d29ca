# @package _global_
# Nishinari et al., fig. 7: a door of 20 cells in the middle of a wall. The edges are 2 x 2 m
# round each jamb.
defaults:
  - override /model: floor_field

runs: 200
scenario:
  plan: POLYGON ((40 0, 0 0, 0 40, 16 40, 16 40.4, 24 40.4, 24 40, 40 40, 40 0))
  exits:
    door: [16, 40, 24, 40.4]
  groups:
    crowd: {count: 500}
  measurements:
    areas: {edges: 'MULTIPOLYGON (((14.8 40, 16.8 40, 16.8 38, 14.8 38, 14.8 40)), ((23.2 40, 25.2
        40, 25.2 38, 23.2 38, 23.2 40)))'}
scan:
  model.contraction: [1, 0.3]
