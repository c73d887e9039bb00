"""Values as JSON beside arrays in a zip archive, as docs/saved-models.md describes."""

import io
import math
import zipfile
from collections.abc import Callable, KeysView, Mapping, ValuesView
from contextlib import suppress
from dataclasses import fields
from typing import Any

import numpy as np
import scipy.sparse as sp

from smkl._data.encoding import Encoding
from smkl._data.levels import Levels
from smkl._data.view_reader import ViewReader
from smkl._kernels.binned import Bins, FittedBinned
from smkl._kernels.columns import Columns, Mask, as_columns
from smkl._kernels.dictionaries import Dictionary, as_mapping
from smkl._kernels.families import FAMILIES, Custom
from smkl._model.alternative import Alternative
from smkl._model.predictors import MachinePredictor, SumPredictor
from smkl._model.product_predictors import MonomialPredictor, ProductPredictor
from smkl._model.terms import TermPredictor
from smkl._model.view_predictor import ViewPredictor
from smkl._problem.feature_basis import FeatureBasis
from smkl._problem.stack_basis import StackBasis
from smkl._status import warn

# A file can name nothing but these, and the estimators.
_RECORDS: dict[str, Any] = {
    **FAMILIES,
    "bins": Bins,
    "fitted_binned": FittedBinned,
    "term_predictor": TermPredictor,
    "alternative": Alternative,
    "encoding": Encoding,
    "levels": Levels,
    "feature_basis": FeatureBasis,
    "stack_basis": StackBasis,
    "machine_predictor": MachinePredictor,
    "sum_predictor": SumPredictor,
    "view_predictor": ViewPredictor,
    "view_reader": ViewReader,
    "product_predictor": ProductPredictor,
    "monomial_predictor": MonomialPredictor,
}
_RECORD_NAMES = {record: name for name, record in _RECORDS.items()}


def function_names(kernels: Any) -> dict[int, str]:
    """For the id of each custom function, a name by which `load` can tell it from the others."""
    customs = (
        [k for k in kernels if isinstance(k, Custom)] if isinstance(kernels, list | tuple) else []
    )
    owners: dict[str | None, set[int]] = {}
    for kernel in customs:
        for name in (kernel.name, kernel._function_name):
            owners.setdefault(name, set()).add(id(kernel.function))
    names = {}
    for kernel in customs:
        if len(owners[kernel.name or kernel._function_name]) > 1:
            raise ValueError(
                f"Two Custom functions have the name {kernel.name or kernel._function_name!r}, "
                "so a load could not tell them apart. Give each kernel a name of its own."
            )
        unique = len(owners[kernel._function_name]) == 1
        names[id(kernel.function)] = kernel._function_name if unique else str(kernel.name)
    return names


def _without_containers(value: Any, names_columns: bool) -> Any:
    """Sets, and the Index and Series of any library, as lists and dicts that mean the same."""
    if names_columns and hasattr(value, "iloc"):  # A Series gives the columns of each view.
        value = as_mapping(value)
    if isinstance(value, Mask):
        return value.labels or value
    if isinstance(value, Mapping):
        return {
            key: _without_containers(as_columns(own) if names_columns else own, False)
            for key, own in value.items()
        }
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    if type(value) in (list, tuple):
        return type(value)(_without_containers(item, False) for item in value)
    if hasattr(value, "to_pylist") or hasattr(value, "to_list"):
        return value.to_list() if hasattr(value, "to_list") else value.to_pylist()
    return list(value) if isinstance(value, KeysView | ValuesView) else value


class Writer:
    def __init__(self, archive: zipfile.ZipFile, function_names: Mapping[int, str] | None) -> None:
        """Without names for functions, it refuses all that would not come back as it is."""
        self.archive = archive
        self.function_names = function_names

    def encode(self, value: Any) -> Any:
        if self.function_names is None and isinstance(value, Custom | Mask | np.ma.MaskedArray):
            raise TypeError(f"A {type(value).__name__} would not come back as it is")
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            value = value.item()
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else {"float": str(value)}
        if isinstance(value, np.ndarray):
            if value.dtype != object:
                return {"array": self._store(value)}
            if value.ndim == 1:
                return {"objects": self.encode(value.tolist())}
            return {"object_table": self.encode([value.ravel().tolist(), value.shape])}
        if sp.issparse(value):
            return {"csr": self.encode([value.data, value.indices, value.indptr, value.shape])}
        if isinstance(value, Dictionary):
            return {"dictionary": self.encode([list(value), value.missing])}
        if isinstance(value, list):
            return [self.encode(item) for item in value]
        if isinstance(value, tuple | range):
            return {"tuple": self.encode(list(value))}
        if isinstance(value, dict):
            return {"dict": [self.encode(list(pair)) for pair in value.items()]}
        if isinstance(value, slice):
            return {"slice": self.encode([value.start, value.stop, value.step])}
        if isinstance(value, Columns):
            return {"each_column" if value is Columns.EACH else "other_columns": None}
        if type(value) in _RECORD_NAMES:
            content = {field.name: getattr(value, field.name) for field in fields(value)}
            if isinstance(value, Custom):
                content["function"] = (self.function_names or {}).get(
                    id(value.function), value._function_name
                )
            return {_RECORD_NAMES[type(value)]: self.encode_fields(content)}
        raise TypeError(
            f"A value of type {type(value).__name__} cannot be saved, as a file holds no code. "
            "In place of a subclass of Kernel, use Custom or a built-in kernel. Samples can be "
            "saved if they are strings, arrays, or lists and dicts of such."
        )

    def encode_fields(self, content: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.encode(value) for name, value in content.items()}

    def encode_parameter(self, name: str, value: Any) -> Any:
        with suppress(TypeError):
            return self.encode(value)
        try:
            return self.encode(_without_containers(value, name == "views"))
        except TypeError:
            if name not in ("cv", "scoring", "random_state"):
                raise
        warn(f"{name}={value!r:.60} is code, so it is saved as None. Prediction does not use it.")
        return None

    def _store(self, array: Any) -> str:
        name = f"arrays/{len(self.archive.filelist)}.npy"
        with self.archive.open(name, "w", force_zip64=True) as member:
            np.lib.format.write_array(member, array, allow_pickle=False)
        return name


class _MissingFunction:
    """Stands in for the function of a custom kernel that `load` was not given."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, *_: Any) -> Any:
        raise ValueError(
            f"The model has a custom kernel; load it with functions={{{self.__name__!r}: ...}}"
        )


class Reader:
    def __init__(
        self, archive: zipfile.ZipFile, functions: Mapping[str, Callable[..., Any]]
    ) -> None:
        self.archive = archive
        self.functions = functions
        self.unread = set(archive.namelist())
        self.stand_ins: dict[str, _MissingFunction] = {}

    def decode(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.decode(item) for item in value]
        if not isinstance(value, dict):
            return value
        ((tag, content),) = value.items()
        if tag in _RECORDS:
            arguments = self.decode_fields(content)
            if tag == "custom":
                name = arguments["function"]
                arguments["function"] = (
                    self.functions.get(arguments["name"])
                    or self.functions.get(name)
                    or self.stand_ins.setdefault(name, _MissingFunction(name))
                )
            return _RECORDS[tag](**arguments)
        builders: dict[str, Callable[[Any], Any]] = {
            "float": float,
            "array": self._fetch,
            "objects": lambda items: np.array(items, dtype=object),
            "object_table": lambda parts: np.fromiter(parts[0], object).reshape(parts[1]),
            "csr": self._sparse,
            "dictionary": lambda parts: Dictionary(parts[0], missing=parts[1]),
            "tuple": tuple,
            "dict": dict,
            "slice": lambda parts: slice(*parts),
            "each_column": lambda _: Columns.EACH,
            "other_columns": lambda _: Columns.REST,
        }
        return builders[tag](self.decode(content))

    def decode_fields(self, content: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.decode(value) for name, value in content.items()}

    def _fetch(self, name: str) -> Any:
        # Memory follows the bytes that are really there, not what a header claims.
        self.unread.remove(name)
        content = self.archive.read(name)
        stream = io.BytesIO(content)
        version = np.lib.format.read_magic(stream)
        read_header = (
            np.lib.format.read_array_header_1_0
            if version == (1, 0)
            else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read_header(stream)
        if not dtype.itemsize or math.prod(shape) * dtype.itemsize != len(content) - stream.tell():
            raise ValueError(f"the header of {name} does not match its size")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)

    @staticmethod
    def _sparse(parts: list[Any]) -> Any:
        matrix = sp.csr_array(tuple(parts[:3]), shape=parts[3])
        matrix.check_format(full_check=True)
        return matrix
