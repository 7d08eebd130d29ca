# RiMEA test 5: ten people with delays spread evenly from 10 to 100 s. As set up in other
# simulators' test suites; run it with model=egress.
plan: POLYGON ((0 0, 8 0, 8 5, 0 5, 0 0))
exits:
  door: [8, 2, 8, 3]
groups:
  after_10: {count: 1, premovement: 10}
  after_20: {count: 1, premovement: 20}
  after_30: {count: 1, premovement: 30}
  after_40: {count: 1, premovement: 40}
  after_50: {count: 1, premovement: 50}
  after_60: {count: 1, premovement: 60}
  after_70: {count: 1, premovement: 70}
  after_80: {count: 1, premovement: 80}
  after_90: {count: 1, premovement: 90}
  after_100: {count: 1, premovement: 100}
