"""The results file, and the statistics of what it holds."""
