# IMO test 4: 100 people and an exit of 1 m. Set exits.door.max_flow to null for the flow without
# the cap. As set up in other simulators' test suites; run it with model=egress.
plan: POLYGON ((0 0, 8 0, 8 5, 0 5, 0 0))
exits:
  door:
    area: [8, 2, 8, 3]
    max_flow: 1.33
groups:
  crowd: {count: 100}
