# Kirik et al. (2009), section 3: 37 x 33 cells, a door of 2 m, 300 people. The door's place and
# the uniform start are our assumptions.
plan: >-
  POLYGON ((0 0, 14.8 0, 14.8 13.2, 8.4 13.2, 8.4 13.6, 6.4 13.6, 6.4 13.2, 0 13.2, 0 0))
exits:
  door: [6.4, 13.2, 8.4, 13.6]
groups:
  crowd: {count: 300}
