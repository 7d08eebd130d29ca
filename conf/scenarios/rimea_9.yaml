# RiMEA test 9: 1,000 people and four exits of 1 m. Set the two in the north to null for the
# second case. As set up in other simulators' test suites; run it with model=egress.
plan: POLYGON ((0 0, 30 0, 30 20, 0 20, 0 0))
exits:
  south_west: [7, 0, 8, 0]
  south_east: [22.2, 0, 23.2, 0]
  north_west: [7, 20, 8, 20]
  north_east: [22.2, 20, 23.2, 20]
groups:
  crowd:
    count: 1000
    area: [2, 2, 28, 18]
