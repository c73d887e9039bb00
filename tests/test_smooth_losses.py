"""The losses with a link, against scikit-learn's linear models, cvxpy and enumeration."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.metrics import log_loss

import oracles
import problems
import smkl
from smkl.kernels import Linear, gram, per_feature

X, y = problems.classification(0, n=60)
WEIGHTS = np.linspace(0.5, 2, 60)


def logistic(*kernels, **params):
    return smkl.SparseMKLClassifier(*kernels, loss="logistic", **params)


def conic_value(K, loss_of, machines, lam):
    beta, norms = cp.Variable(len(K), nonneg=True), 0
    outputs = np.ones((K.shape[1], 1)) @ cp.Variable((1, machines))
    for j, R in enumerate(map(oracles.root, K)):
        w = cp.Variable((R.shape[1], machines))
        outputs, norms = outputs + R @ w, norms + cp.quad_over_lin(w, beta[j]) / 2
    objective = norms + loss_of(outputs) + lam * cp.sum_squares(beta)
    return oracles.solve(cp.Minimize(objective), [cp.sum(beta) == 1])


@pytest.mark.parametrize("C", [0.01, 1, 100])
def test_one_linear_kernel_is_logistic_regression(C):
    model = logistic([Linear()], C=C, tol=1e-8).fit(X, y, WEIGHTS)
    peer = LogisticRegression(solver="newton-cholesky", tol=1e-12).fit(X, y, C * WEIGHTS)
    assert_allclose(model.predict_proba(X), peer.predict_proba(X), atol=1e-5)
    assert_allclose(model.decision_function(X), peer.decision_function(X), atol=1e-4)
    assert (model.predict(X) == peer.predict(X)).all() and model.link_ == "logit"


@pytest.mark.parametrize(("lam", "k"), [(0, 2), (1, 2), (10, 3)])
def test_the_logistic_certificate_agrees_with_enumeration_in_cvxpy(lam, k):
    K, signs = problems.stack(X)[:4], np.where(y == y.max(), 1, -1)

    def loss_of(outputs):
        return 3 * WEIGHTS @ cp.logistic(-cp.multiply(signs, outputs[:, 0]))

    best = min(conic_value(K[list(s)], loss_of, 1, lam) for s in combinations(range(4), k))
    model = logistic("precomputed", C=3, lam=lam, max_kernels=k).fit(K, y, WEIGHTS)
    assert model.status_ == "optimal" and model.lower_bound_ <= best * (1 + 1e-7)
    assert model.objective_ == pytest.approx(best, rel=1e-4)
    p = abs(model.witness_) / (3 * WEIGHTS)
    entropy = -3 * WEIGHTS @ (p * np.log(p) + (1 - p) * np.log1p(-p))
    d = K @ model.witness_ @ model.witness_
    beta = smkl.core.project_sparse_simplex(d / 4 / lam, k) if lam else np.eye(4)[d.argmax()]
    assert model.root_bound_ == pytest.approx(entropy - beta @ d / 2 + lam * beta @ beta, rel=1e-6)


def test_the_logistic_loss_works_on_paths_folds_workers_landmarks_and_in_files(tmp_path):
    whole = logistic(per_feature(), max_kernels=2).fit(X, y)
    path = smkl.path(X, y, kernels=per_feature(), loss="logistic", max_kernels=3)
    tuned = smkl.SparseMKLClassifierCV(
        per_feature(), loss="logistic", Cs=1, lams=1, max_kernels=2, scoring="neg_log_loss"
    ).fit(X, y)
    stacked = logistic("precomputed", normalize=True, max_kernels=2)
    stacked.fit(gram(per_feature(), (X - X.mean(axis=0)) / X.std(axis=0)), y)
    others = [
        logistic(per_feature(), max_kernels=2, **params).fit(X, y)
        for params in ({"n_jobs": 2}, {"rank": 60}, {"solver": "alternating", "init": "sdp"})
    ]
    for model in (path[1], tuned, stacked, *others[:2]):
        assert model.objective_ == pytest.approx(whole.objective_, rel=2e-4)
    assert others[2].lower_bound_ <= whole.objective_ <= others[2].objective_ * (1 + 1e-4)
    assert log_loss(y, tuned.predict_proba(X)) < -tuned.best_score_ < np.log(2)
    whole.save(tmp_path / "model.smkl")
    assert (smkl.load(tmp_path / "model.smkl").predict_proba(X) == whole.predict_proba(X)).all()


def test_a_loss_of_another_kind_of_target_is_refused():
    with pytest.raises(ValueError, match="loss must be"):
        smkl.fit(X, y, loss="squared")
    with pytest.raises(ValueError, match="loss must be"):
        smkl.SparseMKLRegressor(loss="logistic").fit(X, y)
    with pytest.raises(ValueError, match="logistic loss has only"):
        logistic(init="soc").fit(X, y)
    assert not hasattr(smkl.fit(X, y), "predict_proba")


@pytest.mark.parametrize("plan", ["factors=0", "factors=0 ridge_landmarks=8", "factors=1"])
@pytest.mark.parametrize("C", [0.1, 100])
def test_one_linear_kernel_is_the_multinomial_and_the_poisson_model(C, plan, monkeypatch):
    monkeypatch.setenv("SMKL_PLAN", plan)
    labels = np.digitize(X[:, 0] + X[:, 1] / 2 + np.sin(9 * X[:, 2]) / 2, [-1, 0, 0.7])
    model = logistic([Linear()], C=C, tol=1e-7).fit(X, labels, WEIGHTS)
    peer = LogisticRegression(tol=1e-12, max_iter=9999).fit(X, labels, C * WEIGHTS)
    assert_allclose(model.predict_proba(X), peer.predict_proba(X), atol=1e-3)
    assert (model.status_, model.link_) == ("optimal", "softmax")
    assert abs(model.witness_.sum(axis=0)).max() + abs(model.witness_.sum(axis=1)).max() < 1e-10 * C
    rates = labels / WEIGHTS
    model = smkl.SparseMKLRegressor([Linear()], loss="poisson", C=C, tol=1e-7).fit(
        X, rates, WEIGHTS
    )
    peer = PoissonRegressor(alpha=1 / C / WEIGHTS.sum(), solver="newton-cholesky", tol=1e-12).fit(
        X, rates, WEIGHTS
    )
    assert_allclose(model.predict(X), peer.predict(X), rtol=1e-3)
    assert model.score(X, rates, WEIGHTS) == pytest.approx(peer.score(X, rates, WEIGHTS), rel=1e-4)


@pytest.mark.parametrize("loss", ["softmax", "poisson"])
def test_the_softmax_and_poisson_certificates_agree_with_enumeration_in_cvxpy(loss):
    K, labels = problems.stack(X)[:4], np.digitize(X[:, 0] + X[:, 1] ** 2, [0, 1.5])

    def loss_of(outputs):
        if loss == "softmax":
            own = cp.sum(cp.multiply(outputs, np.eye(3)[labels]), axis=1)
            return 3 * WEIGHTS @ (cp.log_sum_exp(outputs, axis=1) - own)
        saturated = labels * np.log(labels.clip(1)) - labels
        return (
            3 * WEIGHTS @ (cp.exp(outputs[:, 0]) - cp.multiply(labels, outputs[:, 0]) + saturated)
        )

    machines = 3 if loss == "softmax" else 1
    best = min(conic_value(K[list(s)], loss_of, machines, 1) for s in combinations(range(4), 2))
    model = logistic() if loss == "softmax" else smkl.SparseMKLRegressor(loss=loss)
    model.set_params(kernels="precomputed", C=3, max_kernels=2).fit(K, labels, WEIGHTS)
    assert model.status_ == "optimal" and model.lower_bound_ <= best * (1 + 1e-7)
    assert model.objective_ == pytest.approx(best, rel=1e-4)
