# ISO 20414 test 7: 24 people behind a wheelchair, over a ramp that is 1.5 m wide.
floors:
  foot:
    plan: POLYGON ((0 0, 5 0, 5 4, 0 4, 0 0))
    elevation: 0
  head:
    plan: POLYGON ((7 0, 12 0, 12 4, 7 4, 7 0))
    elevation: 0.16
stairs:
  ramp:
    top: {floor: head, line: [7, 1.25, 7, 2.75]}
    bottom: {floor: foot, line: [5, 1.25, 5, 2.75]}
exits:
  end: {floor: head, area: [12, 1.25, 12, 2.75]}
groups:
  slow: {floor: foot, count: 1, area: [4, 1.6, 5, 2.4], speed: 0.8, speed_up: 0.4, width: 0.8}
  others: {floor: foot, count: 24, area: [0, 0, 3.6, 4], speed: 1.25}
