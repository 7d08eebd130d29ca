# ISO 20414 test 12: 100 people down a stair of 45 degrees. Sweep stairs.stair.width.
floors:
  head:
    plan: POLYGON ((0 0, 10 0, 10 10, 0 10, 0 0))
    elevation: 3
  foot:
    plan: POLYGON ((13 3, 16 3, 16 7, 13 7, 13 3))
    elevation: 0
stairs:
  stair:
    top: {floor: head, line: [10, 4.1, 10, 5.9]}
    bottom: {floor: foot, line: [13, 4.1, 13, 5.9]}
exits:
  end: {floor: foot, area: [16, 3, 16, 7]}
groups:
  crowd: {floor: head, count: 100}
