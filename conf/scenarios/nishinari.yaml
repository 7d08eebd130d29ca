# Nishinari et al. (2004), section IV D: 100 x 100 cells at a density of 0.03, one door of 10.
plan: >-
  POLYGON ((0 0, 40 0, 40 40, 22 40, 22 40.4, 18 40.4, 18 40, 0 40, 0 0))
exits:
  door: [18, 40, 22, 40.4]
groups:
  crowd: {count: 300}
