"""A plant from one day to the next: its state, the file that holds it, and the live controller."""
