"""What makes the default fit and prediction quick must not change their results."""

import copy
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import make_classification
from sklearn.metrics.pairwise import laplacian_kernel, rbf_kernel
from sklearn.svm import SVC

import smkl
from smkl import _core
from smkl._status import progress_bar
from smkl.kernels import RBF, Laplacian, gram, per_feature

X, y = make_classification(1500, 8, n_informative=5, n_clusters_per_class=3, random_state=0)
IN_BLOCKS = "factors=0 smo_block=400 subsample=0.2"


@pytest.mark.parametrize("spread", [1, 30])
def test_kernels_that_are_squares_of_others_are_right(spread):
    gammas, rows = [0.125, 0.25, 1, 2, 3, 8, 16, 512], spread * X[:70]
    stack = gram([family(gamma) for family in (RBF, Laplacian) for gamma in gammas], rows)
    peers = [peer(rows, gamma=gamma) for peer in (rbf_kernel, laplacian_kernel) for gamma in gammas]
    assert_allclose(stack, peers, atol=1e-12)


def test_a_fit_in_blocks_from_a_subsample_is_the_svm_of_its_kernel(monkeypatch):
    whole = smkl.fit(X, y)
    monkeypatch.setenv("SMKL_PLAN", IN_BLOCKS)
    model = smkl.fit(X, y)
    assert model.status_ == "optimal"
    assert max(model.lower_bound_, whole.lower_bound_) <= min(model.objective_, whole.objective_)
    K = model.kernel_matrix(X)
    peer = SVC(kernel="precomputed", tol=1e-6).fit(K, y)
    assert_allclose(model.decision_function(X), peer.decision_function(K), atol=0.02)


@pytest.mark.parametrize(
    ("plan", "kernels"),
    [(IN_BLOCKS, None), ("streams_factors=1 interpolates=1", per_feature())],
    ids=["rows", "factors"],
)
def test_sixty_four_threads_and_a_recording_give_the_same_bits(plan, kernels, monkeypatch):
    monkeypatch.setenv("SMKL_PLAN", plan)
    one, many = (smkl.fit(X, y, kernels=kernels, n_threads=count) for count in (1, 64))
    _core.record_regions(True)
    recorded = smkl.fit(X, y, kernels=kernels, n_threads=64)
    work, longest, threads = _core.record_regions(False).reshape(-1, 3).T
    assert len(work) and (longest <= work + 1e-3).all() and (threads > 1).all()
    for other in many, recorded:
        assert (other.objective_, other.lower_bound_) == (one.objective_, one.lower_bound_)
        assert_array_equal(other.decision_function(X), one.decision_function(X))


@pytest.mark.parametrize("cls", [smkl.SparseMKLClassifier, smkl.AdditiveMKLClassifier])
def test_threads_share_a_model_from_its_first_prediction_on(cls):
    model = cls().fit(X[:300], y[:300])
    wanted = copy.deepcopy(model).decision_function(X[:200])
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(model.decision_function, X[:200, None]))
    assert_allclose(np.concatenate(found), wanted, atol=1e-12)
    assert not np.allclose(model.fit(X[300:600], y[300:600]).decision_function(X[:200]), wanted)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table])
def test_reading_only_the_chosen_columns_changes_nothing(convert):
    frame = pd.DataFrame(X[:400], columns=list("abcdefgh"))
    frame["a"] = pd.cut(frame["a"].where(frame["h"] < 2), 4, labels=list("wxyz"), ordered=False)
    frame["b"] = np.where(frame["b"] > 0, "high", None)
    frame["c"] = pd.to_datetime(1e9 + 1e7 * frame["c"], unit="s")
    frame["d"] = frame["d"] > 0
    model = smkl.AdditiveMKLClassifier(1, required=list("abcd")).fit(frame, y[:400])
    wanted = smkl._model.votes.outputs_on(
        smkl._estimators.parts.read(model, frame, y[:400], None), vars(model), (1, 1)
    )
    assert_array_equal(model.decision_function(convert(frame)), wanted[:, 0])
    with pytest.raises(ValueError, match="feature names"):
        model.predict(convert(frame[list("bacdefgh")]))


def test_progress_is_heard_within_the_root_and_the_clock_runs_between(capsys):
    samples = smkl._estimators.parts.read(model := smkl.SparseMKLClassifier(), X, y, None)
    problem, options, heard = model._pose(samples), _core.MklOptions(), []
    options.on_progress = lambda step: heard.append((step.iteration, step.solves, step.lower_bound))
    (result,) = _core.fit_path(problem.training.kernel_set, problem.groups[0], [options], (1, 99))
    assert {(0, 1), (0, 2)} <= {step[:2] for step in heard}
    assert max(step[2] for step in heard) <= result.objective
    with progress_bar(1, "nodes"):
        while "[00:00" in (shown := capsys.readouterr().err or "[00:00"):
            time.sleep(0.1)
    assert "0 nodes" in shown
