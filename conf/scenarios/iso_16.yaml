# ISO 20414 test 16: someone who is used to the second exit, and may not know the first.
plan: POLYGON ((0 0, 10 0, 10 15, 0 15, 0 0))
exits:
  first: [0, 11.5, 0, 12.5]
  second: [10, 11.5, 10, 12.5]
groups:
  visitor: {count: 1, area: [4.5, 0.8, 5.5, 1.2], speed: 1, knows: {first: 0.5, second: 1}}
