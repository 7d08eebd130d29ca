"""A fire on the grid."""
