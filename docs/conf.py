"""The site that `make docs` builds from the README, these pages, the lessons and the docstrings.

The pages are plain Markdown, so whatever only the site needs is added here.
"""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

import sfhwidgets

project, release = "sfhwidgets", sfhwidgets.__version__
copyright = "2026, the sfhwidgets developers"
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx-mathjax-offline"]

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "data/*.md", "notebooks/0*.ipynb"]
exclude_patterns = [".*", "build", "sfhwidgets*", "tests"]
CONTENTS = {
    "Start here": ["docs/worked-example", "docs/explorer", "docs/glossary"],
    "Guide": [
        "docs/inputs", "docs/priors", "docs/bases", "docs/catalogues", "docs/cubes",
        "docs/planning", "docs/numbers",
    ],
    "The course": ["notebooks/*"],
    "Background": ["docs/method", "docs/validation", "docs/performance"],
    "Reference": ["docs/api", "docs/reference", "docs/datasets", "docs/files", "data/README"],
    "Contributing": ["docs/architecture", "docs/derivatives"],
}  # fmt: skip

html_theme, html_title = "furo", project
html_copy_source = False
html_static_path = html_css_files = ["site.css"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_output_stderr = "error"
nb_merge_streams = True
# A page has no kernel, so each panel is shown by the picture that follows it.
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]
nb_ipywidgets_js: dict[str, Any] = {}

_PUBLIC = "|".join(name for name in sfhwidgets.__all__ if name not in ("widgets", "__version__"))


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    """Link each public name to its reference, and give the front page the table of contents."""
    if not name.startswith(("notebooks/", "docs/reference")):
        link = r"{py:obj}`\1 <sfhwidgets.\2>`"
        source[0] = re.sub(rf"(?<!\[)`((?:sfh\.)?({_PUBLIC}))`", link, source[0])
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            lines = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def _drop_progress_bars(app: Sphinx, tree: nodes.document, name: str) -> None:
    """Each would be shown as it began."""
    for block in list(tree.findall(nodes.literal_block)):
        if block.astext().endswith("?it/s]"):
            block.parent.remove(block)


def _drop_widget_state(app: Sphinx, page: str, template: str, context: Any, tree: Any) -> None:
    """It would add megabytes to each lesson, for widgets that are not shown."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "widget-state" not in script.attributes.get("type", "")
    ]


def _write_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        site = Path(app.outdir)
        (site / "index.html").write_bytes((site / f"{root_doc}.html").read_bytes())


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("doctree-resolved", _drop_progress_bars)
    app.connect("html-page-context", _drop_widget_state, priority=900)
    app.connect("build-finished", _write_index)
