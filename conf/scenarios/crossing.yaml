# Two corridors of 4 m that cross. A stream comes in at the west and another at the south, past
# people who stand in the middle and set off one by one.
plan: POLYGON ((0 6, 6 6, 6 0, 10 0, 10 6, 16 6, 16 10, 10 10, 10 16, 6 16, 6 10, 0 10, 0 6))
exits:
  east: [15.6, 6, 16, 10]
  north: [6, 15.6, 10, 16]
groups:
  bystanders:
    count: 10
    area: [6, 6, 10, 10]
    exit: random
    premovement: {uniform: [0, 20]}
entrances:
  from_west:
    area: [0, 6, 0.4, 10]
    rate: 2
    total: 60
    exit: east
    speed: {normal: [1.3, 0.2], min: 0.5, max: 1.8}
  from_south:
    area: [6, 0, 10, 0.4]
    rate: 2
    total: 60
    exit: north
    speed: {uniform: [0.8, 1.6]}
measurements:
  lines: {east_arm: [12, 6, 12, 10]}
  areas: {middle: [6, 6, 10, 10]}
