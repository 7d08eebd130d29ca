# RiMEA test 1 at 45 degrees, which NIST TN 1822 adds. As set up in other simulators' test suites;
# run it with model=egress.
plan: POLYGON ((0 0, -1.414 1.414, 27.719 30.547, 29.133 29.133, 0 0))
exits: {end: 'POLYGON ((28.602 28.602, 27.188 30.017, 27.719 30.547, 29.133 29.133, 28.602 28.602))'}
groups:
  walker: {count: 1, speed: 1.33, area: 'POLYGON ((-0.071 0.495, -0.919 1.344, -0.495 1.768, 0.354
      0.919, -0.071 0.495))'}
