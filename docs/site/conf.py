"""Sphinx's settings for `make docs`."""

import sys
from pathlib import Path

from exactfluid import __version__

sys.path.insert(0, str(Path(__file__).parent))

project, release = "exactfluid", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "docstrings", "repository_pages", "mathml"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only: quotes may be those of a Python string

default_role = "literal"
autodoc_default_options = {"members": True}
autodoc_typehints = "none"  # the docstrings say in words what each argument may be
toc_object_entries_show_parents = "hide"

html_theme, html_title = "furo", f"exactfluid {release}"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_show_copyright = False
