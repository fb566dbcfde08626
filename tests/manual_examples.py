"""Find and run the examples of a page of the manual.

As a script, it runs one page in the current folder, with whichever gridwear Python finds.
"""

import re
import shlex
import sys
from pathlib import Path


def tutorials():
    """Return the pages that the manual's front page lists as tutorials."""
    docs = Path(__file__).resolve().parents[1] / "docs"
    front_page = (docs / "index.md").read_text(encoding="utf-8")
    section = front_page.split("## Tutorials")[1].split("\n## ")[0]
    return [docs / name for name in re.findall(r"\(([\w-]+\.md)\)", section)]


def examples(page):
    """Return Python blocks, `gridwear` commands, and TOML blocks that name their file."""
    found = []
    text = page.read_text(encoding="utf-8")
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if language == "sh":
            lines = code.replace("\\\n", " ").splitlines()
            found += [("sh", line) for line in lines if line.startswith("gridwear ")]
        elif language == "python" or (language == "toml" and re.match(r"# \S+\.toml\n", code)):
            found.append((language, code))
    return found


def run_command(line):
    from gridwear.cli import main

    try:
        main(shlex.split(line, comments=True)[1:])
    except SystemExit as stopped:
        assert not stopped.code, f"`{line}` exited with {stopped.code}"


def run_examples(*pages):
    """Run the pages' examples in order, so that each may use what the earlier ones made."""
    namespace = {"__name__": "__main__"}
    for page in pages:
        for language, code in examples(page):
            if language == "python":
                exec(compile(code, page.name, "exec"), namespace)
            elif language == "toml":
                Path(code.split()[1]).write_text(code, encoding="utf-8")
            else:
                run_command(code)


if __name__ == "__main__":
    run_examples(Path(sys.argv[1]))
