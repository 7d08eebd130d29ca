# ISO 20414 test 14: a party of five with unlike speeds passes ten slow people.
plan: POLYGON ((0 0, 15 0, 15 20, 0 20, 0 0))
exits:
  door: [7, 20, 8, 20]
groups:
  party: {count: 5, area: [0, 0, 15, 4], speed: {uniform: [0.5, 1.25]}, together: 5}
  others: {count: 10, area: [0, 8, 15, 12], speed: 0.2}
