# RiMEA test 11: 1,000 people in the west of a room, with a near and a far exit of 1 m. As set up
# in other simulators' test suites; run it with model=egress.
plan: POLYGON ((0 0, 30 0, 30 20, 0 20, 0 0))
exits:
  near: [20, 20, 21, 20]
  far: [26, 20, 27, 20]
groups:
  crowd:
    count: 1000
    area: [0, 0, 12.4, 20]
