# Nishinari et al. (2004), fig. 9b: two doors of 5 cells, in the middle of opposite walls.
plan: >-
  POLYGON ((0 0, 18.8 0, 18.8 -0.4, 20.8 -0.4, 20.8 0, 40 0,
  40 40, 20.8 40, 20.8 40.4, 18.8 40.4, 18.8 40, 0 40, 0 0))
exits:
  north: [18.8, 40, 20.8, 40.4]
  south: [18.8, -0.4, 20.8, 0]
groups:
  crowd: {count: 300}
