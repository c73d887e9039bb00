"""Settings of the manual, which scripts/docs builds."""

from importlib.metadata import version as installed
from pathlib import Path
from typing import Any

import smkl

project = html_title = "smkl"
copyright = "the smkl authors"
release = installed("smkl")

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["templates", "gallery/sg_execution_times.rst", "sg_execution_times.rst"]
templates_path = ["templates"]
default_role = "literal"
myst_heading_anchors = 3
html_theme = "furo"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_sourcelink = False

autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "ignore_pattern": "quick_start",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "notebook_extensions": set(),
    "min_reported_time": 3600,
    "write_computation_times": False,
}


def _write_reference(app: Any) -> None:
    """Lists every public name, so that none can be forgotten."""
    lines = ["Python reference", "=" * 16, "", "Names that start with an underscore are private."]
    for module in (smkl, smkl.kernels, smkl.plot, smkl.core):
        lines += [
            "",
            module.__name__,
            "-" * len(module.__name__),
            "",
            f".. currentmodule:: {module.__name__}",
        ]
        lines += [".. autosummary::", "   :toctree: reference", "   :nosignatures:", ""]
        lines += [f"   {name}" for name in module.__all__ if callable(getattr(module, name))]
    Path(app.srcdir, "reference.rst").write_text("\n".join(lines))


def _is_foreign(app: Any, what: str, name: str, member: Any, skip: bool, options: Any) -> bool:
    """Leaves out what comes from scikit-learn and from Python's own classes."""
    return skip or not str(getattr(member, "__module__", "")).startswith("smkl")


def setup(app: Any) -> None:
    _write_reference(app)
    app.connect("autodoc-skip-member", _is_foreign)
