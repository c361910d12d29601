"""Sphinx's settings for the manual. development.md says how to build it."""

from importlib.metadata import version as installed_version
from pathlib import Path

project = html_title = "rgsbayes"
release = installed_version("rgsbayes")

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
exclude_patterns = ["_build", "notebooks/output", "**/.ipynb_checkpoints"]
myst_heading_anchors = 3  # as GitHub makes them, so that one link serves both
highlight_language = "text"

autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "inherited-members": "dict, tuple, BaseException",  # but not those of these
}
autodoc_member_order = "bysource"
autodoc_typehints = "none"

# Notebooks run in their own folder, in the order of their names: one opens another's result.
nb_execution_mode = "cache"
nb_execution_timeout = 1800
nb_execution_raise_on_error = True
nb_merge_streams = True
if not (Path(__file__).parent / "notebooks" / "centaurus_order1.ecsv").exists():
    nb_execution_excludepatterns = ["4-centaurus.ipynb"]

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False
copybutton_prompt_text = "$ "
