"""Estimates with confidence intervals, for one point and for many."""
