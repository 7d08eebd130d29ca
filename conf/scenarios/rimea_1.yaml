# RiMEA test 1: 40 m of a corridor 2 m wide. As set up in other simulators' test suites; run it
# with model=egress.
plan: POLYGON ((0 0, 40.8 0, 40.8 2, 0 2, 0 0))
exits:
  end: [40.4, 0, 40.8, 2]
groups:
  walker:
    count: 1
    speed: 1.33
    area: [0.4, 0.4, 0.8, 1.6]
