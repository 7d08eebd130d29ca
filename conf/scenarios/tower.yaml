# An invented office tower of 20 storeys of 36 x 18 m, with a stair at each end and 3,000 people.
floors:
  ground:
    plan: &typical >-
      POLYGON ((0 0, 36 0, 36 8.45, 36.1 8.45, 36.1 7.75, 38.1 7.75, 38.1 10.25, 36.1 10.25,
      36.1 9.55, 36 9.55, 36 18, 0 18, 0 9.55, -0.1 9.55, -0.1 10.25, -2.1 10.25, -2.1 7.75,
      -0.1 7.75, -0.1 8.45, 0 8.45, 0 0), (12 6, 24 6, 24 12, 12 12, 12 6))
    elevation: 0
  level: {plan: *typical, elevation: 3.5, repeat: 19, height: 3.5}
stairwells:
  west: {line: [-2.1, 7.75, -2.1, 10.25]}
  east: {line: [38.1, 10.25, 38.1, 7.75]}
exits:
  south: {floor: ground, area: [17, 0, 19, 0]}
  north: {floor: ground, area: [17, 18, 19, 18]}
groups:
  lobby: {floor: ground, count: 150}
  staff: {floor: level, count: 150}
