# @package _global_
# Baerwolff et al., fig. 3: crossing streams with mixed speeds, under each resolution.
defaults:
  - override /model: bresenham

scenario: crossing
runs: 2000
scan:
  model.resolution: [stop, swerve_right, second_circle_random, second_circle_aligned,
    second_circle_weighted, cascade]
