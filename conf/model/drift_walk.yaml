# The driven random walk. See docs/models/drift_walk.md.
name: drift_walk
drift: 0.5
free_speed: 1.34
