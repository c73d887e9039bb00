"""The paper's benchmark: its published values, and those of an independent prototype."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import smkl
import uci
from smkl.kernels import RBF, gram, paper, per_feature


@pytest.mark.parametrize("name", uci.NAMES)
def test_algorithm_1_bound_and_optimum(name, expected):
    split, params, values = uci.paper_split(name), uci.parameters(name), expected[name]
    start = uci.paper_start(params["max_kernels"])
    alternating = smkl.fit(
        split.X, split.y, kernels=paper(), solver="alternating", init=start, **params
    )
    assert alternating.objective_ == pytest.approx(values["alternating"]["objective"], rel=2e-4)
    assert_allclose(alternating.kernel_weights_, values["alternating"]["weights"], atol=1e-3)
    assert alternating.score(split.X_test, split.y_test) == pytest.approx(
        values["alternating"]["test_accuracy"], abs=2e-3
    )

    K = gram(paper(), split.X)
    bound = smkl.lower_bound(K, split.y, **params)
    assert bound.status == "optimal"
    assert bound.value == pytest.approx(values["sdp_bound"], rel=2e-4)
    for exact in (
        smkl.fit(K, split.y, kernels="precomputed", **params),
        smkl.fit(split.X, split.y, kernels=paper(), **params),
    ):
        assert exact.status_ == "optimal"
        assert exact.objective_ == pytest.approx(values["optimum"]["objective"], rel=2e-4)

    beta = np.array(values["published"]["weights"])
    svm = smkl.core.solve_svm(np.tensordot(beta, K, 1), split.y, params["C"])
    assert svm.objective + params["lam"] * beta @ beta == pytest.approx(
        values["published"]["objective"], rel=2e-4
    )


@pytest.mark.parametrize(
    ("relaxation", "name"),
    [("soc", name) for name in uci.NAMES if name != "spambase"]
    + [("sdp3", name) for name in ("iris", "wine", "parkinsons", "haberman")],
)
def test_conic_relaxations_reach_the_published_values(relaxation, name, expected):
    split = uci.paper_split(name)
    bound = smkl.lower_bound(
        gram(paper(), split.X), split.y, relaxation=relaxation, **uci.parameters(name)
    )
    assert bound.status == "optimal"
    assert bound.value == pytest.approx(expected[name]["published"][relaxation], rel=1e-3)


def test_thirty_single_feature_kernels(data_folder):
    split = uci.paper_split("breastcancer")
    model = smkl.fit(split.X, split.y, kernels=list(per_feature(RBF(0.5))))
    assert model.status_ == "optimal"
    assert model.objective_ == pytest.approx(59.851, rel=2e-4)
    assert model.root_bound_ == pytest.approx(53.174, rel=2e-4)
    assert_array_equal(model.chosen_kernels_, [20, 21, 27])


def test_the_row_order_is_regenerated(expected, data_folder):
    for order in json.loads((data_folder / "row-order.json").read_text()).values():
        assert_array_equal(uci.paper_order(len(order)), order)
