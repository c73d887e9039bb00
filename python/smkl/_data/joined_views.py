"""Several views as the one table that kernels read."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl._data.features import Table
from smkl._data.views import Views, holds_views, spans_of
from smkl._kernels.columns import Header
from smkl._status import abridged
from smkl._types import Array


def _in_column_order(values: Any, name: str, given: Any, wanted: Any) -> Any:
    if (
        not isinstance(given, int)
        and not isinstance(wanted, int)
        and not np.array_equal(given, wanted)
    ):
        places = {label: place for place, label in enumerate(given)}
        if lacking := [str(label) for label in wanted if label not in places]:
            raise ValueError(f"View {name!r} lacks the columns {abridged(lacking, 5)} of the fit")
        if len(places) < len(given):
            raise ValueError(f"View {name!r} repeats column names, and has them in another order")
        return values[:, [places[label] for label in wanted]]
    if values.shape[1] != (width := wanted if isinstance(wanted, int) else len(wanted)):
        raise ValueError(f"View {name!r} has {values.shape[1]} columns, but had {width} in the fit")
    return values


class JoinedViews(Table):
    """All views side by side, in the layout of a fit if there is one. Sparse if any view is."""

    def __init__(self, X: Any, layout: dict[str, Any] | None = None) -> None:
        views = Views(X)
        own = views._layout()
        self.layout = own if layout is None else layout
        if unknown := [name for name in own if name not in self.layout]:
            raise ValueError(f"The model knows the views {list(self.layout)}, but not {unknown}")
        self.spans = spans_of(self.layout)
        self.absent = np.ones((len(views), len(self.spans)), dtype=bool)
        blocks = []
        for place, (name, span) in enumerate(self.spans.items()):
            if name in own:
                values, self.absent[:, place] = views._read(name)
                blocks.append(_in_column_order(values, name, own[name], self.layout[name]))
            else:
                blocks.append(sp.csr_array((len(views), len(span))))
        sparse = any(map(sp.issparse, blocks))
        super().__init__(
            sp.hstack(list(map(sp.csr_array, blocks)), "csr") if sparse else np.hstack(blocks)
        )
        self.index = views.index
        pairs = [
            (name, label)
            for name, labels in self.layout.items()
            for label in (range(labels) if isinstance(labels, int) else labels.tolist())
        ]
        self.header = Header(len(pairs), pairs, answer_to_last_level=True)
        self.header.names = [f"{name}: {label}" for name, label in pairs]

    def read(self, columns: Array | None = None) -> Any:
        for absent, (name, span) in zip(self.absent.T, self.spans.items(), strict=True):
            if absent.any() and (columns is None or np.isin(columns, span).any()):
                raise ValueError(
                    f"{absent.sum()} samples lack the view {name!r}. AutoMKLClassifier and "
                    "AutoMKLRegressor take such samples; other estimators need them imputed."
                )
        return super().read(columns)

    def _label(self, column: int) -> str:
        return repr(self.header.names[column])


def table_of(X: Any, layout: dict[str, Any] | None = None) -> Table:
    return JoinedViews(X, layout) if holds_views(X) else Table(X)
