# RiMEA and IMO test 2, ISO 20414 test 3: one person up a stair that is 10 m along its slope.
floors:
  foot:
    plan: POLYGON ((0 0, 2 0, 2 2, 0 2, 0 0))
    elevation: 0
  head:
    plan: POLYGON ((10 0, 12 0, 12 2, 10 2, 10 0))
    elevation: 6
stairs:
  stair:
    top: {floor: head, line: [10, 0, 10, 2]}
    bottom: {floor: foot, line: [2, 0, 2, 2]}
exits:
  end: {floor: head, area: [12, 0, 12, 2]}
groups:
  walker: {floor: foot, count: 1, speed: 1, speed_up: 0.6}
