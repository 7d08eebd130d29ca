# @package _global_
# The five widths of the bottlenecks, as exits drawn on the room's outline.
defaults:
  - override /model: calibrated

runs: 50
scan:
  scenario:
  - plan: POLYGON ((0 0, 12 0, 12 10, 0 10, 0 0))
    exits: {door: [5.6, 10, 6.4, 10]}
    groups: {crowd: {count: 100, area: [0, 5, 12, 10]}}
  - plan: POLYGON ((0 0, 12 0, 12 10, 0 10, 0 0))
    exits: {door: [5.4, 10, 6.6, 10]}
    groups: {crowd: {count: 100, area: [0, 5, 12, 10]}}
  - plan: POLYGON ((0 0, 12 0, 12 10, 0 10, 0 0))
    exits: {door: [4.8, 10, 7.2, 10]}
    groups: {crowd: {count: 300, area: [0, 0, 12, 10]}}
  - plan: POLYGON ((0 0, 12 0, 12 10, 0 10, 0 0))
    exits: {door: [4.2, 10, 7.8, 10]}
    groups: {crowd: {count: 300, area: [0, 0, 12, 10]}}
  - plan: POLYGON ((0 0, 12 0, 12 10, 0 10, 0 0))
    exits: {door: [3.8, 10, 8.2, 10]}
    groups: {crowd: {count: 300, area: [0, 0, 12, 10]}}
