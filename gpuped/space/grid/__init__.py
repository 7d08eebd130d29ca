"""Turns a plan into cells, and the links between them."""
