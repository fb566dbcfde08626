"""One module for each kind of result: its title and its summary."""
