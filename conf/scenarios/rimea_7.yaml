# RiMEA test 7: 50 people with a distribution of speeds, far apart. As set up in other simulators'
# test suites; run it with model=egress.
plan: POLYGON ((0 0, 20 0, 20 100, 0 100, 0 0))
exits:
  end: [19.6, 0, 20, 100]
groups:
  crowd:
    count: 50
    area: [0, 0, 0.4, 100]
    speed:
      normal: [1.3, 0.2]
      min: 0.7
      max: 1.9
