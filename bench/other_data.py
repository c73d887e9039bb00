"""The squared loss beside himalaya, and the spectrum kernel beside strkernels."""

from functools import partial
from typing import Any

import numpy as np
from himalaya.kernel_ridge import MultipleKernelRidgeCV
from sklearn.metrics import r2_score
from strkernels import SpectrumStringKernel

import harness
import smkl
from harness import duration, ratio, side_by_side, table, timed
from smkl.kernels import RBF, Spectrum, gram, per_group

_SAMPLES, _VIEWS, _WIDTH = 800, 6, 10


def _ridge_row(n_targets: int) -> list[Any]:
    """Two of six views set the targets. Both sides get the same kernels, folds and ridges."""
    random = np.random.default_rng(0)
    X = random.standard_normal((_SAMPLES + 500, _VIEWS * _WIDTH))
    parts = [
        X[:, v * _WIDTH : (v + 1) * _WIDTH] @ random.normal(size=(_WIDTH, n_targets))
        for v in (1, 4)
    ]
    Y = np.tanh(parts[0] / 3) + np.sin(parts[1] / 3) + 0.5 * random.normal(size=parts[0].shape)
    kernels = per_group(np.arange(X.shape[1]) // _WIDTH, RBF())
    K, K_test = (gram(kernels, Z, X[:_SAMPLES], normalize=True) for Z in np.split(X, [_SAMPLES]))
    alphas = np.logspace(-2, 2, 5)
    search = {"alphas": alphas, "n_iter": 20, "progress_bar": False}
    models = (
        smkl.SparseMKLRegressorCV(
            "precomputed", loss="squared", Cs=list(1 / alphas), lams=1.0, max_kernels=None, cv=3
        ),
        MultipleKernelRidgeCV(
            "precomputed", solver_params=search, fit_intercept=True, cv=3, random_state=0
        ),
    )
    seconds = [timed(partial(model.fit, K, Y[:_SAMPLES]))[1] for model in models]
    scores = [f"{r2_score(Y[_SAMPLES:], model.predict(K_test)):.3f}" for model in models]
    return [f"{n_targets:,}", *map(duration, seconds), ratio(seconds[1] / seconds[0]), *scores]


def ridge() -> None:
    header = ["targets", "smkl", "himalaya", "ratio", "test R2", "himalaya's"]
    table("Multiple-kernel ridge with cross-validation", header, map(_ridge_row, (1, 1000)))


def spectrum() -> None:
    """strkernels adds up the lengths 1 to 3. It computes a tenth of the rows, and is charged five
    times that, as the matrix is symmetric."""
    random = np.random.default_rng(0)
    strings = np.array(["".join(random.choice(list("ACGT"), 60)) for _ in range(2000)])

    def ours() -> Any:
        return gram([Spectrum(length) for length in (1, 2, 3)], strings).sum(axis=0)

    wanted, seconds = timed(partial(SpectrumStringKernel(None, order=3), strings[:200], strings))
    (own,), peer = side_by_side(ours), 5 * seconds
    table(
        "The kernel of 2,000 DNA sequences of 60 letters",
        ["smkl", "strkernels", "ratio", "same values"],
        [[duration(own), duration(peer), ratio(peer / own), np.array_equal(ours()[:200], wanted)]],
    )


if __name__ == "__main__":
    harness.main(__doc__, ridge, spectrum)
