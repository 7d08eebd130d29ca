# RiMEA test 12 with a neck that is 0.2 m long. Sweep doors.neck.width.
plan: >-
  POLYGON ((0 0, 10 0, 10 4.4, 10.2 4.4, 10.2 0, 20.2 0, 20.2 10, 10.2 10, 10.2 5.6,
  10 5.6, 10 10, 0 10, 0 0))
doors:
  neck: [10.1, 4.4, 10.1, 5.6]
exits:
  end: [20.2, 0, 20.2, 10]
groups:
  crowd: {count: 150, area: [0, 0, 10, 10]}
