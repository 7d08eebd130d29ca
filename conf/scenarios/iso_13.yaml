# ISO 20414 test 13: flow and speed in a corridor of 60 x 2 m. Sweep groups.crowd.count.
plan: POLYGON ((0 0, 60 0, 60 2, 0 2, 0 0))
periodic: {warmup: 30, duration: 60}
groups:
  crowd: {count: 120, speed: 1}
measurements:
  areas:
    all: [0, 0, 60, 2]
