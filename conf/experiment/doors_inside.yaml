# @package _global_
# The five widths of the bottlenecks, as doors in a wall 0.1 m thick, with a hall behind it.
defaults:
  - override /model: calibrated

runs: 50
scan:
  scenario:
  - plan: POLYGON ((0 0, 12 0, 12 10, 6.4 10, 6.4 10.1, 12 10.1, 12 14, 0 14,
      0 10.1, 5.6 10.1, 5.6 10, 0 10, 0 0))
    exits: {end: [0, 13.6, 12, 14]}
    groups: {crowd: {count: 100, area: [0, 5, 12, 10]}}
  - plan: POLYGON ((0 0, 12 0, 12 10, 6.6 10, 6.6 10.1, 12 10.1, 12 14, 0 14,
      0 10.1, 5.4 10.1, 5.4 10, 0 10, 0 0))
    exits: {end: [0, 13.6, 12, 14]}
    groups: {crowd: {count: 100, area: [0, 5, 12, 10]}}
  - plan: POLYGON ((0 0, 12 0, 12 10, 7.2 10, 7.2 10.1, 12 10.1, 12 14, 0 14,
      0 10.1, 4.8 10.1, 4.8 10, 0 10, 0 0))
    exits: {end: [0, 13.6, 12, 14]}
    groups: {crowd: {count: 300, area: [0, 0, 12, 10]}}
  - plan: POLYGON ((0 0, 12 0, 12 10, 7.8 10, 7.8 10.1, 12 10.1, 12 14, 0 14,
      0 10.1, 4.2 10.1, 4.2 10, 0 10, 0 0))
    exits: {end: [0, 13.6, 12, 14]}
    groups: {crowd: {count: 300, area: [0, 0, 12, 10]}}
  - plan: POLYGON ((0 0, 12 0, 12 10, 8.2 10, 8.2 10.1, 12 10.1, 12 14, 0 14,
      0 10.1, 3.8 10.1, 3.8 10, 0 10, 0 0))
    exits: {end: [0, 13.6, 12, 14]}
    groups: {crowd: {count: 300, area: [0, 0, 12, 10]}}
