# RiMEA and IMO test 3, ISO 20414 test 3: one person down a stair that is 10 m along its slope.
floors:
  head:
    plan: POLYGON ((0 0, 2 0, 2 2, 0 2, 0 0))
    elevation: 6
  foot:
    plan: POLYGON ((10 0, 12 0, 12 2, 10 2, 10 0))
    elevation: 0
stairs:
  stair:
    top: {floor: head, line: [2, 0, 2, 2]}
    bottom: {floor: foot, line: [10, 0, 10, 2]}
exits:
  end: {floor: foot, area: [12, 0, 12, 2]}
groups:
  walker: {floor: head, count: 1, speed: 1, speed_down: 0.8}
