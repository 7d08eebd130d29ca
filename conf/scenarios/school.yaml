# An invented school: three floors of six classrooms, a stair at each end of the corridor, and 450
# people.
floors:
  ground:
    plan: &rooms >-
      POLYGON ((8.1 6.8, 9 6.8, 9 7, 2 7, 2 6.8, 7.8 6.8, 7.8 0, 0.1 0, 0.1 6.8, 1 6.8, 1 7, 0 7, 0
      9.4, 6 9.4, 6 9.6, 5.1 9.6, 5.1 16.4, 12.8 16.4, 12.8 9.6, 7 9.6, 7 9.4, 13 9.4, 13 16.4, 19
      16.4, 19 9.4, 20.1 9.4, 20.1 9.6, 19.2 9.6, 19.2 16.4, 26.9 16.4, 26.9 9.6, 21.1 9.6, 21.1
      9.4, 32 9.4, 32 7, 26 7, 26 6.8, 31.8 6.8, 31.8 0, 24.1 0, 24.1 6.8, 25 6.8, 25 7, 18 7, 18
      6.8, 23.8 6.8, 23.8 0, 16.1 0, 16.1 6.8, 17 6.8, 17 7, 10 7, 10 6.8, 15.8 6.8, 15.8 0, 8.1 0,
      8.1 6.8))
    elevation: 0
  first: {plan: *rooms, elevation: 3.6}
  second: {plan: *rooms, elevation: 7.2}
stairwells:
  west: {line: [0.1, 9.4, 3, 9.4]}
  east: {line: [31.9, 9.4, 29, 9.4]}
exits:
  main: {floor: ground, area: [15, 16.4, 17, 16.4]}
  west: {floor: ground, area: [0, 7.6, 0, 8.8]}
groups:
  pupils: {floor: all, count: 450, speed: {uniform: [1, 1.5]}, premovement: {uniform: [5, 30]}}
