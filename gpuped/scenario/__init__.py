"""Plans and scenario files, read into a checked, immutable `Scenario`."""
