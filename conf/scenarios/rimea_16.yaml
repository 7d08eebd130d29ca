# RiMEA test 16: single file. Sweep groups.file.count.
plan: POLYGON ((0 0, 20 0, 20 0.6, 0 0.6, 0 0))
periodic: {warmup: 60, duration: 60}
groups:
  file: {count: 20}
measurements:
  areas:
    all: [0, 0, 20, 0.6]
