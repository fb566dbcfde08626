"""Putting the series of a scenario on the time axis of its load."""
