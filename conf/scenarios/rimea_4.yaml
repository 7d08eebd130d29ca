# RiMEA test 4: the fundamental diagram. Sweep groups.crowd.density. As set up in other
# simulators' test suites; run it with model=egress.
plan: POLYGON ((0 0, 40 0, 40 4, 0 4, 0 0))
periodic: {warmup: 30, duration: 60}
groups:
  crowd: {density: 1}
measurements:
  areas:
    all: [0, 0, 40, 4]
