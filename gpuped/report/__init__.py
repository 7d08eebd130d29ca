"""Figures. Each is a function that draws on a matplotlib axis."""
