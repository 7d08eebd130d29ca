# @package _global_
# Nishinari et al., section IV D, under the defaults and under the preset.
defaults:
  - override /model: floor_field

runs: 500
scan:
  model: [floor_field, nishinari_paper]
  scenario: [nishinari, nishinari_two_doors, nishinari_opposite_doors]
