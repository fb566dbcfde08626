"""The manual as a site, built by `make docs`. It loads nothing from the network.

The pages are plain Markdown. What only the site needs is added here, as they are read.
"""

import inspect
import re

from docutils import nodes
from docutils.utils.math import latex2mathml

import gridwear

project = "gridwear"
release = gridwear.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 4
myst_fence_as_directive = ["math"]
smartquotes = False
default_role = "literal"

autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"exclude-members": "model_config, model_post_init"}
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"gridwear {release}"
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False


def navigation(front_page):
    """Return the sidebar: each section of the front page, with the pages that its table lists."""
    for section in front_page.split("\n## ")[1:]:
        if pages := re.findall(r"^\| \[([^]]+)\]\(([\w-]+)\.md\)", section, re.M):
            entries = "\n".join(f"{title} <{page}>" for title, page in pages)
            yield f"```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n{entries}\n```"


def docstring_of(name):
    if not inspect.isclass(getattr(gridwear, name)):
        return f".. autofunction:: gridwear.{name}"
    foreign = "BaseModel, BaseException, Warning, Exception, tuple"
    return f".. autoclass:: gridwear.{name}\n   :members:\n   :inherited-members: {foreign}"


def with_docstrings(api_page):
    """Link each name in the page's table to its docstring, which follows under the row's title."""
    for row, title, cell in re.findall(r"^(\| ([^|`]+) \| (`.*) \|)$", api_page, re.M):
        entries = "\n\n".join(map(docstring_of, re.findall(r"`(\w+)`", cell)))
        api_page = api_page.replace(row, re.sub(r"`(\w+)`", r"{py:obj}`~gridwear.\1`", row))
        api_page += f"\n## {title}\n\n```{{eval-rst}}\n{entries}\n```\n"
    return api_page


def complete_page(app, name, source):
    if name == "index":
        source[0] = "\n\n".join([source[0], *navigation(source[0])])
    elif name == "api":
        source[0] = with_docstrings(source[0])


def write_mathml(writer, node):
    """Write an equation as MathML, which browsers draw without a script."""
    is_block = isinstance(node, nodes.math_block)
    mathml = latex2mathml.tex2mathml(node.astext(), as_block=is_block)
    writer.body.append(f'<div class="equation">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", complete_page)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
