"""A runner-up of the search."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Alternative:
    """A support that came close to the best, at its own best weights.

    Parameters
    ----------
    names : tuple of str
        Its kernels, in the order of the candidates.
    weights : tuple of float
        Their weights.
    objective : float
        Its objective.

    Examples
    --------
    >>> import smkl
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = smkl.fit(X, y, kernels=smkl.kernels.per_feature(), max_kernels=1, n_best=2)
    >>> model.alternatives_[0].names
    ('rbf[x2]',)
    """

    names: tuple[str, ...]
    weights: tuple[float, ...]
    objective: float
