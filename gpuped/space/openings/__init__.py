"""Finds the exits, doors and bottlenecks of a floor, and measures their widths."""
