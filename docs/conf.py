"""`make docs` builds the manual and the reference with Sphinx, from the top of the checkout."""

import glmlib

project, release, author = "glmlib", glmlib.__version__, "The glmlib developers"
copyright = "2026, The glmlib developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "index"
include_patterns = ["index.rst", "*.md", "docs/*.md", "docs/*.rst", "data/README.md"]
default_role = "code"
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_rtype = False
html_theme, html_title = "furo", "glmlib"
