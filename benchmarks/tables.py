"""Markdown for the benchmarks' pages."""


def markdown(header, rows):
    """Return a table with its first column on the left and the others on the right."""
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)
