# 21 storeys with five cars. The stair is left out, because only the lifts' time is compared.
floors:
  ground: {plan: &lobby 'POLYGON ((0 0, 12 0, 12 8, 0 8, 0 0))', elevation: 0}
  low: {plan: *lobby, elevation: 3.2, repeat: 9, height: 3.2}
  high: {plan: *lobby, elevation: 32, repeat: 11, height: 3.2}
lifts:
  bank: {line: [2, 0, 10, 0], cars: 5, capacity: 16, speed: 3, acceleration: 1.2}
exits:
  out: {floor: ground, area: [3, 8, 9, 8]}
groups:
  few: {floor: low, count: 3, lift: 1}
  many: {floor: high, count: 90, lift: 1}
