# An invented office with ten storeys above the ground, and one stair of 1.12 m. Its doors are 0.91 m
# wide. It stands for the drills behind Pauls' regression.
floors:
  ground: {plan: 'POLYGON ((0 0, 0 2.34, 4 2.34, 4 0, 0 0))', elevation: 0}
  level:
    plan: >-
      POLYGON ((17.62 6.34, 17.62 -4, 1.62 -4, 1.62 1.28, 1.42 1.28, 1.42 0, 0 0, 0 2.34, 1.42 2.34,
      1.42 2.19, 1.62 2.19, 1.62 6.34, 17.62 6.34))
    elevation: 3.5
    repeat: 10
    height: 3.5
stairwells:
  stair: {line: [0, 0, 0, 2.34]}
exits:
  out: {floor: ground, area: [4, 0, 4, 2.34]}
groups:
  staff:
    floor: level
    count: 33
    area: [1.72, -4, 17.62, 6.34]
    premovement: {triangular: [11, 41, 71]}
