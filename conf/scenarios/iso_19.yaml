# ISO 20414 test 19: one person stays in the middle of a room, in a constant hazard. The test's delay
# is endless. Here it is half an hour, after which the dose is just above 1.
plan: POLYGON ((0 0, 10 0, 10 10, 0 10, 0 0))
exits:
  door: [10, 4.5, 10, 5.5]
groups:
  occupant: {count: 1, area: [4.7, 4.7, 5.3, 5.3], premovement: 30 min}
fire:
  dose: {sigma: 0}
  table:
    - {time: 0, co: 1000, hcn: 0, co2: 0, o2: 20.9}
