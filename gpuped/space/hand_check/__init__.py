"""The least time in which the drawn openings and stairs can pass everybody.

This is a check on the model, so it uses none of the doors that the model has found.
"""
