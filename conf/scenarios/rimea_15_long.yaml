# RiMEA test 15: as long as the way round the outside of the corner. As set up in other
# simulators' test suites; run it with model=egress.
plan: POLYGON ((0 0, 20 0, 20 75.4, 0 75.4, 0 0))
exits:
  end: [0, 75, 20, 75.4]
groups:
  crowd:
    count: 500
    area: [0, 0, 20, 6]
