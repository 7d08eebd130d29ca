# RiMEA test 15: 500 people round the corner of a way 20 m wide. As set up in other simulators'
# test suites; run it with model=egress.
plan: POLYGON ((0 0, 0 54, 30 54, 30 34, 20 34, 20 0, 0 0))
exits:
  end: [29.6, 34, 30, 54]
groups:
  crowd:
    count: 500
    area: [0, 0, 20, 6]
