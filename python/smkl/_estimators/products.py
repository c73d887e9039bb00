"""Regression over products of kernels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from smkl import _core
from smkl._checks import (
    COUNT,
    DEGREE,
    FLAG,
    NONE,
    POSITIVE,
    RULES,
    as_vector,
    draw_seed,
    require_memory,
    runtime_for,
    several,
)
from smkl._estimators.base import BaseRegressor
from smkl._estimators.parts import Fit
from smkl._glossary import documented
from smkl._kernels.dictionaries import per_feature
from smkl._kernels.families import Linear
from smkl._model.attributes import history_of, kernel_state
from smkl._model.product_predictors import MonomialPredictor, ProductPredictor
from smkl._model.review import status_notices
from smkl._model.state import State
from smkl._problem.samples import Samples
from smkl._problem.training import FeatureTraining, Training
from smkl._status import Deadline, progress_bar
from smkl._types import EMPTY, Array

_SHOWN_IN_SUMMARY = 15


def _as_monomials(training: Training) -> MonomialPredictor | None:
    """The variables behind the base kernels, if each is linear in a single column."""
    if not isinstance(training, FeatureTraining):
        return None
    whole = training.whole
    kernels: list[Any] = whole.kernels
    if not all(isinstance(kernel, Linear) and len(kernel.columns or ()) == 1 for kernel in kernels):
        return None
    columns = np.array([kernel.columns[0] for kernel in kernels])
    multiplier = np.sqrt(training.scales * [kernel.gamma for kernel in kernels])
    center = np.zeros(len(columns))
    if len(whole.center):
        center, deviation = whole.center[columns], whole.deviation[columns]
        multiplier /= np.where(deviation > 0, deviation, 1)
    return MonomialPredictor(columns, center, multiplier, EMPTY, EMPTY)


def _describe(training: Training, factors: Array, importances: Array) -> State:
    # The floor keeps every kernel that prediction reads among the chosen ones.
    shares = np.broadcast_to(importances[:, None] + 1e-300, factors.shape)
    totals = np.bincount(factors[factors >= 0], shares[factors >= 0], len(training.names))
    return kernel_state(training, totals / (totals.sum() or 1)) | {
        "interactions_": [tuple(training.names[j] for j in row if j >= 0) for row in factors],
        "interaction_importances_": importances,
    }


def _product_predictor(
    training: Training, result: _core.ProductResult, factors: Array
) -> ProductPredictor:
    chosen = np.unique(factors[factors >= 0]) if (factors >= 0).any() else np.arange(1)
    scales = np.where(factors >= 0, training.scales[factors], 1).prod(axis=1)
    return ProductPredictor(
        training.basis(chosen, np.arange(len(result.alpha))),
        np.where(factors >= 0, np.searchsorted(chosen, factors), -1),
        scales * [product.weight for product in result.products],
        result.alpha,
    )


@documented
@dataclass(repr=False, eq=False, kw_only=True)
class ProductKernelRegressor(BaseRegressor):
    """Kernel ridge regression over all products of up to ``degree`` base kernels.

    This is the randomised mirror descent of Afkanpour et al., which samples the products and never
    lists them. y is centred first.

    Parameters
    ----------
    kernels : list of Kernel, "precomputed" or None
        The base kernels. None is a linear kernel on each column, which takes a fast path.
    degree : int
        The most factors in a product.
    lam : float
        The ridge. The default suits noiseless targets, so raise it for noisy ones.
    degree_costs : array of shape (degree + 1,) or None
        The paper's rho_d^2 for d = 0 ... degree.
    step : float
        The size of a step.
    batch_size : int
        The products that each step draws.
    max_iter : int
        The number of steps.
    prune : bool
        Keep few products. With the default kernels they are chosen by stepwise least squares, in
        place of the descent. Otherwise as many stay as did best on a fifth of the samples, in a
        trial run without them.

    Attributes
    ----------
    kernel_weights_ : ndarray of shape (q,)
        Each base kernel's share of the importances.
    interactions_ : list of tuple of str
        The products, most important first.
    interaction_importances_ : ndarray
        The root mean square of what each adds to the fitted values.

    Examples
    --------
    >>> import numpy as np, smkl
    >>> X = np.random.default_rng(0).normal(size=(80, 3))
    >>> model = smkl.ProductKernelRegressor(random_state=0).fit(X, X[:, 0] * X[:, 2])
    >>> model.interactions_[0]
    ('linear[x0]', 'linear[x2]')
    """

    degree: int = 3
    lam: float = 1e-5
    degree_costs: Any = None
    step: float = 3.0
    batch_size: int = 32
    max_iter: int = 300
    prune: bool = False

    _adds_kernels = False
    _rules = RULES | {
        "degree": DEGREE,
        "lam": POSITIVE,
        "degree_costs": NONE | several(POSITIVE),
        "step": POSITIVE,
        "batch_size": COUNT,
        "prune": FLAG,
    }

    def _default_kernels(self, views: dict[str, range] | None) -> Any:
        return per_feature(Linear())

    def _fit(self, samples: Samples, deadline: Deadline) -> Fit:
        y, weights = as_vector(samples.y, "y")[samples.kept], samples.kept_weights
        mean = np.average(y, weights=weights if len(weights) else None)
        given = self.degree_costs
        costs = EMPTY if given is None else as_vector(given, "degree_costs", self.degree + 1)
        purpose = "Regression over kernel products"
        require_memory(8.0 * (self.degree + 3) * len(y) ** 2, purpose, "Use fewer samples.")
        training = samples.train(runtime := runtime_for(self))
        monomials = _as_monomials(training)
        with progress_bar(self.verbose, "steps") as listener:
            steps = self.step, self.batch_size, self.max_iter
            seed = draw_seed(self.random_state)
            options = _core.ProductOptions(
                self.degree, self.lam, costs, weights, *steps, self.prune, seed, listener
            )
            if monomials is None:
                result = _core.fit_products(training.kernel_set, y - mean, options, runtime)
            else:
                variables = monomials.variables(samples.encoded.values)
                result = _core.fit_monomials(variables, y - mean, options, runtime)

        products = result.products
        factors = np.full((len(products), self.degree), -1)
        for row, product in zip(factors, products, strict=True):
            row[: len(product.factors)] = product.factors
        coefficients = np.array([product.coefficient for product in products])
        predictor = (
            _product_predictor(training, result, factors)
            if monomials is None
            else replace(monomials, factors=factors, coefficients=coefficients)
        )
        state: State = {
            **samples.attributes,
            **_describe(training, factors, np.array([p.importance for p in products])),
            "objective_": result.objective,
            "lower_bound_": -np.inf,
            "gap_": np.inf,
            "status_": result.status,
            "n_iter_": len(result.history),
            "history_": history_of([result.history]),
            "support_": samples.kept,
            "n_support_": np.array([len(y)]),
            "dual_coef_": result.alpha[None],
            "intercept_": np.array([mean]),
            "_predictor": replace(predictor, encoding=training.encoding),
        }
        culprits = [training.names[j] for j in result.indefinite_kernels]
        return Fit(state, status_notices(result.status, culprits, stiffness="raise lam"))

    def _summary_rows(self) -> list[str]:
        pairs = zip(
            self.interactions_[:_SHOWN_IN_SUMMARY], self.interaction_importances_, strict=False
        )
        rows = [
            f"  {importance:8.4g}  {' * '.join(names) or 'constant'}" for names, importance in pairs
        ]
        hidden = len(self.interactions_) - len(rows)
        return [*rows, f"  and {hidden} more products"] if hidden else rows
