# A periodic corridor of 20 x 4 m, with two groups that walk against each other.
plan: POLYGON ((0 0, 20 0, 20 4, 0 4, 0 0))
periodic: {warmup: 30, duration: 60}
groups:
  eastbound: {density: 0.4, direction: east}
  westbound: {density: 0.4, direction: west}
measurements:
  lines: {middle: [10, 0, 10, 4]}
  areas: {all: [0, 0, 20, 4]}
