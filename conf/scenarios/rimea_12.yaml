# RiMEA test 12: two rooms of 10 x 10 m, and two necks of 1 m. As set up in other simulators' test
# suites; run it with model=egress.
plan: POLYGON ((0 10, 10 10, 10 5.5, 15 5.5, 15 10, 25 10, 25 5.5, 26 5.5, 26 4.5, 25 4.5, 25 0, 15
  0, 15 4.5, 10 4.5, 10 0, 0 0, 0 10))
exits:
  end: [25.6, 4.5, 26, 5.5]
groups:
  crowd:
    count: 150
    area: [0, 0, 5, 10]
measurements:
  areas:
    first: [8, 4, 10, 6]
    second: [23, 4, 25, 6]
