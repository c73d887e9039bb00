"""A fitted model as an ONNX graph, which takes the same steps as its predictor."""

from functools import partial, reduce
from itertools import combinations
from typing import Any

import numpy as np

from smkl import _core
from smkl._data.cells import Column
from smkl._data.features import as_dense
from smkl._data.levels import Levels
from smkl._data.text import MARKS
from smkl._kernels.binned import FittedBinned
from smkl._kernels.families import Custom, Spectrum
from smkl._model.onnx_graph import Graph, Tensor
from smkl._model.onnx_kernels import kernel_rows, looked_up
from smkl._model.predictors import MachinePredictor, Predictor, SumPredictor
from smkl._model.state import State, has_pairs
from smkl._model.terms import TermPredictor
from smkl._model.view_predictor import ViewPredictor
from smkl._types import DEFAULT_RUNTIME, Array


def _parts_of(name: str, predictor: Predictor) -> list[Any]:
    """Refuses what no graph can hold."""
    inner = predictor.inner if isinstance(predictor, ViewPredictor) else predictor
    if not isinstance(inner, MachinePredictor | SumPredictor | TermPredictor):
        raise ValueError(f"to_onnx does not take a {name}, whose kernels do not add up")
    if predictor.reads_stack:
        raise ValueError(
            "to_onnx needs a model on features, and this one's kernels are precomputed"
        )
    for basis, j in predictor.places():
        if isinstance(kernel := basis.kernels[j], Custom | Spectrum):
            raise ValueError(
                f"to_onnx cannot export the {type(kernel).__name__} kernel {kernel.name!r}"
            )
    return inner.parts if isinstance(inner, SumPredictor) else [inner]


def _column_names(state: State) -> list[str] | None:
    """Distinct, and never empty. None for an array."""
    given = state.get("feature_names_in_", state.get("column_labels_in_"))
    if "view_columns_" in state:
        layout = state["view_columns_"].items()
        given = np.array(
            [
                f"{view}: {c}"
                for view, own in layout
                for c in (range(own) if isinstance(own, int) else own)
            ],
            object,
        )
    if given is None and not state["_predictor"].encoding.levels:
        return None
    names: dict[str, None] = {}
    for j, label in enumerate([""] * state["n_features_in_"] if given is None else given.tolist()):
        name = label or f"x{j}"
        while name in names:
            name += "_"
        names[name] = None
    return list(names)


def _level_numbers(g: Graph, levels: Levels, text: Tensor) -> Tensor:
    """As doubles, with NaN for an empty cell. Common spellings of each label are known too."""
    spellings = [
        *levels.labels,
        *(form(mark) for mark in sorted(MARKS) for form in (str, str.upper)),
    ]
    keys = list(dict.fromkeys(form.format(s) for s in spellings for form in ("{}", " {}", "{} ")))
    slots = levels.slots_of(Column("text", keys, np.arange(len(keys))))
    codes = [
        -2 if not key.strip() else slot for key, slot in zip(keys, slots.tolist(), strict=True)
    ]
    numbers = g.doubles(
        g("LabelEncoder", text, keys_strings=keys, values_int64s=codes, default_int64=-1)
    )
    return g("Where", g("Equal", numbers, -2.0), np.nan, numbers)


class _Columns:
    """The columns in use, as they come and as they are encoded."""

    def __init__(self, g: Graph, state: State, names: list[str] | None) -> None:
        self.g, self.predictor = g, state["_predictor"]
        self.encoding, self.used = self.predictor.encoding, self.predictor.columns_in_use
        sources = self.predictor.origins(self.used)
        if names is None:
            self.cells = g.columns(
                g.add_input("X", float, ["rows", state["n_features_in_"]]), sources
            )
        else:
            inputs = {}
            for source, j in sorted(
                dict(zip(sources.tolist(), self.used.tolist(), strict=True)).items()
            ):
                levels = self.encoding.levels.get(j)
                given = g.add_input(names[source], float if levels is None else object, ["rows", 1])
                inputs[source] = given if levels is None else _level_numbers(g, levels, given)
            self.cells = g("Concat", *(inputs[source] for source in sources.tolist()), axis=1)
        self.matrix, self.order = self._encoded()

    def of(self, columns: Any) -> Tensor:
        """Some encoded columns."""
        return self.g.columns(self.matrix, np.searchsorted(self.order, columns))

    def lack(self, span: range) -> Tensor:
        """Whether all of a view's cells are empty."""
        empty = self.g("IsNaN", self._given(np.intersect1d(span, self.used)))
        return self.g("Equal", self.g.row_sums(self.g.doubles(self.g("Not", empty))), 0.0)

    def _given(self, columns: Any) -> Tensor:
        return self.g.columns(self.cells, np.searchsorted(self.used, columns))

    def _slots(self, j: int) -> Tensor:
        empty = self.encoding.levels[j].slots_of(Column("text", [""], np.zeros(1, int)))
        return self.g(
            "Where", self.g("IsNaN", given := self._given([j])), empty.astype(float), given
        )

    def _plain(self) -> Tensor:
        g, values = self.g, self.cells
        if len(self.encoding.means):
            values = g(
                "Where", g("IsNaN", values), self.encoding.means[self.used].astype(float), values
            )
        if not isinstance(self.predictor, ViewPredictor) or not self.predictor.reader.rooted.any():
            return values
        reader = self.predictor.reader
        views = np.searchsorted(reader.starts, self.used, side="right") - 1
        members = (views[:, None] == np.unique(views)).astype(float)
        sizes = g("MatMul", g("MatMul", g("Abs", values), members), members.T)
        roots = g(
            "Mul", g("Sign", values), g("Sqrt", g("Div", g("Abs", values), g("Max", sizes, 1e-300)))
        )
        return g("Where", reader.rooted[views], roots, values)

    def _encoded(self) -> tuple[Tensor, Array]:
        """Those that come from the columns in use, and their rising positions among all."""
        g, encoding, blocks = self.g, self.encoding, []
        if not encoding.only_binned:
            blocks.append(self._plain())
            if len(gappy := np.intersect1d(encoding.gappy, self.used)):
                blocks.append(g.doubles(g("IsNaN", self._given(gappy))))
            for j in np.intersect1d(list(encoding.levels), self.used).astype(int).tolist():
                numbers = np.r_[np.arange(len(encoding.levels[j].shares)), -1]
                hits = g.doubles(g("Equal", self._slots(j), numbers.astype(float)))
                blocks.append(g("MatMul", hits, encoding.levels[j].indicators(numbers, False)))
        for j in np.intersect1d(encoding.binned, self.used).tolist():
            blocks.append(self._slots(j) if j in encoding.levels else self._given([j]))
        is_plain = not len(encoding.origins)
        order = self.used if is_plain else np.flatnonzero(np.isin(encoding.origins, self.used))
        return g("Concat", *blocks, axis=1), order


def _share(g: Graph, part: Any, j: int, columns: _Columns) -> Tensor:
    """What one kernel adds to each machine."""
    basis, kernel = part.basis, part.basis.kernels[j]
    x = columns.of(basis.columns_of(j))
    if isinstance(part, TermPredictor):
        return looked_up(g, kernel.bins, x, part.tables[j])
    machines, weights = (
        list(map(_core.Machine, part.supports, part.coefficients, part.intercepts)),
        part.weights[:, j],
    )
    if isinstance(kernel, FittedBinned):
        table_of = partial(_core.term_table, basis.kernel_set(), j, runtime=DEFAULT_RUNTIME)
        return looked_up(g, kernel.bins, x, weights[:, None] * list(map(table_of, machines)))
    own = list(kernel.columns or range(basis.vectors.shape[1]))
    z = as_dense(basis.vectors[:, own]).astype(float)
    scaling = (basis.center[own], basis.deviation[own]) if len(basis.center) else np.zeros((2, 1))
    rows = kernel_rows(g, kernel, x, z, scaling[0], np.where(scaling[1] > 0, scaling[1], 1))
    table = np.column_stack([np.bincount(m.support, m.coefficients, len(z)) for m in machines])
    return g("MatMul", rows, table * weights)


def _add_classes(g: Graph, outputs: Tensor, state: State) -> None:
    classes, size = state["classes_"], len(state["classes_"])
    scores = g("MatMul", outputs, np.array([[0.0, 1.0]])) if size == 2 else outputs
    if has_pairs(state):
        first, second = np.eye(size)[np.array(list(combinations(range(size), 2))).T]
        votes = g(
            "Add",
            g("MatMul", g.doubles(g("Greater", outputs, 0.0)), second - first),
            first.sum(axis=0),
        )
        margins = g("MatMul", outputs, second - first)
        scores = g("Add", votes, g("Div", margins, g("Add", g("Mul", g("Abs", margins), 3.0), 3.0)))
    logs = scores if "link_" in state else None
    if (table := state.get("_calibration")) is not None:
        logs = g("Add", g("MatMul", outputs, table[:-1]), table[-1])
    elif size > 2 and state.get("link_") == "logit":
        softplus = g("Log", g("Add", g("Exp", g("Neg", g("Abs", outputs))), 1.0))
        logs = g("Sub", g("Min", outputs, 0.0), softplus)
    if logs is None:
        g.add_output(
            "scores",
            *(
                (g.columns(outputs, 0), float, ["rows"])
                if size == 2
                else (scores, float, ["rows", size])
            ),
        )
    kind = {"i": np.int64, "u": np.int64, "f": float, "b": bool}.get(classes.dtype.kind, object)
    labels = classes.astype(str).astype(object) if kind is object else classes.astype(kind)
    g.add_output(
        "label", g("Gather", labels, g("ArgMax", scores, axis=1, keepdims=0)), kind, ["rows"]
    )
    if logs is not None:
        g.add_output("probabilities", g("Softmax", logs, axis=1), float, ["rows", size])


def to_onnx(name: str, state: State) -> Any:
    predictor, names = state["_predictor"], _column_names(state)
    parts = _parts_of(name, predictor)
    columns = _Columns(g := Graph(names or ["X"]), state, names)
    shares = [_share(g, part, j, columns) for part in parts for j in range(part.basis.n_chosen)]
    if (
        isinstance(predictor, ViewPredictor)
        and len(spans := list(predictor.reader.spans.values())) > 1
    ):
        each = zip(predictor.views, predictor.means, shares, strict=True)
        shares = [g("Where", columns.lack(spans[view]), mean, share) for view, mean, share in each]
    outputs: Any = reduce(partial(g, "Add"), shares, sum(part.intercepts for part in parts))
    if "classes_" in state:
        _add_classes(g, outputs, state)
    elif "n_targets_" in state:
        g.add_output("prediction", outputs, float, ["rows", state["n_targets_"]])
    else:
        outputs = g("Exp", outputs) if state.get("link_") == "log" else outputs
        g.add_output("prediction", g.columns(outputs, 0), float, ["rows"])
    return g.finished(name)
