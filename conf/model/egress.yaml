# Our own model, for engineers. See docs/models/egress.md.
name: egress
door_flow: design
flow_factor: 1.0
routing: quickest
queue: 0.5
speed_factor: 1.0
free_speed: 1.34
