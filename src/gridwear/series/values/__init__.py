"""From a column of a table to a value for every step of its time axis."""
