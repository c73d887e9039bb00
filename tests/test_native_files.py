"""Python's files through the C interface, and those of C in Python."""

import ctypes as c
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import problems
import smkl
from shipped import ARRAY, CASES, COUNTS, NEW_ARRAY, TIMES, TWO, Y, columns_of, fitted

pytestmark = [
    pytest.mark.skipif(
        "SMKL_LIBRARY" not in os.environ,
        reason="needs SMKL_LIBRARY to name a shared libsmkl, as scripts/test does",
    ),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
resource = pytest.importorskip("resource")
SAMPLES = Path(__file__).parent / "saved_models"
LEVELS = 2


def call(name, *arguments):
    def converted(value):
        if isinstance(value, np.ndarray):
            return value.ctypes.data_as(c.c_void_p)
        if isinstance(value, str | Path):
            return str(value).encode()
        return {int: c.c_int64, float: c.c_double}.get(type(value), lambda x: x)(value)

    library = c.CDLL(os.environ["SMKL_LIBRARY"])
    library.smkl_last_error.restype = c.c_char_p
    if code := getattr(library, f"smkl_{name}")(*map(converted, arguments)):
        raise ValueError(f"code {code}: {library.smkl_last_error().decode(errors='replace')}")


def ask(name, *arguments, gives):
    results = [kind() for kind in gives]
    call(name, *arguments, *map(c.byref, results))
    return [
        r
        if isinstance(r, c.c_void_p)
        else r.value.decode()
        if isinstance(r, c.c_char_p)
        else r.value
        for r in results
    ]


def load(path):
    return ask("model_load", path, gives=[c.c_void_p])[0]


def predict(model, X):
    """The predictions and the decisions, from features or a stack."""
    X, machines = (
        np.ascontiguousarray(X, float),
        ask("model_shape", model, gives=[c.c_int64] * 2)[1],
    )
    outputs = np.empty(X.shape[-2]), np.empty((X.shape[-2], machines))
    call("predict_stack" if X.ndim == 3 else "predict_features", model, X, *X.shape, *outputs)
    return outputs


def cells_of(model, table):
    cells = np.full(table.shape, np.inf)
    for j, (label, column) in enumerate(table.items()):
        name, kind = ask("model_column", model, j, gives=[c.c_char_p, c.c_int])
        assert name == label
        if kind == LEVELS:
            cells[:, j] = [
                ask("model_level", model, j, text, gives=[c.c_double])[0]
                for text in column.fillna("")
            ]
        elif kind:
            cells[:, j] = column
    return cells


@pytest.mark.parametrize("name", CASES)
def test_c_predicts_as_python_does(name, tmp_path):
    model, new = fitted(name), CASES[name][3]
    model.save(tmp_path / "modèle")
    cells = cells_of(native := load(tmp_path / "modèle"), columns_of(name))
    predictions, decisions = predict(native, cells)
    assert_allclose(decisions, model._outputs(new), atol=1e-10)
    n_columns, n_classes = ask("model_counts", native, gives=[c.c_int64] * 2)
    assert (n_columns, n_classes) == (model.n_features_in_, len(getattr(model, "classes_", ())))
    classes = [
        ask("model_class", native, k, gives=[c.c_char_p, c.c_double]) for k in range(n_classes)
    ]
    wanted = model.predict(new)
    if wanted.dtype.kind in "UO":
        assert [classes[int(k)][0] for k in predictions] == list(wanted)
    else:
        assert_allclose(predictions, wanted.reshape(len(cells), -1)[:, 0], atol=1e-10)
    if hasattr(model, "predict_proba"):
        call(
            "predict_probabilities",
            native,
            cells,
            *cells.shape,
            found := np.empty((len(cells), n_classes)),
        )
        assert_allclose(found, model.predict_proba(new), atol=1e-10)
    certificate = ask("model_certificate", native, gives=[*[c.c_double] * 3, c.c_char_p])
    assert certificate == [model.objective_, model.lower_bound_, model.gap_, model.status_]
    call("model_save", native, tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "modèle").read_bytes()


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*/*.smkl")), ids=lambda path: path.stem)
def test_c_opens_the_sample_files(path):
    model = smkl.load(path)
    if isinstance(model, smkl.ProductKernelRegressor):
        with pytest.raises(ValueError, match="ProductKernelRegressor"):
            load(path)
        return
    X = np.array(json.loads((path.parent / "outputs.json").read_text())[path.stem]["input"])
    native = load(path)
    cells = X if X.dtype.kind == "f" else cells_of(native, pd.DataFrame(X).add_prefix("x"))
    assert_allclose(predict(native, cells)[1], model._outputs(X), atol=1e-10)


@pytest.mark.parametrize("source", ["features", "bins", "landmarks", "stack"])
@pytest.mark.parametrize(
    ("loss", "y"),
    [
        ("hinge", TWO),
        ("hinge", COUNTS.clip(1, 4)),
        ("logistic", TWO),
        ("logistic", COUNTS.clip(1, 3)),
        ("epsilon_insensitive", Y),
        ("poisson", COUNTS),
        ("cox", TIMES["t"]),
    ],
)
def test_python_opens_what_c_saves(source, loss, y, tmp_path):
    (options,), y = ask("options_create", gives=[c.c_void_p]), y.astype(float)
    call("options_set_loss", options, loss)
    call("options_set", options, "normalize", 1.0)
    call("options_set", options, "lam", 30.0)
    if loss == "cox":
        call("options_set_events", options, 1.0 * TIMES["e"], len(y))
    X, new = ARRAY.copy(), NEW_ARRAY.copy()
    for j in range(1, 4):
        call("options_add_kernel", options, "rbf", 0.5, 0.0, c.c_int(1), np.array([j]), 1)
    if source == "bins":
        X[::9, 0] = new[::5, 0] = np.nan
        call("options_add_binned", options, 8, np.array([0]), None, 1)
    elif source == "stack":
        X, new = (
            smkl.kernels.gram([smkl.kernels.RBF(0.5, columns=j) for j in range(4)], own, X)
            for own in (X, new)
        )
    else:
        call("options_set", options, "standardize", 1.0)
        call("options_set", options, "rank", 6.0 if source == "landmarks" else np.inf)
    (native,) = ask(
        f"fit_{'stack' if source == 'stack' else 'features'}",
        options,
        X,
        *X.shape[:2],
        y,
        None,
        gives=[c.c_void_p],
    )
    call("model_save", native, tmp_path / "model")
    model, (predictions, decisions) = smkl.load(tmp_path / "model"), predict(native, new)
    assert_allclose(model._outputs(new), decisions, atol=1e-10)
    assert_allclose(model.predict(new), predictions, atol=1e-10)
    assert_array_equal(predict(load(tmp_path / "model"), new)[1], decisions)
    assert model.status_ in model.summary()
    if source != "features":
        return
    again = smkl.load(tmp_path / "model").fit(X, TIMES if loss == "cox" else y)
    assert_array_equal(model.support_, again.support_)
    for name in {"dual_coef_", "intercept_", "log_cumulative_hazard_"} & vars(again).keys():
        assert_allclose(getattr(model, name), getattr(again, name), atol=1e-6)


def test_what_needs_python_is_refused_by_name(tmp_path):
    smkl.fit(ARRAY, TWO, kernels=[smkl.kernels.Custom(np.inner, name="dots")]).save(tmp_path / "a")
    with pytest.raises(ValueError, match=r"code 1: .*'dots' is a Custom kernel"):
        load(tmp_path / "a")


def test_bad_cells_are_refused(tmp_path):
    fitted("additive").save(tmp_path / "model")
    cells = cells_of(native := load(tmp_path / "model"), columns_of("additive"))
    for column, value, words in (
        (0, np.inf, "column 0 holds NaN or inf"),
        (4, 9, "column 4 holds 9"),
    ):
        with pytest.raises(ValueError, match=words):
            predict(native, np.where(np.arange(cells.shape[1]) == column, value, cells))
    with pytest.raises(ValueError, match="takes numbers"):
        ask("model_level", native, 0, "east", gives=[c.c_double])


def test_hostile_files_get_a_code_under_a_cap_on_memory(tmp_path):
    smkl.fit(*problems.classification(0)).save(tmp_path / "model")
    with zipfile.ZipFile(tmp_path / "model") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = members["model.json"]
    changes = {
        "nested too deeply": b"[" * 10**6,
        "too many values": b"[" + b"{}," * 10**7 + b"0]",
        "inflates to more than the limit": manifest + b" " * 2**28,
        "more memory than the limit": manifest.replace(b'in_": 4', b'in_": 2000000000'),
        "differ in number": manifest.replace(b'in_": 4', b'in_": 5'),
        "newer smkl": manifest.replace(b'"format_version": 1', b'"format_version": 2'),
    }
    for words, content in changes.items():
        with zipfile.ZipFile(
            tmp_path / words, "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive:
            for name, own in (members | {"model.json": content}).items():
                archive.writestr(name, own)
    # The same bomb, which now claims to be small.
    bomb = (tmp_path / "inflates to more than the limit").read_bytes()
    claim, lie = ((len(manifest) + extra).to_bytes(4, "little") for extra in (2**28, 0))
    (tmp_path / "its stated size").write_bytes(bomb.replace(claim, lie))
    program = """import ctypes as c, os, sys
library = c.CDLL(os.environ["SMKL_LIBRARY"])
library.smkl_last_error.restype = c.c_char_p
for path in sys.argv[1:]:
    print(library.smkl_model_load(path.encode(), c.byref(c.c_void_p())), library.smkl_last_error())
"""
    names = [*changes, "its stated size"]
    lines = subprocess.check_output(
        [sys.executable, "-c", program, *names],
        cwd=tmp_path,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**28, 2**28)),
    ).splitlines()
    for words, line in zip(names, lines, strict=True):
        assert line.startswith("1 ") and words in line.split("': ", 1)[1], line
