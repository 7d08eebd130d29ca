"""From the points that a user asks for to one results file, however the work is cut up."""
