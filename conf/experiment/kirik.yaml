# @package _global_
# Kirik et al., figs. 3 and 4. The flanks are the floor within 3.2 m of the door's wall and over 3
# m to the side of its middle.
defaults:
  - override /model: shortest_time

runs: 500
scenario:
  plan: POLYGON ((0 0, 14.8 0, 14.8 13.2, 8.4 13.2, 8.4 13.6, 6.4 13.6, 6.4 13.2, 0 13.2, 0 0))
  exits:
    door: [6.4, 13.2, 8.4, 13.6]
  groups:
    crowd: {count: 300}
  measurements:
    areas: {flanks: 'MULTIPOLYGON (((0 13.2, 4.4 13.2, 4.4 10, 0 10, 0 13.2)), ((10.4 13.2, 14.8 13.2,
        14.8 10, 10.4 10, 10.4 13.2)))'}
scan:
  model.k_p: [6, 18]
