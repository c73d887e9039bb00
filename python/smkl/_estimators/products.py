"""Regression over products of kernels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin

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
    several,
)
from smkl._data.predictors import MonomialPredictor, ProductPredictor
from smkl._data.training import FeatureTraining, Training
from smkl._estimators.base import BaseMKL, Samples, history_of
from smkl._status import progress_bar, warn_about
from smkl._types import EMPTY, Array
from smkl.kernels import Linear, per_feature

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


@dataclass(repr=False, eq=False, kw_only=True)
class ProductKernelRegressor(RegressorMixin, BaseMKL):
    """Kernel ridge regression over all products of up to ``degree`` base kernels.

    This is the randomised mirror descent of Afkanpour et al., which samples the products and never
    lists them. ``kernels=None`` means a linear kernel on each column, which takes a fast path.

    ``lam`` is the ridge: the default suits noiseless targets, so raise it for noisy ones.
    ``degree_costs`` holds the paper's rho_d^2 for d = 0 ... degree. Each of ``max_iter`` steps, of
    size ``step``, draws ``batch_size`` products. ``prune`` keeps the most important ones, as many
    as did best on a fifth of the samples in a trial run without them. y is centred first.

    `interactions_` names the products, most important first, and `interaction_importances_` gives
    the root mean square of what each adds to the fitted values. `kernel_weights_` is each base
    kernel's share of that importance.
    """

    degree: int = 3
    lam: float = 1e-5
    degree_costs: Any = None
    step: float = 3.0
    batch_size: int = 32
    max_iter: int = 300
    prune: bool = False

    _rules = RULES | {
        "degree": DEGREE,
        "lam": POSITIVE,
        "degree_costs": NONE | several(POSITIVE),
        "step": POSITIVE,
        "batch_size": COUNT,
        "prune": FLAG,
    }

    def predict(self, X: Any) -> Array:
        """The predicted target of each sample."""
        return self._outputs(X) + self.intercept_[0]

    def _default_kernels(self) -> Any:
        return per_feature(Linear())

    def _fit(self, samples: Samples) -> None:
        y = as_vector(samples.y, "y")[samples.kept]
        weights = samples.kept_weights
        self.intercept_ = np.array([np.average(y, weights=weights if len(weights) else None)])
        costs = (
            EMPTY
            if self.degree_costs is None
            else as_vector(self.degree_costs, "degree_costs", self.degree + 1)
        )
        require_memory(
            8.0 * (self.degree + 3) * len(y) ** 2,
            "Regression over kernel products",
            "Use fewer samples.",
        )
        training = self._train(samples)
        monomials = _as_monomials(training)
        with progress_bar(self.verbose, "steps") as listener:
            options = _core.ProductOptions(
                self.degree,
                self.lam,
                costs,
                weights,
                self.step,
                self.batch_size,
                self.max_iter,
                self.prune,
                draw_seed(self.random_state),
                listener,
            )
            if monomials is None:
                result = _core.fit_products(
                    training.kernel_set, y - self.intercept_, options, self._runtime
                )
            else:
                result = _core.fit_monomials(
                    monomials.variables(samples.X[samples.kept]),
                    y - self.intercept_,
                    options,
                    self._runtime,
                )

        products = result.products
        factors = np.full((len(products), self.degree), -1)
        for row, product in zip(factors, products, strict=True):
            row[: len(product.factors)] = product.factors
        self._describe(training, factors, np.array([product.importance for product in products]))
        self.objective_, self.lower_bound_, self.gap_ = result.objective, -np.inf, np.inf
        self.status_, self.n_iter_ = result.status, self.max_iter
        warn_about(self.status_, [training.names[j] for j in result.indefinite_kernels])
        self.history_ = history_of([result.history])
        self.support_, self.dual_coef_ = samples.kept, result.alpha[None]
        if monomials is not None:
            self._predictor = replace(
                monomials,
                factors=factors,
                coefficients=np.array([product.coefficient for product in products]),
            )
            return
        chosen = self.chosen_kernels_ if len(self.chosen_kernels_) else np.arange(1)
        scales = np.where(factors >= 0, training.scales[factors], 1).prod(axis=1)
        self._predictor = ProductPredictor(
            training.basis(chosen, np.arange(len(y))),
            np.where(factors >= 0, np.searchsorted(chosen, factors), -1),
            scales * [product.weight for product in products],
            result.alpha,
        )

    def _describe(self, training: Training, factors: Array, importances: Array) -> None:
        names = self.kernel_names_ = list(training.names)
        self.kernel_scales_ = training.scales
        self.interactions_ = [tuple(names[j] for j in row if j >= 0) for row in factors]
        self.interaction_importances_ = importances
        # The floor keeps every kernel that prediction reads among the chosen ones.
        shares = np.broadcast_to(importances[:, None] + 1e-300, factors.shape)
        totals = np.bincount(factors[factors >= 0], shares[factors >= 0], len(names))
        self.kernel_weights_ = totals / (totals.sum() or 1)

    def _summary_rows(self) -> list[str]:
        pairs = zip(
            self.interactions_[:_SHOWN_IN_SUMMARY], self.interaction_importances_, strict=False
        )
        rows = [
            f"  {importance:8.4g}  {' * '.join(names) or 'constant'}" for names, importance in pairs
        ]
        hidden = len(self.interactions_) - len(rows)
        return [*rows, f"  and {hidden} more products"] if hidden else rows
