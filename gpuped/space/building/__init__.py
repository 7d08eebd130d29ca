"""Puts the floors and flights of a building on cells of their own."""
