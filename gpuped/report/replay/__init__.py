"""Simulates recorded runs again, for animations and trajectories."""
