# RiMEA test 15: as long as the way round the inside of the corner. As set up in other simulators'
# test suites; run it with model=egress.
plan: POLYGON ((0 0, 20 0, 20 44, 0 44, 0 0))
exits:
  end: [0, 43.6, 20, 44]
groups:
  crowd:
    count: 500
    area: [0, 0, 20, 6]
