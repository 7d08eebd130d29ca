# RiMEA test 13: 100 people down 5 m of a stair that is 2 m wide.
floors:
  head:
    plan: POLYGON ((0 0, 10 0, 10 4, 12 4, 12 6, 10 6, 10 10, 0 10, 0 0))
    elevation: 3.2
  foot:
    plan: POLYGON ((17 4, 19 4, 19 6, 17 6, 17 4))
    elevation: 0
stairs:
  stair:
    top: {floor: head, line: [12, 4, 12, 6]}
    bottom: {floor: foot, line: [17, 4, 17, 6]}
exits:
  end: {floor: foot, area: [19, 4, 19, 6]}
groups:
  crowd: {floor: head, count: 100, area: [0, 0, 10, 10]}
measurements:
  areas:
    stair: {floor: stair, area: [12, 4, 17, 6]}
