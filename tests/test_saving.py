"""The saved-model format."""

import io
import json
import os
import pickle
import re
import tracemalloc
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold

import problems
import smkl
from problems import ESTIMATORS, outputs, quick
from smkl.kernels import RBF, Custom, per_feature, per_group
from systems import posix_only

X, y = problems.classification(0)
FORMAT_1 = Path(__file__).parent / "saved_models" / "format-1"
RECORDED = json.loads((FORMAT_1 / "outputs.json").read_text())


def assert_round_trip(model, data, path):
    model.save(path)
    loaded = smkl.load(path)
    assert type(loaded) is type(model)
    assert vars(loaded).keys() == vars(model).keys()
    for name, value in vars(model).items():
        if name != "_predictor":
            assert_equal(getattr(loaded, name), value)
    assert_array_equal(outputs(loaded, data), outputs(model, data))
    assert loaded.summary() == model.summary()
    return loaded


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_every_estimator_comes_back_whole(cls, tmp_path):
    frame = pd.DataFrame(X, columns=list("abcd"))
    groups = per_group({"left": ["a", "b", "z"], "right": slice(2, 4)}, missing="drop")
    for kernels, data in [
        (None, X),
        ("precomputed", problems.stack(X)),
        (per_feature(), sp.csr_array(X)),
        (groups, frame),
    ]:
        loaded = assert_round_trip(quick(cls, kernels).fit(data, y), data, tmp_path / "model.smkl")
        assert_array_equal(outputs(loaded, data), outputs(loaded.fit(data, y), data))


def test_labels_class_weights_and_probabilities_come_back(tmp_path):
    labels = pd.Series(np.array(["ant", "bee", "wasp"])[problems.classification(0, n_classes=3)[1]])
    model = smkl.fit(
        X, labels, class_weight={"bee": 2}, probability=True, multiclass="per_class", random_state=0
    )
    loaded = assert_round_trip(model, X, tmp_path / "model.smkl")
    assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))


@pytest.mark.parametrize("name", RECORDED)
def test_format_1_still_loads(name):
    """These files must never be regenerated: they stand for what users have on disk."""
    recorded = RECORDED[name]
    model = smkl.load(FORMAT_1 / f"{name}.smkl")
    assert_allclose(outputs(model, np.array(recorded["input"])), recorded["output"], rtol=1e-9)
    assert model.summary().startswith(type(model).__name__)


def test_a_model_keeps_only_support_vectors_and_columns_in_use():
    features = np.random.default_rng(0).standard_normal((400, 300))
    model = smkl.fit(
        features,
        features[:, 7] > 0,
        kernels=per_group({"a": [7], "b": range(100, 300)}),
        max_kernels=1,
    )
    assert len(pickle.dumps(model)) < features.nbytes / 50
    K = problems.stack(features[:, :4])
    assert (
        len(pickle.dumps(smkl.fit(K, features[:, 0] > 0, kernels="precomputed"))) < K[0].nbytes / 50
    )


def test_a_pickle_holds_the_saved_format_and_names_no_private_module():
    search = GridSearchCV(smkl.SparseMKLClassifier(per_feature()), {"C": [1]}, cv=2).fit(X, y)
    content = pickle.dumps(search)
    assert b"model.json" in content and b"smkl._" not in content
    assert_array_equal(pickle.loads(content).decision_function(X), search.decision_function(X))


def test_a_pickle_of_this_format_still_loads():
    """As with the files, it must never be regenerated."""
    recorded, model = (
        RECORDED["additive"],
        pickle.loads((FORMAT_1 / "additive.pickle").read_bytes()),
    )
    assert_allclose(outputs(model, np.array(recorded["input"])), recorded["output"], rtol=1e-9)


class Tagged(smkl.SparseMKLClassifierCV):
    pass


@pytest.mark.parametrize("kernels", [None, [Custom(np.inner)], [RBF(columns=[True] * 4)]])
def test_a_pickle_keeps_what_a_file_cannot(kernels):
    model = Tagged(kernels, Cs=1, lams=1, cv=KFold(2)).fit(X, y)
    model.note = {1, 2}
    again = pickle.loads(pickle.dumps(model))
    assert (type(again), again.note, again.cv.n_splits) == (Tagged, {1, 2}, 2)
    assert vars(again).keys() == vars(model).keys() and repr(again.kernels) == repr(kernels)
    assert_array_equal(again.decision_function(X), model.decision_function(X))


def test_code_is_not_saved(tmp_path):
    model = smkl.fit(X, y, kernels=[Custom(np.inner, name="dots"), RBF(9.0)], lam=100)
    model.save(tmp_path / "custom")
    with pytest.raises(ValueError, match="functions="):
        smkl.load(tmp_path / "custom").predict(X)
    assert_array_equal(
        smkl.load(tmp_path / "custom", functions={"dots": np.inner}).decision_function(X),
        model.decision_function(X),
    )
    with pytest.warns(UserWarning, match="cv=KFold.*saved as None"):
        quick(smkl.SparseMKLClassifierCV, cv=KFold(2)).fit(X, y).save(tmp_path / "tuned")


def rewritten(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(
                name,
                json.dumps(json.loads(old.read(name)) | change)
                if name == "model.json"
                else old.read(name),
            )
    return target


def test_damaged_foreign_and_newer_files_are_explained(tmp_path):
    source, bad = FORMAT_1 / "classifier.smkl", tmp_path / "bad"
    whole = source.read_bytes()
    np.savez(tmp_path / "other.npz", x=np.ones(3))
    for content in (
        b"",
        whole[: len(whole) // 2],
        whole[:-5],
        pickle.dumps([1]),
        (tmp_path / "other.npz").read_bytes(),
        whole[:70] + bytes(20) + whole[90:],
    ):
        bad.write_bytes(content)
        with pytest.raises(ValueError, match="not a saved smkl model, or it is truncated"):
            smkl.load(bad)
    for change in (
        {"estimator": "load"},
        {"predictor": {"os.system": "true"}},
        {"attributes": {"fit": 1}},
    ):
        with pytest.raises(ValueError, match="not a saved smkl model"):
            smkl.load(rewritten(source, bad, change))
    with pytest.raises(ValueError, match="version 2, from a newer smkl"):
        smkl.load(rewritten(source, bad, {"format_version": 2}))


def test_a_failed_save_leaves_the_old_file_whole(tmp_path):
    model, path = smkl.fit(X, y), tmp_path / "model.smkl"
    model.save(path)
    before = path.read_bytes()
    model.extra_ = object()
    with pytest.raises(TypeError, match="cannot be saved"):
        model.save(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_custom_functions_are_told_apart_or_refused(tmp_path):
    one, two = lambda A, B: A @ B.T, lambda A, B: (A @ B.T + 1) ** 2
    with pytest.raises(ValueError, match="name of its own"):
        smkl.fit(X, y, kernels=[Custom(one), Custom(two)]).save(tmp_path / "model")
    model = smkl.fit(X, y, kernels=[Custom(one, name="one"), Custom(two, name="two")], lam=1000)
    model.save(tmp_path / "model")
    loaded = smkl.load(tmp_path / "model", functions={"one": one, "two": two})
    assert_array_equal(loaded.decision_function(X), model.decision_function(X))
    with pytest.raises(ValueError, match="functions="):
        smkl.load(tmp_path / "model", functions={"<lambda>": one}).predict(X)


def test_subclasses_are_saved_as_our_estimators_and_refused_as_kernels(tmp_path):
    class Narrow(RBF):
        pass

    @dataclass(kw_only=True)
    class Tagged(smkl.SparseMKLClassifier):
        tag: str = "mine"

    with pytest.raises(TypeError, match=r"Narrow cannot be saved.*Custom"):
        smkl.fit(X, y, kernels=[Narrow()]).save(tmp_path / "model")
    with pytest.raises(ValueError, match="no formula"):
        smkl.fit(X, y, kernels=[smkl.kernels.Kernel()])
    Tagged().fit(X, y).save(tmp_path / "model")
    assert type(smkl.load(tmp_path / "model")) is smkl.SparseMKLClassifier


@posix_only
def test_only_regular_files_are_used_and_a_draft_is_private(tmp_path, monkeypatch):
    model, target = smkl.fit(X, y), tmp_path / "model"
    os.mkfifo(tmp_path / "pipe")
    for work in (model.save, smkl.load):
        for path in (tmp_path / "pipe", tmp_path):
            with pytest.raises((ValueError, IsADirectoryError), match="not a regular file"):
                work(path)
    target.touch(0o640)
    modes = []
    monkeypatch.setattr(os, "fsync", lambda file: modes.append(os.fstat(file).st_mode & 0o777))
    model.save(target)
    assert (modes, target.stat().st_mode & 0o777) == ([0o600], 0o640)


def test_files_of_format_1_get_todays_attributes():
    regressor = smkl.load(FORMAT_1 / "stack_regressor.smkl")
    assert regressor.n_support_.tolist() == [len(regressor.support_)]
    assert abs(regressor.witness_.sum()) < 1e-9 < abs(regressor.witness_).sum()


def test_a_file_from_before_the_choice_of_solver_keeps_the_admm():
    model = smkl.load(FORMAT_1 / "zero_one.smkl")
    assert model.solver == "admm"
    refitted = clone(model).fit(X, y)
    assert_allclose(refitted.objective_, model.objective_, rtol=1e-4)
    assert_array_equal(refitted.given_up_, model.given_up_)


def damaged_copies(whole, random):
    yield from (whole[:end] for end in range(0, len(whole), 37))
    for _ in range(600):
        content, at = bytearray(whole), random.integers(len(whole))
        size = random.choice([1, 1, 4, 60])
        content[at : at + size] = random.choice([random.bytes(size), b"\xff" * size, b""])
        yield bytes(content)
    # Headers that lie, under valid checksums.
    with zipfile.ZipFile(io.BytesIO(whole)) as old:
        members = {name: old.read(name) for name in old.namelist()}
    for name in members:
        for pattern, lie in [
            (rb"\(\d+,", b"(99999999999,"),
            (rb"\(\d+,", b"(1,"),
            (rb"<f8", b"<f4"),
            (rb"'\W\w\d+'", b"'|O'"),
            (rb"\{", b"[" * 5000),
        ]:
            with zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
                for other, content in members.items():
                    new.writestr(
                        other,
                        re.sub(pattern, lie, content, count=1)
                        if other == name and b"NUMPY" in content[:8]
                        else content,
                    )
            yield stream.getvalue()


@pytest.mark.parametrize(
    "name",
    [
        name if name in ("classifier", "encoded") else pytest.param(name, marks=pytest.mark.slow)
        for name in RECORDED
    ],
)
def test_a_damaged_file_gives_the_right_model_or_a_clear_error(name, tmp_path):
    recorded = RECORDED[name]
    tracemalloc.start()
    try:
        for content in damaged_copies(
            (FORMAT_1 / f"{name}.smkl").read_bytes(), np.random.default_rng(0)
        ):
            (tmp_path / "bad").write_bytes(content)
            try:
                model = smkl.load(tmp_path / "bad")
            except ValueError as error:
                assert "truncated or damaged" in str(error)
            else:
                assert_allclose(
                    outputs(model, np.array(recorded["input"])), recorded["output"], rtol=1e-9
                )
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
