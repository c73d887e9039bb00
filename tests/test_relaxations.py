"""The conic relaxations: their order, their agreement with the native bound, and their failures."""

import subprocess
import sys
from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

import oracles
import problems
import smkl


@pytest.mark.parametrize("seed", range(6))
def test_relaxations_are_ordered(seed):
    X, y = problems.classification(seed, n=24, n_classes=3 if seed == 5 else 2)
    K = problems.stack(X)
    params = {"C": [1, 10][seed % 2], "lam": [0, 1, 30][seed % 3], "max_kernels": 1 + seed // 3}
    value = {
        name: smkl.lower_bound(K, y, relaxation=name, tol=1e-5, **params).value
        for name in ("soc", "soc_random", "sdp3", "sdp")
    }
    value["optimum"] = oracles.brute_force(K, y, *params.values())
    for low, high in [
        ("soc", "soc_random"),
        ("soc_random", "sdp"),
        ("soc", "sdp3"),
        ("sdp3", "sdp"),
        ("sdp", "optimum"),
    ]:
        assert value[low] <= value[high] * (1 + 1e-5)
    through_scs = smkl.lower_bound(K, y, solver="SCS", **params)
    assert (through_scs.status, through_scs.solver) == ("optimal", "SCS")
    assert through_scs.value == pytest.approx(value["sdp"], rel=1e-4)


def test_adding_minors_lazily_equals_imposing_all_of_them():
    X, y = problems.classification(0, n=14)
    K = problems.stack(X)
    theta, gamma, beta = cp.Variable((1, 1)), cp.Variable((14, 1)), cp.Variable(5, nonneg=True)
    whole = cp.bmat([[theta, gamma.T], [gamma, sum(beta[j] * K[j] for j in range(5))]])
    minors = [whole[[0, a, b]][:, [0, a, b]] >> 0 for a, b in combinations(range(1, 15), 2)]
    loss = cp.sum(cp.pos(1 - cp.multiply(y, gamma[:, 0] + cp.Variable())))
    value = oracles.solve(
        cp.Minimize(3 * loss + theta[0, 0] / 2 + cp.sum_squares(beta)), [cp.sum(beta) == 1, *minors]
    )
    assert smkl.lower_bound(K, y, C=3, max_kernels=None, relaxation="sdp3").value == pytest.approx(
        value, rel=1e-5
    )


def test_diagonal_relaxation_equals_the_full_one_for_commuting_kernels():
    random = np.random.default_rng(0)
    vectors = np.linalg.qr(random.standard_normal((30, 30)))[0]
    K = np.array(
        [
            vectors * (random.random(30) ** 3 * (random.random(30) < 0.7)) @ vectors.T
            for _ in range(4)
        ]
    )
    y = np.arange(30) % 2
    diagonal = smkl.lower_bound(K, y, max_kernels=2, relaxation="diagonal")
    assert diagonal.value == pytest.approx(smkl.lower_bound(K, y, max_kernels=2).value, rel=1e-4)
    with pytest.raises(ValueError, match="simultaneously diagonalisable"):
        smkl.lower_bound(problems.stack(vectors[:, :4]), y, relaxation="diagonal")


@pytest.mark.parametrize("relaxation", ["soc", "sdp"])
def test_an_inaccurate_solve_is_reported_and_its_value_still_holds(relaxation):
    X, y = problems.classification(1, n=24)
    K = problems.stack(X)
    with pytest.warns(ConvergenceWarning, match="SCS did not solve"):
        rough = smkl.lower_bound(
            K,
            y,
            relaxation=relaxation,
            solver="SCS",
            solver_options={"eps_abs": 0.1, "eps_rel": 0.1},
        )
    assert rough.status == "inaccurate"
    assert rough.value <= smkl.lower_bound(K, y, relaxation=relaxation, tol=1e-6).value


def test_a_failed_solve_gives_no_bound():
    X, y = problems.classification(1, n=12)
    with pytest.warns(ConvergenceWarning, match="There is no bound"):
        bound = smkl.lower_bound(problems.stack(X), y, solver="OSQP")
    assert (bound.status, bound.value) == ("failed", -np.inf)


def test_a_relaxation_that_cannot_fit_is_refused_with_an_estimate():
    with pytest.raises(MemoryError, match=r"about [\d,]+ GB.*solver=None"):
        smkl.lower_bound(np.eye(2000)[None], np.arange(2000) % 2, solver="CLARABEL")


@pytest.mark.parametrize("name", ["soc", "soc_random", "sdp3", "sdp"])
def test_init_starts_from_the_largest_indicators(name):
    X, y = problems.classification(2, n=30)
    K, params = problems.stack(X), {"lam": 20, "max_kernels": 2}
    bound = smkl.lower_bound(K, y, relaxation=name, **params)
    kept = np.argsort(-bound.kernel_weights)[:2]
    assert bound.selection[kept].min() >= np.delete(bound.selection, kept).max() - 1e-4
    start = np.zeros(5)
    start[kept] = bound.kernel_weights[kept] / bound.kernel_weights[kept].sum()
    named, given = (
        smkl.fit(
            K, y, kernels="precomputed", solver="alternating", init=init, random_state=0, **params
        )
        for init in (name, start)
    )
    assert named.history_ == given.history_
    regressor = smkl.SparseMKLRegressor(problems.KERNELS, solver="alternating", init=name, **params)
    assert np.isfinite(regressor.fit(*problems.regression(2, n=30)).objective_)


def test_cvxpy_and_matplotlib_load_only_when_needed():
    code = "import smkl, sys; smkl.fit([[0], [1]], [0, 1]); "
    code += "print({'cvxpy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
