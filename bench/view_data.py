"""Real data sets with grouped columns, and the protocol for scoring models on them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import train_test_split

from uci import Array

NAMES = (
    "mfeat",
    "protfold",
    "sources3",
    "tcga_breast",
    "pbmc",
    "splice",
    "p53",
    "colon",
    "mice_hdl",
)


@dataclass(frozen=True)
class Grouped:
    X: Any
    y: Array
    groups: dict[str, Array]

    @property
    def is_regression(self) -> bool:
        return self.y.dtype.kind == "f"

    def split(self, seed: int) -> list[Array]:
        """At most 500 or 70% of the rows for training, and up to 1,000 others."""
        n = len(self.y)
        n_train = min(500, int(0.7 * n))
        return train_test_split(
            np.arange(n),
            train_size=n_train,
            test_size=min(1000, n - n_train),
            stratify=None if self.is_regression else self.y,
            random_state=seed,
        )

    def score(self, model: Any, X: Any, y: Array) -> float:
        """Accuracy, AUROC for two classes, or R^2."""
        if self.is_regression or len(np.unique(self.y)) > 2:
            return model.score(X, y)
        if hasattr(model, "decision_function"):
            return roc_auc_score(y, model.decision_function(X))
        return roc_auc_score(y, model.predict_proba(X)[:, 1])


def read(name: str) -> Grouped:
    data = np.load(Path(os.environ["SMKL_DATA"]) / "views" / f"{name}.npz")
    parts = ("X_data", "X_indices", "X_indptr")
    X = data["X"] if "X" in data else sp.csr_array(tuple(data[p] for p in parts), data["X_shape"])
    columns = np.split(data["group_columns"], data["group_starts"][1:-1])
    return Grouped(X, data["y"], dict(zip(data["group_names"].tolist(), columns, strict=True)))
