# @package _global_
# The widths to which the calibrated preset was fitted. A room of 12 x 10 m with a neck 1.2 m long
# in the middle of one wall. 100 people for necks under 2 m, and 300 for the others.
defaults:
  - override /model: calibrated

runs: 50
scan:
  scenario:
  - plan: POLYGON ((12 0, 0 0, 0 10, 5.6 10, 5.6 11.2, 6.4 11.2, 6.4 10, 12 10, 12 0))
    exits:
      neck: [5.6, 10.8, 6.4, 11.2]
    groups:
      crowd:
        count: 100
        area: [0, 5, 12, 10]
  - plan: POLYGON ((12 0, 0 0, 0 10, 5.4 10, 5.4 11.2, 6.6 11.2, 6.6 10, 12 10, 12 0))
    exits:
      neck: [5.4, 10.8, 6.6, 11.2]
    groups:
      crowd:
        count: 100
        area: [0, 5, 12, 10]
  - plan: POLYGON ((12 0, 0 0, 0 10, 4.8 10, 4.8 11.2, 7.2 11.2, 7.2 10, 12 10, 12 0))
    exits:
      neck: [4.8, 10.8, 7.2, 11.2]
    groups:
      crowd:
        count: 300
        area: [0, 0, 12, 10]
  - plan: POLYGON ((12 0, 0 0, 0 10, 4.2 10, 4.2 11.2, 7.8 11.2, 7.8 10, 12 10, 12 0))
    exits:
      neck: [4.2, 10.8, 7.8, 11.2]
    groups:
      crowd:
        count: 300
        area: [0, 0, 12, 10]
  - plan: POLYGON ((12 0, 0 0, 0 10, 3.8 10, 3.8 11.2, 8.2 11.2, 8.2 10, 12 10, 12 0))
    exits:
      neck: [3.8, 10.8, 8.2, 11.2]
    groups:
      crowd:
        count: 300
        area: [0, 0, 12, 10]
