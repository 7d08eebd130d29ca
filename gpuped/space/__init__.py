"""The grid that a scenario becomes, and the static fields over it."""
