"""`smkl.load`."""

from collections.abc import Callable, Mapping
from typing import Any

from smkl._estimators.base import ESTIMATORS
from smkl._model.saving import FilePath, read_model, require_regular


def load(path: FilePath, *, functions: Mapping[str, Callable[..., Any]] | None = None) -> Any:
    """Read a model that ``model.save`` wrote. No code in the file is run.

    Parameters
    ----------
    path : str or path
        The file.
    functions : dict or None, default=None
        The functions of `smkl.kernels.Custom` kernels, which are not saved, by the name of the
        kernel or of the function.

    Returns
    -------
    estimator
        The fitted model.

    Examples
    --------
    >>> import smkl, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     smkl.fit([[0], [1]], ["no", "yes"]).save(f"{folder}/model.smkl")
    ...     print(smkl.load(f"{folder}/model.smkl").predict([[0.9]]))
    ['yes']
    """
    require_regular(path)
    with open(path, "rb") as file:
        return read_model(file, str(path), ESTIMATORS, functions or {})
