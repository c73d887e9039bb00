"""The additive estimators' promises, and the binned kernel behind them."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge
from sklearn.utils.estimator_checks import check_estimator

import smkl
from hostile import PLANS
from smkl import AdditiveMKLClassifier, AdditiveMKLRegressor
from smkl.kernels import RBF, Binned, Dictionary, Linear, gram, per_feature

TARGETS = ["two classes", "three classes", "squared", "poisson"]


def raw_table(n=300, seed=0):
    random = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "price": np.where(random.random(n) < 0.15, np.nan, random.lognormal(size=n)),
            "ward": random.choice(["north", "south", "east", None], n),
            "noise": random.normal(size=n),
            "hour": random.integers(0, 24, n),
            "seen": pd.Timestamp("2024-01-01") + pd.to_timedelta(random.integers(0, 900, n), "D"),
            "flag": random.random(n) < 0.4,
        }
    )
    signal = np.log(X["price"].fillna(4)) + 1.5 * (X["ward"] == "south") + np.sin(X["hour"] / 3)
    return X, signal.to_numpy() + random.normal(size=n) / 2


X, SIGNAL = raw_table()


def posed(target, signal=SIGNAL, **params):
    if target in ("squared", "poisson"):
        y = signal if target == "squared" else np.floor(np.exp(signal / 2))
        return AdditiveMKLRegressor(loss=target, **params), y
    edges = [1.0] if target == "two classes" else [0.0, 1.5]
    return AdditiveMKLClassifier(**params), np.array(["low", "mid", "top"])[
        np.digitize(signal, edges)
    ]


def fitted(target, table=X, weights=None, **params):
    model, y = posed(target, **params)
    return model.fit(table, y, weights)


def axis_weights(term, axis, column):
    """What each entry of a term's axis counts for in each row, from its public fields alone."""
    if (levels := term.levels[axis]) is not None:
        labels = column.fillna("").where(~column.isin(term.pooled[axis]), "(other)")
        return (labels.to_numpy()[:, None] == np.array(levels, object)).astype(float)
    if term.kinds[axis] == "date":
        column = (column - pd.Timestamp(0)).dt.total_seconds()
    x, knots = column.to_numpy(float), term.knots[axis]
    hats = [np.interp(x, knots, unit) for unit in np.eye(len(knots))]
    return np.c_[np.nan_to_num(np.transpose(hats)), np.isnan(x)]


def by_lookup(model, table):
    total = model.intercept_
    for term in model.terms_:
        weights = [axis_weights(term, a, table[name]) for a, name in enumerate(term.features)]
        formula = "na,a...->n..." if len(weights) == 1 else "na,nb,ab...->n..."
        total = total + np.einsum(formula, *weights, term.values).reshape(len(table), -1)
    return total


@pytest.mark.parametrize("interactions", [False, True])
@pytest.mark.parametrize("target", TARGETS)
def test_the_proof_agrees_with_enumeration(target, interactions):
    params = {"C": 2.0, "interactions": interactions}
    model = fitted(target, max_features=2, n_best=3, max_nodes=None, **params)
    alone = sorted(
        (fitted(target, X[list(names)], max_features=None, **params).objective_, names)
        for names in combinations(X, 2)
    )
    assert (model.status_, model.order_proved_) == ("optimal", True)
    assert tuple(model.selected_features_) == alone[0][1] and model.lower_bound_ <= alone[0][0]
    found = [model.objective_, *(other.objective for other in model.alternatives_)]
    assert_allclose(found, [objective for objective, _ in alone[:3]], rtol=2e-4)


@pytest.mark.parametrize("target", TARGETS)
def test_every_plan_proves_the_same_columns(target, monkeypatch):
    own = fitted(target, max_features=2, C=1.0, interactions=True)
    for plan in PLANS.values():
        monkeypatch.setenv("SMKL_PLAN", plan)
        model = fitted(target, X.iloc[:, :4], max_features=2, C=1.0, interactions=True)
        assert model.status_ == "optimal", plan
        assert model.objective_ == pytest.approx(own.objective_, rel=1e-4), plan


@pytest.mark.parametrize("target", TARGETS)
def test_the_terms_are_the_whole_model_and_survive_a_file(target, tmp_path):
    model = fitted(target, max_features=None, interactions=True, C=30.0)
    assert any(len(term.features) == 2 for term in model.terms_)
    new = raw_table(seed=1)[0].assign(price=lambda t: 50 * t["price"] - 5, noise=np.nan)
    new.loc[:5, "ward"] = "unheard of"
    model.save(tmp_path / "model.smkl")
    for copy in (model, smkl.load(tmp_path / "model.smkl"), pickle.loads(pickle.dumps(model))):
        with pytest.warns(UserWarning, match="never saw"):
            assert_allclose(copy._outputs(new), by_lookup(copy, new), atol=1e-10)
        assert copy.summary() == model.summary()
    shares = np.atleast_3d(model.contributions(X)).sum(axis=1) + model.intercept_
    assert_allclose(shares, by_lookup(model, X), atol=1e-10)
    rebuilt = model.kernel_matrix(X, X.iloc[model.support_]) @ model.dual_coef_.T + model.intercept_
    assert_allclose(rebuilt, shares, atol=1e-8)


@pytest.mark.parametrize("target", TARGETS)
def test_whole_weights_are_repeated_rows_and_totals_are_kept(target):
    weights = np.random.default_rng(0).integers(0, 4, len(X))
    model, y = posed(target, max_features=3, tol=1e-7)
    repeated = posed(target, max_features=3, tol=1e-7)[0]
    repeated.fit(X.loc[X.index.repeat(weights)], y.repeat(weights))
    model.fit(X, y, weights)
    assert model.selected_features_ == ["price", "ward", "hour"] and model.C_ == repeated.C_
    assert_allclose(
        model._outputs(X) - model.intercept_, repeated._outputs(X) - repeated.intercept_, atol=5e-3
    )
    if hasattr(model, "classes_"):
        assert_allclose(weights @ model.predict_proba(X), weights @ (y[:, None] == model.classes_))
    else:
        assert weights @ model.predict(X) == pytest.approx(weights @ y, rel=1e-9)


@pytest.mark.parametrize("target", ["squared", "poisson"])
def test_units_and_containers_do_not_matter(target):
    model, y = posed(target, max_features=3, tol=1e-7)
    wanted = model.fit(X, y).predict(X)
    moved = X.assign(price=X["price"] * 1e6 + 3, hour=X["hour"] / 24)
    assert_allclose(model.fit(moved, y * 1e-4).predict(moved) * 1e4, wanted, atol=2e-3, rtol=1e-3)
    assert_allclose(model.fit(pl.from_pandas(X), y).predict(X), wanted, atol=1e-9)
    assert_array_equal(model.set_params(n_threads=1).fit(X, y).predict(X), wanted)
    numbers = X[["price", "hour", "noise"]].fillna(0).to_numpy()
    assert model.fit(numbers, y).objective_ == model.fit(sp.csr_array(numbers), y).objective_


@pytest.mark.parametrize("target", TARGETS)
def test_one_column_is_a_linear_model_on_the_kernels_features(target):
    values, vectors = np.linalg.eigh(gram(Binned(), X[["price"]])[0])
    features = vectors[:, values > 1e-9] * np.sqrt(values[values > 1e-9])
    assert features.var(axis=0).sum() == pytest.approx(1, abs=0.05)
    model, y = posed(target, C=2.0, tol=1e-8)
    model.fit(X[["price"]], y)
    if target == "squared":
        wanted = Ridge(1 / 2).fit(features, y).predict(features)
    elif target == "poisson":
        peer = PoissonRegressor(
            alpha=y.var() / y.mean() / 2 / len(y), solver="newton-cholesky", tol=1e-12
        )
        wanted = peer.fit(features, y).predict(features)
    else:
        peer = LogisticRegression(tol=1e-12, max_iter=5000).fit(features, y, np.full(len(y), 2.0))
        wanted = peer.predict_proba(features)
    found = getattr(model, "predict_proba", model.predict)(X[["price"]])
    assert_allclose(found, wanted, atol=1e-4)


def test_columns_that_matter_only_together_are_found():
    random = np.random.default_rng(0)
    A = random.normal(size=(1500, 14))
    y = (
        2 * np.sign(A[:, 3] * A[:, 9])
        + A[:, 0]
        + 0.3 * A[:, 1:3].sum(axis=1)
        + random.normal(size=1500)
    )
    model = AdditiveMKLRegressor(3, interactions=True, max_nodes=1).fit(A, y)
    assert model.get_support(indices=True).tolist() == [0, 3, 9] and model.swap_optimal_
    assert max(model.terms_, key=lambda term: term.importance).features == ("x3", "x9")


@pytest.mark.parametrize("interactions", [False, True])
def test_required_columns_come_on_top_and_workers_agree(interactions):
    params = {"max_features": 1, "required": ["hour"], "interactions": interactions, "C": 1.0}
    model = fitted("squared", **params)
    assert model.selected_features_ == ["price", "hour"] and model.status_ == "optimal"
    assert model.get_support().tolist() == [True, False, False, True, False, False]
    alone = fitted("squared", X[["price", "hour"]], **params)
    for other in (alone, fitted("squared", n_jobs=2, **params)):
        assert other.objective_ == pytest.approx(model.objective_, rel=1e-4)
    assert fitted("squared", time_limit=0, interactions=interactions).score(X, SIGNAL) > 0


def test_hostile_columns_are_binned_or_ignored():
    random = np.random.default_rng(0)
    table = X.assign(
        huge=random.choice([-1e308, 0, 1e308], len(X)),
        tiny=1e-310 * random.integers(0, 50, len(X)),
        coded=np.where(random.random(len(X)) < 0.3, -999, SIGNAL),
        once=np.arange(len(X)) == 7,
        blank=np.nan,
        same=4.0,
        gap=np.where(random.random(len(X)) < 0.5, np.nan, 1),
        key=[f"P{i}" for i in range(len(X))],
    )
    with pytest.warns(UserWarning, match="identifier"):
        model = fitted("squared", table, max_features=1, interactions=True)
    assert (model.selected_features_, model.status_) == (["coded"], "optimal")
    assert [name for name, how in model.encoded_columns_.items() if how == "ignored"] == [
        "blank",
        "same",
        "key",
    ]
    assert np.isfinite(
        fitted("two classes", table.drop(columns="key"), max_features=None).decision_function(
            table.drop(columns="key")
        )
    ).all()


def test_bad_input_gets_a_clear_error():
    for model, table, y, words in [
        (AdditiveMKLRegressor(loss="poisson"), X, SIGNAL, "at least 0.*holds -"),
        (AdditiveMKLRegressor(loss="poisson"), X, 0 * SIGNAL, "0 throughout"),
        (AdditiveMKLClassifier(), X, np.ones(len(X)), "class"),
        (AdditiveMKLRegressor(), X.assign(noise=np.inf), SIGNAL, "'noise' holds NaN or infinity"),
        (AdditiveMKLRegressor(interactions=True), np.eye(300), SIGNAL, "at most 200 columns"),
        (AdditiveMKLRegressor(max_features=0), X, SIGNAL, "max_features"),
        (AdditiveMKLRegressor(required="wart"), X, SIGNAL, "'ward'"),
        (smkl.SparseMKLRegressor([Binned()]), X, SIGNAL, "more than two columns"),
    ]:
        with pytest.raises(ValueError, match=words):
            model.fit(table, y)
    with pytest.raises(ValueError, match="n_bins"):
        Binned(256)


@pytest.mark.parametrize("loss", ["hinge", "logistic"])
@pytest.mark.parametrize("rank", [None, 300])
def test_binned_kernels_mix_with_others_as_their_matrices_do(loss, rank, tmp_path):
    kernels = Dictionary(
        [
            Binned(columns=["price"]),
            RBF(columns=["hour"]),
            Binned(8, columns=["ward", "seen"]),
            Linear(columns=["ward", "price"]),
        ]
    )
    y, new, params = SIGNAL > 1, raw_table(50, 1)[0], {"loss": loss, "max_kernels": 3, "tol": 1e-6}
    model = smkl.fit(X, y, kernels=kernels, rank=rank, **params)
    known, between = (gram(kernels, rows, X, standardize=True, normalize=True) for rows in (X, new))
    stacked = smkl.fit(known, y, kernels="precomputed", **params)
    assert model.objective_ == pytest.approx(stacked.objective_, rel=1e-5)
    model.save(tmp_path / "model.smkl")
    found = smkl.load(tmp_path / "model.smkl").decision_function(new)
    assert_allclose(found, stacked.decision_function(between), atol=0.03)


@pytest.mark.parametrize(("lam", "max_kernels"), [(0, None), (3, None), (1, 2)])
def test_a_kernel_with_two_groups_counts_towards_both(lam, max_kernels):
    random = np.random.default_rng(1)
    A = random.normal(size=(80, 4))
    y = A[:, 0] * A[:, 1] + A[:, 2] * A[:, 3] + A[:, 2]
    needs = [(j,) for j in range(4)] + list(combinations(range(4), 2))
    kernels = Dictionary(RBF(columns=own, group=tuple(map(str, own))) for own in needs)
    params = {"lam": lam, "max_kernels": max_kernels}
    model = smkl.SparseMKLRegressor(kernels, max_groups=2, **params).fit(A, y)
    best = min(
        smkl.SparseMKLRegressor(
            Dictionary(k for k in kernels if set(k.columns) <= set(two)), **params
        )
        .fit(A, y)
        .objective_
        for two in combinations(range(4), 2)
    )
    assert model.status_ == "optimal" and np.count_nonzero(model.group_weights_) <= 2
    assert model.objective_ == pytest.approx(best, rel=2e-4)
    with pytest.raises(ValueError, match="kernel of its own"):
        smkl.SparseMKLRegressor(kernels[1:], max_groups=2).fit(A, y)


def test_long_data_finds_the_planted_columns():
    table, signal = raw_table(60_000)
    model = AdditiveMKLClassifier(3).fit(table, signal > 3)
    assert (model.selected_features_, model.status_) == (["price", "ward", "hour"], "optimal")
    sparse = smkl.fit(
        table,
        signal > 3,
        kernels=per_feature(Binned(64)),
        loss="logistic",
        C=model.C_,
        lam=0,
        normalize=False,
    )
    assert sparse.objective_ == pytest.approx(model.objective_, rel=2e-4)


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("target", TARGETS)
def test_pictures_show_the_terms_and_keep_names_as_text(target):
    import matplotlib.pyplot as plt

    table = X.rename(columns={"price": r"$\frac{ 価格 $", "ward": "<b>ward</b>"})
    model = fitted(target, table, max_features=None, interactions=True, C=10.0)
    panels = smkl.plot.terms(model, most=30)
    assert len(panels) == len(model.terms_)
    (price,) = (p for p in panels if p.get_xlabel() == table.columns[0] and p.lines)
    assert_array_equal(price.lines[0].get_xdata(), model.terms_[0].knots[0])
    ax = smkl.plot.prediction(model, table, 3, most=4)
    ends = [bar.get_x() + bar.get_width() for bar in ax.patches]
    assert ends[-1] == pytest.approx(model._outputs(table[3:4]).max())
    for figure in (ax.figure, panels[0].figure):
        figure.draw_without_rendering()
        plt.close(figure)
    assert "<b>ward" not in model._repr_html_() and "<b>ward</b>" in model.summary()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "model",
    [AdditiveMKLClassifier(), AdditiveMKLRegressor(), AdditiveMKLRegressor(loss="poisson")],
    ids=repr,
)
def test_scikit_learns_checks_pass(model):
    # They ask for more digits than `tol` gives. Another test has the weights.
    exempt = {
        f"check_sample_weight_equivalence_on_{kind}_data": "tol" for kind in ("dense", "sparse")
    }
    results = check_estimator(model, expected_failed_checks=exempt, on_fail=None)
    assert not {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}


def test_a_table_of_identifiers_alone_is_refused_with_the_cause():
    frame = pd.DataFrame({"id": [f"p{i}" for i in range(60)]})
    with pytest.raises(ValueError, match="empty, constant or an identifier"):
        smkl.AdditiveMKLRegressor().fit(frame, np.arange(60))
