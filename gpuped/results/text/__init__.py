"""Turns summaries into tables, sentences, JSON and CSV."""
