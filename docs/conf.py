"""Sphinx's settings for the manual."""

import os
import subprocess
import sys
from pathlib import Path

import pcfgem

DOCS = Path(__file__).parent

project = "pcfgem"
author = project_copyright = "The pcfgem authors"
release = pcfgem.__version__

extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinxcontrib.programoutput",
]
html_theme = "furo"
html_title = f"pcfgem {release}"

myst_heading_anchors = 3  # as GitHub makes them, so that the same links work there
default_role = "code"
smartquotes = False  # They would turn the hyphens of a flag into a dash.

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_mock_imports = ["torch"]
autodoc_typehints = "none"  # The docstrings give the types in words.
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

plot_formats = ["svg"]
plot_html_show_formats = plot_html_show_source_link = False
plot_rcparams = {"font.size": 9, "axes.spines.top": False, "axes.spines.right": False}

# The reference of the commands runs the pcfgem that is installed beside Sphinx.
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
os.environ["COLUMNS"] = "84"


def write_chart(app, failure):
    """Write the page that how-to/explain.md shows in a frame."""
    if failure is None:
        grammar, page = DOCS.parent / "examples" / "gulls.pcfg", Path(app.outdir, "gulls.html")
        command = ["pcfgem", "explain", "-g", grammar, "-c", "-", "-s", page]
        subprocess.run(command, input=b"gulls catch fish offshore", check=True)


def drop_module_docstring(app, what, name, module, options, lines):
    """Each page of the reference has an introduction of its own."""
    if what == "module":
        lines.clear()


def setup(app):
    app.connect("autodoc-process-docstring", drop_module_docstring)
    app.connect("build-finished", write_chart)
