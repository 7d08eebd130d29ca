# Nishinari et al. (2004), fig. 9a: two doors of 5 cells in one wall. The paper does not say where;
# these places about match the longest path that it gives.
plan: >-
  POLYGON ((0 0, 40 0, 40 40, 29.2 40, 29.2 40.4, 27.2 40.4, 27.2 40,
  12.8 40, 12.8 40.4, 10.8 40.4, 10.8 40, 0 40, 0 0))
exits:
  left: [10.8, 40, 12.8, 40.4]
  right: [27.2, 40, 29.2, 40.4]
groups:
  crowd: {count: 300}
