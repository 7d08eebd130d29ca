"""Writes and reads the results file."""
