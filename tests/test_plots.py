"""Each plot shows the numbers of its model."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import problems
import smkl

plt = pytest.importorskip("matplotlib.pyplot")

X, y = problems.classification(0, n=60)


@pytest.fixture(autouse=True)
def render_and_close():
    yield
    plt.gcf().canvas.draw()
    plt.close("all")


@pytest.mark.parametrize("cls", problems.ESTIMATORS)
def test_weights_and_bounds(cls):
    model = problems.quick(cls).fit(X, y)
    ax = smkl.plot.weights(model)
    assert_allclose(
        [bar.get_width() for bar in ax.patches],
        np.sort(model.kernel_weights_[model.chosen_kernels_])[::-1],
    )
    assert ax.get_yticklabels()[0].get_text() == model.kernel_names_[model.kernel_weights_.argmax()]
    lines = smkl.plot.bounds(model).lines
    assert_allclose(lines[0].get_ydata(), [step["objective"] for step in model.history_])
    assert len(lines) == 1 + np.isfinite(model.lower_bound_)


def test_weights_for_each_class():
    model = smkl.fit(*problems.classification(0, n_classes=3), multiclass="per_class")
    assert [text.get_text() for text in smkl.plot.weights(model).get_legend().get_texts()] == [
        "0",
        "1",
        "2",
    ]


def test_path():
    ax = smkl.plot.path(smkl.path(X, y, max_kernels=3, lam=10))
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(3)


def test_stability():
    found = smkl.stability_selection(X, y, n_subsamples=5, random_state=0)
    assert smkl.plot.stability(found).patches[0].get_width() == found.frequencies.max()


def test_learned_curves():
    model = smkl.fit(X, y, kernels=smkl.kernels.per_feature(), max_kernels=2)
    shares = model.contributions(X)
    for panel in smkl.plot.contributions(model, X):
        column = int(panel.get_xlabel()[1:])
        order = np.argsort(X[:, column])
        place = model.chosen_kernels_.tolist().index(column)
        assert_allclose(panel.lines[0].get_xydata(), np.c_[X[order, column], shares[order, place]])


def test_views_and_groups_under_awkward_names():
    views = {r"$\broken{": [0], "_hidden" + "x" * 300: [1, 2]}
    labels = problems.classification(0, n=60, n_classes=5)[1]
    model = smkl.AutoMKLClassifier(views).fit(X, labels)
    ax = smkl.plot.weights(model)
    assert_allclose(
        sorted(bar.get_width() for bar in ax.patches),
        sorted(filter(None, model.view_weights_.values())),
    )
    ax.figure.canvas.draw()
    panels = smkl.plot.contributions(model, X, plt.subplots()[1])
    assert [len(panel.lines) for panel in panels] == [6] * len(ax.patches)
    panels[0].figure.canvas.draw()
    ax = smkl.plot.path(
        smkl.path(X, y, kernels=smkl.kernels.per_group(views), max_groups=2, lam=50)
    )
    assert (ax.get_xlabel(), len(ax.get_legend().get_texts())) == ("max_groups", 2)


def test_levels_dates_and_empty_cells_are_drawn_as_themselves():
    ward = np.array(["$1 to $2", "b", None])[np.arange(len(X)) % 3]
    seen = np.datetime64("2020-01-01") + (100 * X[:, 1]).astype("m8[D]")
    table = pd.DataFrame(
        {"ward": ward, "dose": np.where(X[:, 2] > 1, np.nan, X[:, 0]), "seen": seen}
    )
    model = smkl.AverageMKLClassifier(smkl.kernels.per_feature()).fit(table, y)
    panels = {panel.get_xlabel(): panel for panel in smkl.plot.contributions(model, table)}
    shares = model.contributions(table)
    assert_allclose([bar.get_height() for bar in panels["ward"].patches], shares[[2, 0, 1], 0])
    assert_allclose(panels["dose"].lines[1].get_ydata(), shares[X[:, 2] > 1, 1][0])
    assert panels["seen"].lines[0].get_xdata()[0] == seen.min()
    panels["ward"].spines["bottom"].set_position(("outward", 5))  # This makes the ticks anew.
    with plt.rc_context({"svg.fonttype": "none"}):
        panels["ward"].figure.savefig(picture := io.StringIO(), format="svg")
    assert ">$1 to $2<" in picture.getvalue()
