# @package _global_
# Widths that had no part in the fit. A room of 12 x 10 m with a neck 1.2 m long in the middle of
# one wall. 100 people for necks under 2 m, and 300 for the others.
defaults:
  - override /model: calibrated

runs: 50
scan:
  scenario:
  - plan: POLYGON ((12 0, 0 0, 0 10, 5.75 10, 5.75 11.2, 6.25 11.2, 6.25 10, 12 10, 12 0))
    exits:
      neck: [5.75, 10.8, 6.25, 11.2]
    groups:
      crowd:
        count: 100
        area: [0, 5, 12, 10]
  - plan: POLYGON ((12 0, 0 0, 0 10, 5.7 10, 5.7 11.2, 6.3 11.2, 6.3 10, 12 10, 12 0))
    exits:
      neck: [5.7, 10.8, 6.3, 11.2]
    groups:
      crowd:
        count: 100
        area: [0, 5, 12, 10]
  - plan: POLYGON ((12 0, 0 0, 0 10, 5.65 10, 5.65 11.2, 6.35 11.2, 6.35 10, 12 10, 12 0))
    exits:
      neck: [5.65, 10.8, 6.35, 11.2]
    groups:
      crowd:
        count: 100
        area: [0, 5, 12, 10]
  - plan: POLYGON ((12 0, 0 0, 0 10, 5.55 10, 5.55 11.2, 6.45 11.2, 6.45 10, 12 10, 12 0))
    exits:
      neck: [5.55, 10.8, 6.45, 11.2]
    groups:
      crowd:
        count: 100
        area: [0, 5, 12, 10]
  - plan: POLYGON ((12 0, 0 0, 0 10, 5.5 10, 5.5 11.2, 6.5 11.2, 6.5 10, 12 10, 12 0))
    exits:
      neck: [5.5, 10.8, 6.5, 11.2]
    groups:
      crowd:
        count: 100
        area: [0, 5, 12, 10]
  - plan: POLYGON ((12 0, 0 0, 0 10, 5.45 10, 5.45 11.2, 6.55 11.2, 6.55 10, 12 10, 12 0))
    exits:
      neck: [5.45, 10.8, 6.55, 11.2]
    groups:
      crowd:
        count: 100
        area: [0, 5, 12, 10]
  - plan: POLYGON ((12 0, 0 0, 0 10, 4.5 10, 4.5 11.2, 7.5 11.2, 7.5 10, 12 10, 12 0))
    exits:
      neck: [4.5, 10.8, 7.5, 11.2]
    groups:
      crowd:
        count: 300
        area: [0, 0, 12, 10]
  - plan: POLYGON ((12 0, 0 0, 0 10, 3.5 10, 3.5 11.2, 8.5 11.2, 8.5 10, 12 10, 12 0))
    exits:
      neck: [3.5, 10.8, 8.5, 11.2]
    groups:
      crowd:
        count: 300
        area: [0, 0, 12, 10]
