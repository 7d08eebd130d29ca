# IMO test 11, ISO 20414 test 10: a full room, a corridor and a stair up. It jams at the door and at
# the stair.
floors:
  foot:
    plan: POLYGON ((0 0, 8 0, 8 5, 5 5, 5 17, 3 17, 3 5, 0 5, 0 0))
    elevation: 0
  head:
    plan: POLYGON ((3 20, 5 20, 5 22, 3 22, 3 20))
    elevation: 1.9
stairs:
  stair:
    top: {floor: head, line: [3, 20, 5, 20]}
    bottom: {floor: foot, line: [3, 17, 5, 17]}
exits:
  end: {floor: head, area: [3, 22, 5, 22]}
groups:
  crowd: {floor: foot, count: 150, area: [0, 0, 8, 5], population: imo_male_30_to_50}
measurements:
  areas:
    door: {floor: foot, area: [3, 3, 5, 5]}
    stair: {floor: foot, area: [3, 15, 5, 17]}
