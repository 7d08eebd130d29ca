# ISO 20414 test 20: two rooms that only a lift joins.
floors:
  below: {plan: &room 'POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))', elevation: 0}
  above: {plan: *room, elevation: 3.5}
lifts:
  lift: {line: [0, 1.4, 0, 2.6], capacity: 8, speed: 1, acceleration: 1}
exits:
  door: {floor: below, area: [4, 1.5, 4, 2.5]}
groups:
  riders: {floor: above, count: 1, area: [2.4, 0, 4, 4], speed: 1, lift: 1}
