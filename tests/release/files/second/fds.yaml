plan: POLYGON ((0 0, 8 0, 8 4, 0 4, 0 0))
exits:
  door: [8, 1, 8, 2]
groups:
  crowd: {count: 30}
fire: {fds: fds/case.smv, slows: true}
