"""The saved-model format."""

import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn.model_selection import KFold

import problems
import smkl
from problems import ESTIMATORS, outputs, quick
from smkl.kernels import RBF, Custom, per_feature, per_group

X, y = problems.classification(0)
FORMAT_1 = Path(__file__).parent / "saved_models" / "format-1"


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


@pytest.mark.parametrize("name", ["classifier", "stack_regressor", "monomials", "products"])
def test_format_1_still_loads(name):
    """These files must never be regenerated: they stand for what users have on disk."""
    recorded = json.loads((FORMAT_1 / "outputs.json").read_text())[name]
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
