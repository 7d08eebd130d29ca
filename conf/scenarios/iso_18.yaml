# ISO 20414 test 18: 100 m in smoke of 1 /m, for someone who walks at 1.25 m/s in clear air.
plan: POLYGON ((0 0, 100.4 0, 100.4 2, 0 2, 0 0))
exits:
  end: [100.4, 0, 100.4, 2]
groups:
  walker: {count: 1, area: [0, 0.8, 0.4, 1.2], speed: 1.25}
fire:
  table: [{time: 0, extinction: 1}]
  slows: frantzich
