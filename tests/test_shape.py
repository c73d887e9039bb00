"""The shape of the source, and the documentation of every public name."""

import ast
import doctest
import inspect
import re
from pathlib import Path

import pytest
from numpydoc.validate import validate

import smkl

ROOT = Path(__file__).parents[1]
LAYERS = [
    "system",
    "simd",
    "runtime",
    "linalg",
    "kernels",
    "factors",
    "losses",
    "machines",
    "relaxation",
    "search",
    "methods",
    "model",
    "c",
    "files",
]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (smkl, smkl.kernels, smkl.core, smkl.plot)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
# Extended summaries, cross-references, where the quotes stand, and the grammar of the first line.
NOT_ASKED = {"ES01", "SA01", "GL01", "GL02", "SS05"}


def test_cpp_includes_run_one_way():
    source = ROOT / "cpp" / "src"
    assert sorted(folder.name for folder in source.iterdir()) == sorted(LAYERS)
    for path in source.rglob("*.?pp"):
        text = path.read_text("utf-8")
        allowed = {"smkl", *LAYERS[: LAYERS.index(path.parent.name) + 1]}
        assert set(re.findall(r'#include "([^/"]+)', text)) <= allowed, path
        assert "dynamic_cast" not in text, path


def test_no_module_reaches_up_through_the_package():
    """import-linter must let the package be imported, for the sake of `smkl._core`."""
    for path in (ROOT / "python" / "smkl").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                assert "smkl" not in [alias.name for alias in node.names], path
            if isinstance(node, ast.ImportFrom) and node.module == "smkl":
                assert path.name == "__init__.py" or all(a.name[0] == "_" for a in node.names), path


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_is_documented_with_an_example_that_runs(name):
    assert [error for error in validate(name)["errors"] if error[0] not in NOT_ASKED] == []
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize(
    "name", [name for name, value in PUBLIC.items() if hasattr(value, "get_params")]
)
def test_an_estimator_is_three_classes_and_lists_its_attributes(name):
    cls = PUBLIC[name]
    ours = [base for base in cls.__mro__ if base.__module__.startswith("smkl")]
    assert sum(hasattr(base, "fit") for base in ours) <= 3
    for record in (base for base in ours if not hasattr(base, "fit")):  # Of shared parameters.
        assert [name for name, _ in inspect.getmembers(record, callable) if name[0] != "_"] == []
    y = [(20 - i, True) for i in range(20)] if "Survival" in name else [0] * 10 + [1] * 10
    model = cls().fit([[i, i % 3] for i in range(20)], y)
    assert [key for key in vars(model) if key[-1] == "_" and key not in cls.__doc__] == []
    for method in ("fit", "predict", "decision_function", "save", "summary"):
        errors = validate(f"{name}.{method}")["errors"] if hasattr(cls, method) else []
        assert [error for error in errors if error[0] not in {*NOT_ASKED, "EX01"}] == []
