# An invented island platform of 120 x 9 m, with the 1,200 passengers of two trains. At each end, an
# escalator and a stair rise 6 m to a ticket hall.
floors:
  platform: {plan: 'POLYGON ((0 0, 120 0, 120 9, 0 9, 0 0))', elevation: -6}
  west_hall: {plan: 'POLYGON ((-24.4 0, -10.4 0, -10.4 9, -24.4 9, -24.4 0))', elevation: 0}
  east_hall: {plan: 'POLYGON ((130.4 0, 144.4 0, 144.4 9, 130.4 9, 130.4 0))', elevation: 0}
stairs:
  west_escalator:
    bottom: {floor: platform, line: [0, 2, 0, 3]}
    top: {floor: west_hall, line: [-10.4, 2, -10.4, 3]}
    escalator: &up {direction: up, speed: 0.5, walking: 0.25}
  west_stair:
    bottom: {floor: platform, line: [0, 4.6, 0, 7]}
    top: {floor: west_hall, line: [-10.4, 4.6, -10.4, 7]}
  east_escalator:
    bottom: {floor: platform, line: [120, 2, 120, 3]}
    top: {floor: east_hall, line: [130.4, 2, 130.4, 3]}
    escalator: *up
  east_stair:
    bottom: {floor: platform, line: [120, 4.6, 120, 7]}
    top: {floor: east_hall, line: [130.4, 4.6, 130.4, 7]}
exits:
  west: {floor: west_hall, area: [-24.4, 2, -24.4, 7]}
  east: {floor: east_hall, area: [144.4, 2, 144.4, 7]}
groups:
  passengers: {floor: platform, count: 1200}
