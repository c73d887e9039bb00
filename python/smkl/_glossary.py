"""Parameters and attributes that mean the same in many classes, described once.

`documented` completes a class's numpydoc sections from here, so that `help` tells all.
"""

import inspect
import re
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)

_PARAMETERS = """
columns : sequence, slice or None
    The names or positions that the kernel sees, a slice of either, or a boolean mask. None is all
    of them. Integers are positions.
name : str or None
    Replaces the automatic name.
group : str, tuple of str or None
    Kernels with the same group count once towards ``max_groups``. None is a group of its own. A
    kernel with several needs all of them, and each must also have a kernel that needs no other.
per_column : bool
    Divide a numeric gamma by the number of columns.
gamma : float or "scale"
    ``"scale"`` takes it from the training data.
degree : int
    The exponent.
coef0 : float
    The constant term.
kernels : list of Kernel, "precomputed" or None
    The candidates. None is `smkl.kernels.default`. With ``"precomputed"``, X is a (q, n, n) array,
    a list or dict of matrices or a `KernelStack`, and (q, n_test, n_train) for prediction.
standardize : bool or "auto"
    Give each column zero mean and unit variance. ``"auto"`` is on for a `smkl.kernels.Dictionary`.
normalize : bool or "auto"
    Divide each kernel by mean(diagonal) - mean(entries). ``"auto"`` is as above.
cache_size : float
    Megabytes for kernel rows and factors, and at most 30% of the process's memory limit.
n_threads : int or None
    None follows ``OMP_NUM_THREADS``, or else the CPUs granted. Negative values count back from it.
random_state : int, numpy generator or None
    Seeds whatever is drawn: starts, landmarks, calibration folds and samples.
verbose : int
    1 shows a progress bar. 2 also prints the plan of each search, which is the route it takes.
class_weight : dict, "balanced" or None
    Multiplies C for each class, as in ``SVC``.
multiclass : {"shared", "per_class"}
    One set of kernels for an SVM on each pair of classes, or a set for each class against the rest.
probability : bool
    Calibrate ``predict_proba`` on the held-out outputs of five more fits.
loss : str
    For classes, ``"hinge"`` is an SVM, and ``"logistic"`` gives probabilities from the one fit.
    It is the softmax for more than two. ``"poisson"`` fits the log of a count's mean; for rates,
    ``sample_weight`` is the exposure. For other numbers,
    ``"epsilon_insensitive"`` is support vector regression.
    ``"squared"`` is kernel ridge with an intercept and ``alpha = 1 / C``, and ignores ``epsilon``.
    Under it y may have many columns, which share the kernels. ``n_targets_`` then counts them.
epsilon : float
    Errors up to this size cost nothing. It is in the units of y, and so is C.
C : float
    The SVM's cost of errors. Raise it to fit the training data more closely.
lam : float
    The penalty on the squared weights. Raise it to spread them more evenly.
max_kernels : int or None
    The most kernels to use. None is no limit.
max_groups : int or None
    The most groups of kernels to use. ``max_kernels`` applies too, unless it is None.
solver : {"exact", "alternating"}
    A search with a proof, or the paper's heuristic, Algorithm 1.
init : "random", array of shape (q,) or the name of a relaxation
    The start of Algorithm 1. The exact solver takes the last two kinds as a hint.
max_iter : int
    The most iterations; in sparse MKL, those of Algorithm 1.
patience : int
    Algorithm 1 stops after this many iterations without an improvement.
min_improvement : float
    The fall in the objective that Algorithm 1 counts as one.
tol : float
    The relative accuracy of ``objective_``, and the gap that counts as optimal.
max_nodes : int, "auto" or None
    The budget of the search. ``"auto"`` counts work, and does not depend on the clock.
    None is no limit.
time_limit : float or None
    Seconds for the whole call, shared among classes, folds and grid points. Each of those still
    finishes a first model.
Cs : float or sequence of float
    The values of C to try.
lams : float or sequence of float
    The values of lam to try.
views : dict, list of lists, sequence of labels or None
    The columns of each view, as for `smkl.kernels.per_group`. Absent ones are ignored, with a
    warning. `Views`, a dict of tables and MuData need none. Otherwise all columns are one view.
max_features : int or None
    The most columns to use. None is no limit.
interactions : bool
    Give pairs of the chosen columns terms too. X may then have at most 200 columns.
max_views : int or None
    The most views to use. None leaves the sparsity to the tuning.
remainder : {"group", "drop"}
    Whether the numeric columns that are in no view become a view named ``"remainder"``.
cv : int, splitter or iterable of splits
    As in ``GridSearchCV``. With a number, ``groups`` in ``fit`` keeps each group in one fold.
scoring : str, callable or None
    As in ``GridSearchCV``.
n_jobs : int or None
    Spreads one long proof over joblib's workers, and so over a Dask cluster. Each part of it gets
    the ``"auto"`` budget, or its share of ``max_nodes``.
required : name, list of names or None
    Kernels that are always available and do not count towards ``max_kernels``: by their name or
    position, by their group in ``per_group``, or by their column in ``per_feature``. Views are
    required by their name, and then do not count towards ``max_views``.
n_best : int
    How many of the best supports to find. The runners-up are in ``alternatives_``.
rank : int or None
    At most this many landmarks for each kernel, for data too long for whole kernels. The time is
    then linear in the samples, and the model predicts from its landmarks.
"""

# Each set of attributes goes with a parameter or a method that marks the classes that have it.
_ATTRIBUTES: dict[str, str] = {}
_ATTRIBUTES["cache_size"] = """
kernel_weights_ : ndarray of shape (q,), or (n_classes, q) under "per_class"
    The weight of each candidate. The model's kernel is the sum of weight times scale times kernel.
kernel_names_ : list of str
    The name of each candidate.
group_names_, group_weights_, kernel_groups_ : list of str, ndarray, ndarray
    The groups, the summed weight of each, and each kernel's position among them.
feature_importances_ : ndarray of shape (n_features,)
    The weight of the kernels that read each column, scaled to a sum of 1.
view_columns_ : dict
    In a fit from `Views`, the labels or the number of each view's columns.
kernel_scales_ : ndarray of shape (q,)
    The normalising factors.
chosen_kernels_ : ndarray
    The positions of the kernels with weight, in rising order.
objective_ : float
    The training objective of the model.
lower_bound_ : float
    No allowed choice of weights has a lower objective. It is -inf for a method without a bound.
gap_ : float
    ``(objective_ - lower_bound_) / objective_``.
status_ : str
    ``"optimal"`` only if the gap is proved to be within ``tol``. Any other says why the fit ended.
history_ : list of dict
    The ``iteration``, ``solves``, own ``value``, best ``objective`` and ``lower_bound`` along the
    way. ``problem`` counts the classes under ``"per_class"``.
n_iter_ : int
    The nodes searched, or the method's iterations.
support_, n_support_, dual_coef_, intercept_ : ndarray
    As in ``SVC`` and ``SVR``. Under ``"per_class"``, the last two have a row for each class.
    Under ``rank``, ``support_`` lists the landmarks, and ``dual_coef_`` has the shape (chosen
    kernels, machines, landmarks).
link_ : str
    Under a loss with a link, what the model's sum is: ``"logit"``, ``"softmax"``, ``"log"`` or
    ``"log_risk"``.
standardized_, normalized_ : bool
    Whether the columns, and the kernels, were scaled.
unread_columns_ : ndarray
    In a fit from features, the positions of the columns that no candidate reads.
encoded_columns_ : dict
    In a fit from features, how each column that is not plain numbers was read, by its name.
n_features_in_, feature_names_in_ : int, ndarray
    As in scikit-learn. Labels that are no strings are in ``column_labels_in_``, and those of
    precomputed kernels in ``sample_names_in_``.
"""
_ATTRIBUTES["class_weight"] = """
classes_ : ndarray
    The labels, sorted.
"""
_ATTRIBUTES["predict_survival_function"] = """
unique_times_ : ndarray
    The distinct training times, rising.
log_cumulative_hazard_ : ndarray
    Breslow's estimate at each of them, for a sample whose log risk is 0.
"""
_ATTRIBUTES["max_features"] = """
selected_features_ : list of str
    The columns that the model reads.
terms_ : list of Term
    The whole model as lookup tables, which add up with ``intercept_``.
feature_importances_ : ndarray of shape (n_features,)
    The size of each column's terms, scaled to a sum of 1.
C_ : float
    The C that the certificate is for.
"""
_ATTRIBUTES["max_nodes"] = """
witness_ : ndarray of shape (n,), or (machines, n)
    Feasible dual coefficients, from which anyone can check ``root_bound_``. It is built on
    demand from ``sparse_witness_``, which holds the arguments of a ``csr_array``.
root_bound_ : float
    The bound that ``witness_`` proves. The search raises it to ``lower_bound_``.
swap_optimal_ : bool
    Whether it is proved that no exchange of one chosen kernel gains more than ``tol``.
alternatives_ : list of Alternative, or such a list for each class under "per_class"
    The ``n_best - 1`` next best supports that were found, best first.
order_proved_ : bool
    Whether it is proved that no other support beats any of them by more than ``tol``.
rank_cut_ : bool
    Whether ``rank`` was too low to hold some kernel whole. ``lower_bound_`` still holds for the
    whole kernels, but is weak.
n_svm_solves_ : int
    The work done.
"""
_ATTRIBUTES["max_views"] = """
view_weights_ : dict
    The summed weight of each view's kernels, by its name.
view_scaling_ : dict
    What was done to each view's columns: ``"standardized"``, or ``"root"`` for square roots in
    rows of unit length.
C_, lam_, epsilon_, rank_ : float, float, float, int or None
    What was chosen. Only the regressor has ``epsilon_``.
best_params_, cv_results_ : dict
    The choice in units that do not depend on the data, and all ``params`` that were tried, with
    their ``mean_test_loss``.
"""
_ATTRIBUTES["Cs"] = """
best_params_, best_score_, best_index_, cv_results_ : dict, float, int, dict
    As in ``GridSearchCV``. Ties go to the fewest kernels, and then to the smallest C.
C_, lam_, max_kernels_ : float, float, int or None
    The chosen values.
"""


def _entries(text: str) -> dict[str, str]:
    return {entry.split(" : ")[0]: entry for entry in re.split(r"\n(?=\S)", text.strip()) if entry}


_SHARED = _entries(_PARAMETERS)


def documented(cls: _Class) -> _Class:
    """Add what the docstring leaves out. A class's own entries win."""
    if cls.__doc__ is None or "Examples" not in cls.__doc__:  # Under python -OO.
        return cls
    head, *parts = re.split(r"\n\n(\w+)\n-+\n", inspect.cleandoc(cls.__doc__))
    own = dict(zip(parts[::2], parts[1::2], strict=True))
    known = _SHARED | _entries(own.pop("Parameters", ""))
    parameters = inspect.signature(cls).parameters
    listed = [
        known[name]
        if p.default is p.empty
        else known[name].replace("\n", f", default={p.default!r}\n", 1)
        for name, p in parameters.items()
    ]
    shared = [
        text.strip()
        for marker, text in _ATTRIBUTES.items()
        if marker in parameters or hasattr(cls, marker)
    ]
    attributes = _entries("\n".join([*shared, own.pop("Attributes", "")]))
    sections = {"Parameters": "\n".join(listed), "Attributes": "\n".join(attributes.values())} | own
    cls.__doc__ = "\n\n".join(
        [
            head,
            *(f"{title}\n{'-' * len(title)}\n{body}" for title, body in sections.items() if body),
        ]
    )
    return cls
