# RiMEA test 12 with a neck that is 5 m long. Sweep doors.neck.width.
plan: >-
  POLYGON ((0 0, 10 0, 10 4.4, 15 4.4, 15 0, 25 0, 25 10, 15 10, 15 5.6,
  10 5.6, 10 10, 0 10, 0 0))
doors:
  neck: [10.1, 4.4, 10.1, 5.6]
exits:
  end: [25, 0, 25, 10]
groups:
  crowd: {count: 150, area: [0, 0, 10, 10]}
