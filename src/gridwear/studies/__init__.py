"""Studies made of many runs, or of none: compare, sweep, risk, audit and the paper."""
