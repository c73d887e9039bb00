"""The file of a saved model, which docs/saved-models.md describes."""

import io
import json
import os
import secrets
import stat
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any, TypeAlias

from smkl._model.encoding import Reader, Writer, function_names
from smkl._model.migration import completed_attributes, completed_parameters
from smkl._model.predictors import Predictor
from smkl._model.state import State

FORMAT_VERSION = 1

FilePath: TypeAlias = str | os.PathLike[str]

_MANIFEST = "model.json"
_PARTS = {"predictor": "_predictor", "calibration": "_calibration"}
_ESSENTIAL = {"kernel_weights_", "kernel_names_", "support_", "intercept_", "status_", "objective_"}


def is_fitted_part(name: str) -> bool:
    return (name.endswith("_") and not name.startswith("_")) or name in _PARTS.values()


def require_regular(path: FilePath) -> None:
    if os.path.isdir(path):
        raise IsADirectoryError(f"{path} is a folder, not a regular file")
    if os.path.exists(path) and not os.path.isfile(path):
        raise ValueError(f"{path} is not a regular file, so it cannot hold a saved model")


@contextmanager
def _replacing(path: FilePath) -> Iterator[IO[bytes]]:
    """A draft beside the target that then takes its place, so a failure leaves the old file."""
    require_regular(path)
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: the folder {target.parent} does not exist")
    draft = target.with_name(f".smkl-{secrets.token_hex(8)}.tmp")
    old = target.stat() if target.exists() else None
    # Until it is whole, only the owner of an existing target may read its draft.
    mode = 0o666 if old is None else old.st_mode & 0o600
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if old is not None:
            mode = stat.S_IMODE(old.st_mode)
            try:
                if draft.stat().st_gid != old.st_gid:
                    os.chown(draft, -1, old.st_gid)
            except OSError:  # Not ours to give, or not mapped into this user namespace.
                mode &= ~stat.S_IRWXG
            draft.chmod(mode)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _write(
    writer: Writer, estimator: str, parameters: dict[str, Any], state: Mapping[str, Any]
) -> None:
    """The parameters are encoded already."""
    manifest = {
        "format": "smkl",
        "format_version": FORMAT_VERSION,
        "smkl_version": version("smkl"),
        "estimator": estimator,
        "parameters": parameters,
        "attributes": writer.encode_fields(
            {name: value for name, value in state.items() if name[0] != "_"}
        ),
        **{key: writer.encode(state[name]) for key, name in _PARTS.items() if name in state},
    }
    writer.archive.writestr(_MANIFEST, json.dumps(manifest, allow_nan=False))


def write_model(
    path: FilePath, estimator: str, parameters: Mapping[str, Any], state: Mapping[str, Any]
) -> None:
    with (
        _replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        writer = Writer(archive, function_names(parameters.get("kernels")))
        encoded = {name: writer.encode_parameter(name, value) for name, value in parameters.items()}
        _write(writer, estimator, encoded, state)


def as_bytes(
    estimator: str, parameters: Mapping[str, Any], state: Mapping[str, Any]
) -> tuple[bytes, set[str]]:
    """A file for a pickle, with the parameters that it holds exactly. Code raises a TypeError."""
    encoded = {}
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        writer = Writer(archive, None)
        for name, value in parameters.items():
            with suppress(TypeError):
                encoded[name] = writer.encode(value)
        _write(writer, estimator, encoded, state)
    return file.getvalue(), set(encoded)


def _state_in(manifest: dict[str, Any], reader: Reader) -> State:
    state = reader.decode_fields(manifest["attributes"])
    state |= {name: reader.decode(manifest[key]) for key, name in _PARTS.items() if key in manifest}
    if not (
        all(map(is_fitted_part, state))
        and state.keys() >= _ESSENTIAL
        and isinstance(state["_predictor"], Predictor)
    ):
        raise ValueError("it holds unknown attributes or no predictor")
    return completed_attributes(state)


def read_model(
    file: IO[bytes],
    title: str,
    estimators: Mapping[str, type],
    functions: Mapping[str, Callable[..., Any]],
    may_be_unfitted: bool = False,
) -> Any:
    try:
        size = file.seek(0, os.SEEK_END)
        with zipfile.ZipFile(file) as archive:
            if any(
                member.compress_size > size
                or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
                for member in archive.infolist()
            ):
                raise ValueError("its table of contents is wrong")
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] != "smkl":
                raise ValueError("it is in another format")
            if manifest["format_version"] <= FORMAT_VERSION:
                reader = Reader(archive, functions)
                name = manifest["estimator"]
                parameters = reader.decode_fields(manifest["parameters"])
                model = estimators[name](**completed_parameters(name, parameters))
                if manifest["attributes"] or not may_be_unfitted:
                    vars(model).update(_state_in(manifest, reader))
                return model
    except MemoryError:
        raise
    except Exception as error:  # Damage can trip zipfile, json and numpy in any of their ways.
        raise ValueError(
            f"{title} is not a saved smkl model, or it is truncated or damaged: {error}"
        ) from error
    raise ValueError(
        f"{title} has format version {manifest['format_version']}, from a newer smkl; this one "
        f"reads up to version {FORMAT_VERSION}. Upgrade smkl."
    )
