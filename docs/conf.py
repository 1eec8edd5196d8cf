"""Sphinx's config for the manual. `make docs` builds it into build/docs."""

import simstudy

project = "simstudy"
author = "The simstudy developers"
copyright = "2026, The simstudy developers"
release = simstudy.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = f"simstudy {release}"

# The pages are plain Markdown, which must read the same in a repository browser.
myst_heading_anchors = 3
highlight_language = "text"
smartquotes = False

# Docstrings are in numpy style, with code between single backticks.
default_role = "literal"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
add_module_names = False
toc_object_entries_show_parents = "hide"
