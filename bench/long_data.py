"""Many rows: exact factors and landmarks, beside scikit-learn and whole kernels."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from sklearn.kernel_approximation import Nystroem
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer
from sklearn.svm import LinearSVC

import harness
import scale
import smkl
import uci
from harness import duration, in_fresh_process, memory_mb, ratio, table, timed
from smkl.kernels import RBF, per_feature, per_group

Data = tuple[uci.Array, uci.Array]
ROW_COUNTS = (10_000, 100_000, 1_000_000)


def planted(n: int, m: int, seed: int = 0) -> Data:
    """Columns 3, 6 and 7 set the label."""
    random = np.random.default_rng(seed)
    X = random.standard_normal((n, m))
    return X, np.sin(2 * X[:, 3]) + X[:, 6] ** 2 - 1 + X[:, 7] + 0.3 * random.standard_normal(n) > 0


def measure(model: Any, train: Data, test: Data) -> dict[str, Any]:
    before = memory_mb("VmRSS")
    seconds = timed(partial(model.fit, *train))[1]
    facts = {"seconds": seconds, "peak": memory_mb(), "used": memory_mb() - before}
    chosen = getattr(model, "chosen_kernels_", None)
    return facts | {
        "accuracy": model.score(*test),
        "status": getattr(model, "status_", ""),
        "gap": f"{model.gap_:.2%}" if hasattr(model, "gap_") else "",
        "chosen": "" if chosen is None else ", ".join(map(str, chosen)),
    }


def on_planted(model: Any, n: int, m: int) -> dict[str, Any]:
    return measure(model, planted(n, m), planted(20_000, m, seed=1))


def splines() -> Any:
    return make_pipeline(SplineTransformer(n_knots=12), LinearSVC())


_HEADER = ["work", "time", "peer", "ratio", "accuracy", "peer's", "status", "gap", "kernels"]
_HEADER += ["peer's", "peak MB", "MB used"]


def _row(label: str, own: dict[str, Any], peer: dict[str, Any]) -> list[Any]:
    return [
        label,
        *(duration(side["seconds"]) for side in (own, peer)),
        ratio(peer["seconds"] / own["seconds"]),
        *(f"{side['accuracy']:.2%}" for side in (own, peer)),
        *(own[key] for key in ("status", "gap", "chosen")),
        peer["chosen"],
        *(f"{own[key]:.0f}" for key in ("peak", "used")),
    ]


def rows() -> None:
    """Also draws the time against the rows."""
    models = {"smkl": smkl.SparseMKLClassifier(per_feature()), "splines + LinearSVC": splines()}
    seconds = []

    def race() -> Iterator[list[Any]]:
        for n in ROW_COUNTS:
            own, peer = (in_fresh_process(on_planted, model, n, 10) for model in models.values())
            seconds.append((own["seconds"], peer["seconds"]))
            yield _row(f"{n:,} x 10", own, peer)

    table("per_feature(), k = 3, beside SplineTransformer + LinearSVC", _HEADER, race())
    lines = {
        name: (ROW_COUNTS, times) for name, times in zip(models, np.transpose(seconds), strict=True)
    }
    harness.draw("time-against-rows", "Three of ten columns", "rows", "seconds", lines)


def landmarks() -> None:
    models = (
        smkl.SparseMKLClassifier([RBF(1 / 20)], rank=500, random_state=0),
        make_pipeline(Nystroem(gamma=1 / 20, n_components=500, random_state=0), LinearSVC()),
    )
    sides = (in_fresh_process(on_planted, model, 200_000, 20) for model in models)
    table("One RBF, rank=500, beside Nystroem + LinearSVC", _HEADER, [_row("200,000 x 20", *sides)])


def _split(X: Any, y: uci.Array) -> tuple[Data, Data]:
    held_out = np.arange(len(y)) % 5 == 0
    return (X[~held_out], y[~held_out]), (X[held_out], y[held_out])


def _adult(params: dict[str, Any]) -> dict[str, Any]:
    return measure(smkl.SparseMKLClassifier(**params), *_split(*uci.read_adult()))


def _single_cell(params: dict[str, Any]) -> dict[str, Any]:
    X, y, groups, _ = scale.single_cell_data()
    return measure(smkl.SparseMKLClassifier(per_group(groups), **params), *_split(X, y))


def whole_kernels() -> None:
    def race() -> Iterator[list[Any]]:
        for name, job, ranks in (
            ("Adult", _adult, [100]),
            ("single cells", _single_cell, [200, 800]),
        ):
            whole = in_fresh_process(job, {})
            for rank in ranks:
                own = in_fresh_process(job, {"rank": rank, "random_state": 0})
                yield _row(f"{name}, rank={rank}", own, whole)

    table("Landmarks, beside whole kernels", _HEADER, race())


if __name__ == "__main__":
    harness.main(__doc__, rows, landmarks, whole_kernels)
