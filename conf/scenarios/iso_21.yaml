# ISO 20414 test 21: one person on an escalator that is 3 m high, at 45 degrees.
floors:
  foot: {plan: 'POLYGON ((0 0, 2 0, 2 2, 0 2, 0 0))', elevation: 0}
  head: {plan: 'POLYGON ((5 0, 7 0, 7 2, 5 2, 5 0))', elevation: 3}
stairs:
  escalator:
    top: {floor: head, line: [5, 0, 5, 2]}
    bottom: {floor: foot, line: [2, 0, 2, 2]}
    escalator: {direction: down, speed: 0.5}
exits:
  end: {floor: foot, area: [0, 0, 0, 2]}
groups:
  rider: {floor: head, count: 1, speed: 1}
