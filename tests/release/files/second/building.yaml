floors:
  ground: {plan: "POLYGON ((0 0, 6 0, 6 4, 0 4, 0 0))", elevation: 0}
  upper: {plan: "POLYGON ((0 0, 6 0, 6 4, 0 4, 0 0))", elevation: 3, repeat: 2, height: 3}
stairwells:
  well: {line: [6, 3, 6, 1]}
exits:
  front: {floor: ground, area: [2, 0, 3, 0], width: 0.8, closes: {uniform: [3, 12]}}
  back: {floor: ground, area: [0, 1, 0, 2], opens: 6, when_closed: wait, max_flow: 1.2}
doors:
  screen: {floor: upper_1, line: [3, 0, 3, 4], width: 1, opens: 2}
groups:
  guests: {floor: upper, count: 15, population: imo_crew, premovement: {weibull: [3, 2]}}
  staff: {floor: ground, count: 10, knows: [back]}
fire:
  table:
    - {time: 2, floor: upper, area: [0, 0, 2, 4], extinction: 0.2}
    - {time: 6, floor: upper_2, area: [3, 0, 5, 2], visibility: 1}
  slows: fridolf
