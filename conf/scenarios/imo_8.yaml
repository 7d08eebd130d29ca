# IMO test 8 and ISO 20414 test 6: 100 people against 0, 10, 50 or 100. Sweep groups.against.count.
# As set up in other simulators' test suites; run it with model=egress.
plan: POLYGON ((0 0, 10 0, 10 4, 20 4, 20 0, 30 0, 30 10, 20 10, 20 6, 10 6, 10 10, 0 10, 0 0))
exits:
  east: [30, 0, 30, 10]
  west: [0, 0, 0, 10]
groups:
  crowd: {count: 100, area: [0.4, 0, 4, 10], exit: east}
  against: {count: 100, area: [26, 0, 29.6, 10], exit: west}
