# The hand calculation in SFPE's handbook: 300 people on each of floors 2 to 9, and two stairs that
# each end at a door of 0.91 m. Run it with model.door_flow=sfpe. The stairs' width and steps are
# assumed.
floors:
  ground:
    plan: >-
      MULTIPOLYGON (((0 0, 2.5 0, 2.5 2.34, 0 2.34, 0 0)),
      ((57.5 0, 60 0, 60 2.34, 57.5 2.34, 57.5 0)))
    elevation: 0
  office:
    plan: >-
      POLYGON ((0 0, 2 0, 2 0.715, 2.1 0.715, 2.1 -6, 57.9 -6, 57.9 0.715, 58 0.715, 58 0, 60 0,
      60 2.34, 58 2.34, 58 1.625, 57.9 1.625, 57.9 8, 2.1 8, 2.1 1.625, 2 1.625, 2 2.34, 0 2.34, 0 0))
    elevation: 3.66
    repeat: 8
    height: 3.66
stairwells:
  west: {line: [0, 0, 0, 2.34], run: 2.88}
  east: {line: [60, 2.34, 60, 0], run: 2.88}
exits:
  west: {floor: ground, area: [2.5, 0.715, 2.5, 1.625]}
  east: {floor: ground, area: [57.5, 0.715, 57.5, 1.625]}
groups:
  staff: {floor: office, count: 300, area: [3, -6, 57, 8]}
