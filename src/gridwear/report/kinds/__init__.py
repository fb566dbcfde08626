"""One module for each kind of result: its title, its summary and the list of its figures."""
