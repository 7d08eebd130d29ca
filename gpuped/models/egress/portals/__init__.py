"""The static tables of route choice, which all runs share.

The doors cut a building into regions. A portal is one way out of a region, and every cell has a
table entry that leads to each portal of its region.
"""
