# ISO 20414 test 9: the nearer of two exits closes after a second.
plan: POLYGON ((0 0, 10 0, 10 15, 0 15, 0 0))
exits:
  near: {area: [0, 5, 0, 6], closes: 1}
  far: [10, 13, 10, 14]
groups:
  walker: {count: 1, area: [4, 0, 6, 1]}
