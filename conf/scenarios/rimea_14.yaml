# RiMEA test 14, ISO 20414 test 17: a short way over two stairs, or a long one on the level.
floors:
  ground:
    plan: POLYGON ((0 0, 4 0, 4 20, 20 20, 20 0, 24 0, 24 22, 0 22, 0 0))
    elevation: 0
  bridge:
    plan: POLYGON ((9 1, 15 1, 15 3, 9 3, 9 1))
    elevation: 3
stairs:
  there: {top: {floor: bridge, line: [9, 1, 9, 3]}, bottom: {floor: ground, line: [4, 1, 4, 3]}}
  back: {top: {floor: bridge, line: [15, 1, 15, 3]}, bottom: {floor: ground, line: [20, 1, 20, 3]}}
exits:
  end: {floor: ground, area: [21, 0, 23, 0]}
groups:
  crowd: {floor: ground, count: 10, area: [0, 0, 4, 4]}
