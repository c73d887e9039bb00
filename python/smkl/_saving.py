"""The saved-model format, which docs/saved-models.md describes."""

import json
import math
import os
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import smkl
from smkl._data.basis import FeatureBasis, StackBasis
from smkl._data.predictors import MachinePredictor, MonomialPredictor, ProductPredictor
from smkl._estimators.base import BaseMKL
from smkl._status import warn
from smkl.kernels._dictionaries import Dictionary
from smkl.kernels._families import FAMILIES, Columns, Custom

FORMAT_VERSION = 1

_MANIFEST = "model.json"
_PARTS = {"predictor": "_predictor", "calibration": "_calibration"}
# A file can name nothing but these, and the estimators.
_RECORDS: dict[str, Any] = {
    **FAMILIES,
    "feature_basis": FeatureBasis,
    "stack_basis": StackBasis,
    "machine_predictor": MachinePredictor,
    "product_predictor": ProductPredictor,
    "monomial_predictor": MonomialPredictor,
}
_RECORD_NAMES = {record: name for name, record in _RECORDS.items()}


def _custom_name(kernel: Custom) -> str:
    return getattr(kernel.function, "__name__", "custom")


class _Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            value = value.item()
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else {"float": str(value)}
        if isinstance(value, np.ndarray):
            return (
                {"objects": self.encode(value.tolist())}
                if value.dtype == object
                else {"array": self._store(value)}
            )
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
        if value is Columns.EACH:
            return {"each_column": None}
        if type(value) in _RECORD_NAMES:
            content = {field.name: getattr(value, field.name) for field in fields(value)}
            if isinstance(value, Custom):
                content["function"] = _custom_name(value)
            return {_RECORD_NAMES[type(value)]: self.encode_fields(content)}
        raise TypeError(f"A value of type {type(value).__name__} cannot be saved")

    def encode_fields(self, content: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.encode(value) for name, value in content.items()}

    def encode_parameter(self, name: str, value: Any) -> Any:
        try:
            return self.encode(value)
        except TypeError:
            if name not in ("cv", "scoring", "random_state"):
                raise
        warn(
            f"{name}={value!r:.60} is code, so it is saved as None. Prediction does not use it.",
            UserWarning,
        )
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


class _Reader:
    def __init__(
        self, archive: zipfile.ZipFile, functions: Mapping[str, Callable[..., Any]]
    ) -> None:
        self.archive = archive
        self.functions = functions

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
                    or _MissingFunction(name)
                )
            return _RECORDS[tag](**arguments)
        builders: dict[str, Callable[[Any], Any]] = {
            "float": float,
            "array": self._fetch,
            "objects": lambda items: np.array(items, dtype=object),
            "csr": self._sparse,
            "dictionary": lambda parts: Dictionary(parts[0], missing=parts[1]),
            "tuple": tuple,
            "dict": dict,
            "slice": lambda parts: slice(*parts),
            "each_column": lambda _: Columns.EACH,
        }
        return builders[tag](self.decode(content))

    def decode_fields(self, content: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.decode(value) for name, value in content.items()}

    def _fetch(self, name: str) -> Any:
        with self.archive.open(name) as member:
            array = np.lib.format.read_array(member, allow_pickle=False)
            member.read()  # Reaching the end checks the checksum.
        return array

    @staticmethod
    def _sparse(parts: list[Any]) -> Any:
        matrix = sp.csr_array(tuple(parts[:3]), shape=parts[3])
        matrix.check_format(full_check=True)
        return matrix


def _is_fitted_attribute(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")


def _write(model: BaseMKL, archive: zipfile.ZipFile) -> None:
    writer = _Writer(archive)
    state = vars(model)
    manifest = {
        "format": "smkl",
        "format_version": FORMAT_VERSION,
        "smkl_version": smkl.__version__,
        "estimator": next(
            c.__name__ for c in type(model).__mro__ if getattr(smkl, c.__name__, None) is c
        ),
        "parameters": {
            field.name: writer.encode_parameter(field.name, state[field.name])
            for field in fields(model)
        },
        "attributes": writer.encode_fields(
            {name: value for name, value in state.items() if _is_fitted_attribute(name)}
        ),
        **{key: writer.encode(state[name]) for key, name in _PARTS.items() if name in state},
    }
    archive.writestr(_MANIFEST, json.dumps(manifest, allow_nan=False))


def save(model: BaseMKL, path: str | os.PathLike[str]) -> None:
    """Write beside the target and then rename, so that a failure leaves the old file whole."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: the folder {target.parent} does not exist")
    draft = target.with_name(f".smkl-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                _write(model, archive)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _read(manifest: dict[str, Any], reader: _Reader) -> BaseMKL:
    estimators = {
        name: c
        for name in smkl.__all__
        if isinstance(c := getattr(smkl, name), type) and issubclass(c, BaseMKL)
    }
    model: BaseMKL = estimators[manifest["estimator"]](
        **reader.decode_fields(manifest["parameters"])
    )
    attributes = reader.decode_fields(manifest["attributes"])
    if not all(map(_is_fitted_attribute, attributes)) or not callable(
        predictor := reader.decode(manifest["predictor"])
    ):
        raise ValueError("it holds unknown attributes or no predictor")
    state = attributes | {"_predictor": predictor}
    if "calibration" in manifest:
        state["_calibration"] = reader.decode(manifest["calibration"])
    for name, value in state.items():
        setattr(model, name, value)
    return model


def load(
    path: str | os.PathLike[str], *, functions: Mapping[str, Callable[..., Any]] | None = None
) -> Any:
    """Read a model that ``model.save`` wrote. No code in the file is run.

    The functions of `Custom` kernels are not saved: give them in ``functions``, by the name of the
    kernel or of the function.
    """
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                manifest = json.loads(archive.read(_MANIFEST))
                if manifest["format"] != "smkl":
                    raise ValueError("it is in another format")
                if manifest["format_version"] <= FORMAT_VERSION:
                    return _read(manifest, _Reader(archive, functions or {}))
        except (
            zipfile.BadZipFile,
            zlib.error,
            OSError,
            EOFError,
            LookupError,
            TypeError,
            ValueError,
            AttributeError,
            RuntimeError,
        ) as error:
            raise ValueError(
                f"{path} is not a saved smkl model, or it is truncated or damaged: {error}"
            ) from error
    raise ValueError(
        f"{path} has format version {manifest['format_version']}, from a newer smkl; this one "
        f"reads up to version {FORMAT_VERSION}. Upgrade smkl."
    )
