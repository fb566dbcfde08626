"""One summary of each result, drawn for the terminal, the notebook and the HTML report."""
