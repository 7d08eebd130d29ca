# ISO 20414 test 15: someone with no preference sees another person head for the second exit.
plan: POLYGON ((0 0, 10 0, 10 15, 0 15, 0 0))
exits:
  first: [0, 11.5, 0, 12.5]
  second: [10, 11.5, 10, 12.5]
groups:
  undecided: {count: 1, area: [4.5, 0.8, 5.5, 1.2], speed: 1, follows: 0.5}
  other: {count: 1, area: [4.5, 1.6, 5.5, 2.4], speed: 1, exit: second}
