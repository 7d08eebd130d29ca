# @package _global_
# The uncertain parameters of `egress` itself.
defaults:
  - override /model: egress

vary:
  # The exit in the Helsinki drill passed 1.35 times what the default law gives it. The range reaches
  # as far below the law, and so spans all the real evacuations in docs/validation.md.
  model.flow_factor: {uniform: [0.65, 1.35]}
  # Free speeds of 1.19 m/s (RiMEA 16's median) to 1.44 (Jülich's two-way runs), over 1.34.
  model.speed_factor: {uniform: [0.89, 1.08]}
  # This is our judgement: a second's wait counts as half a second to two seconds of walking.
  model.queue: {uniform: [0.25, 1]}
