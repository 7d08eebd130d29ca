# @package _global_
# The doubts about `egress` itself.
defaults:
  - override /model: egress

vary:
  # Laboratory series differ by about 20 % at one width (Müller 1981, Nagai et al. 2006, Kretz et al.
  # 2006, Seyfried et al. 2009, Daamen and Hoogendoorn 2010).
  model.flow_factor: {uniform: [0.8, 1.2]}
  # Free speeds of 1.19 m/s (RiMEA 16's median) to 1.44 (Jülich's two-way runs), over 1.34.
  model.speed_factor: {uniform: [0.89, 1.08]}
  # No measurement fixes it. This is our judgement: from heeding queues a little to knowing them all.
  model.queue: {uniform: [0.25, 1]}
