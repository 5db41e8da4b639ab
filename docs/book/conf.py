"""Sphinx settings for the book. It shows the notebooks as committed, and needs no network."""

import sirsnet

project = html_title = "sirsnet"
release = sirsnet.__version__
html_show_copyright = False

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

nb_execution_mode = "off"
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"
nb_render_markdown_format = "myst"
myst_enable_extensions = ["dollarmath", "amsmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
add_module_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["book.css"]
exclude_patterns = ["_build"]
html_css_files = ["book.css"]
html_copy_source = False
