# RiMEA test 6: 20 people round a corner 2 m wide. As set up in other simulators' test suites; run
# it with model=egress.
plan: POLYGON ((12 0, 0 0, 0 2, 10 2, 10 12, 12 12, 12 0))
exits:
  end: [10, 11.6, 12, 12]
groups:
  crowd:
    count: 20
    area: [0, 0, 6, 2]
