from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, final, type_check_only

from numpy.typing import ArrayLike

from smkl._types import Array, Runtime

# A dense matrix, or CSR as (values, int32 columns, int64 row starts, number of columns).
_Features: TypeAlias = Array | tuple[Array, Array, Array, int]
# The open subtrees, the bound of all the rest, and the best supports.
_SearchState: TypeAlias = tuple[list[Any], float, list[Array]]
_Listener: TypeAlias = Callable[[Progress], None] | None

@type_check_only
class _Pybind(type): ...

@type_check_only
class _Bound(metaclass=_Pybind):
    def __init__(self, *args: Any, **kwargs: Any) -> None: ...

UNLIMITED: int
AUTOMATIC: int
OUT_OF_MEMORY: str

def require_memory(doubles: float, purpose: str, way_out: str) -> None: ...
def default_threads() -> int: ...
def instruction_set() -> str: ...
def supported_instruction_sets() -> list[str]: ...

@final
class Bins(_Bound):
    def __init__(self, knots: Array, shares: Array, has_levels: bool) -> None: ...
    @property
    def knots(self) -> Array: ...
    @property
    def shares(self) -> Array: ...

def binning(x: Any, column: int, n_bins: int, has_levels: bool, weights: Array) -> Bins: ...
def term_table(kernels: KernelSet, kernel: int, machine: Machine, runtime: Runtime) -> Array: ...
def look_up(
    x: Any, kernels: Sequence[Kernel], tables: Sequence[Array], runtime: Runtime
) -> Array: ...
def complexity(
    kernels: KernelSet, tasks: Sequence[Task], C: float, model: MklResult, runtime: Runtime
) -> tuple[float, float, float]: ...
def one_vs_rest(labels: Array, weights: Array, loss: str) -> list[Task]: ...

@final
class Kernel(_Bound):
    def __init__(
        self,
        family: str,
        columns: ArrayLike,
        name: str,
        gamma: float = 1,
        coef0: float = 0,
        degree: int = 1,
        bins: Sequence[Bins] = ...,
    ) -> None: ...

def may_be_centred(family: str) -> bool: ...
def default_gamma(family: str, means: Array, deviations: Array) -> float: ...

@final
class KernelSet(_Bound):
    def only(self, kernels: Array) -> KernelSet: ...
    def subset(self, samples: Array) -> KernelSet: ...
    def scaled(self, factors: Array) -> KernelSet: ...

def precomputed(
    matrices: tuple[Array, ...], names: Sequence[str], runtime: Runtime
) -> KernelSet: ...
def from_features(
    x: _Features, kernels: Sequence[Kernel], center: Array, deviation: Array
) -> KernelSet: ...
def standardization(x: _Features, weights: Array) -> tuple[Array, Array]: ...
def normalization(kernels: KernelSet, weights: Array, runtime: Runtime) -> Array: ...
def estimated_normalization(kernels: KernelSet, weights: Array, runtime: Runtime) -> Array: ...
def quadratic_forms(matrices: Sequence[Array], v: Array, runtime: Runtime) -> Array: ...
def contrast(kernels: KernelSet, kernel: int, runtime: Runtime) -> tuple[float, float]: ...
def combination(kernels: KernelSet, weights: Array, rows: Array, runtime: Runtime) -> Array: ...
def products(kernels: KernelSet, which: Array, v: Array, runtime: Runtime) -> Array: ...
def stored_for_folds(kernels: KernelSet, passes: float, runtime: Runtime) -> KernelSet: ...
def substring_counts(strings: Sequence[str], length: int) -> tuple[Array, Array, Array, int]: ...
def gram(kernels: KernelSet, x: _Features, runtime: Runtime) -> Array: ...

@final
class Task(_Bound):
    @property
    def targets(self) -> Array: ...
    @property
    def weights(self) -> Array: ...
    @property
    def samples(self) -> Array: ...
    @property
    def loss(self) -> str: ...
    @property
    def epsilon(self) -> float: ...
    def __init__(
        self, targets: Array, weights: Array, loss: str = "hinge", epsilon: float = 0
    ) -> None: ...

def one_vs_one(labels: Array, weights: Array, loss: str = ...) -> list[Task]: ...

@final
class Machine(_Bound):
    @property
    def support(self) -> Array: ...
    @property
    def coefficients(self) -> Array: ...
    @property
    def intercept(self) -> float: ...
    def __init__(self, support: Array, coefficients: Array, intercept: float) -> None: ...

@final
class SvmResult(_Bound):
    @property
    def coefficients(self) -> Array: ...
    @property
    def intercept(self) -> float: ...
    @property
    def dual_objective(self) -> float: ...
    @property
    def primal_objective(self) -> float: ...
    @property
    def iterations(self) -> int: ...
    @property
    def status(self) -> str: ...

def solve_svm(
    kernels: KernelSet,
    task: Task,
    C: float,
    tol: float,
    max_iter: int,
    start: Array,
    runtime: Runtime,
) -> SvmResult: ...
def decide_from_features(
    kernels: KernelSet, weights: Array, machines: Sequence[Machine], x: _Features, runtime: Runtime
) -> Array: ...
def decide_from_matrices(
    matrices: Sequence[Array],
    weights: Array,
    machines: Sequence[Machine],
    rows: Array,
    runtime: Runtime,
) -> Array: ...

@final
class Progress(_Bound):
    @property
    def iteration(self) -> int: ...
    @property
    def solves(self) -> int: ...
    @property
    def value(self) -> float: ...
    @property
    def objective(self) -> float: ...
    @property
    def lower_bound(self) -> float: ...

@final
class Witness(_Bound):
    @property
    def coefficients(self) -> list[Array]: ...
    @property
    def bound(self) -> float: ...

@final
class Alternative(_Bound):
    @property
    def kernels(self) -> Array: ...
    @property
    def weights(self) -> Array: ...
    @property
    def objective(self) -> float: ...

@final
class Expansion(_Bound):
    @property
    def kernel(self) -> int: ...
    @property
    def machines(self) -> list[Machine]: ...

@final
class MklResult(_Bound):
    iterations: int
    solves: int
    @property
    def expansions(self) -> list[Expansion]: ...
    @property
    def rank_cut(self) -> bool: ...
    @property
    def swap_optimal(self) -> bool: ...
    @property
    def alternatives(self) -> list[Alternative]: ...
    @property
    def order_proved(self) -> bool: ...
    @property
    def state(self) -> _SearchState: ...
    @property
    def weights(self) -> Array: ...
    @property
    def machines(self) -> list[Machine]: ...
    @property
    def objective(self) -> float: ...
    @property
    def lower_bound(self) -> float: ...
    @property
    def gap(self) -> float: ...
    @property
    def status(self) -> str: ...
    @property
    def history(self) -> list[Progress]: ...
    @property
    def indefinite_kernels(self) -> Array: ...
    @property
    def rounding(self) -> float: ...
    @property
    def constant_objective(self) -> float: ...
    @property
    def witness(self) -> Witness: ...

@final
class Relaxation(_Bound):
    @property
    def witness(self) -> Witness: ...
    @property
    def weights(self) -> Array: ...
    @property
    def selection(self) -> Array: ...
    @property
    def status(self) -> str: ...

@final
class MklOptions(_Bound):
    C: float
    lam: float
    max_kernels: int
    exact: bool
    tol: float
    max_nodes: int
    path_time_limit: float
    start: Array
    seed: int
    max_iter: int
    patience: int
    min_improvement: float
    required: Array
    n_best: int
    split: int
    only_resume: bool
    groups: Array
    max_groups: int
    rank: int
    proof_effort: float
    further_groups: Sequence[Array]
    on_plan: Callable[[str], None] | None
    on_progress: _Listener
    def resume(self, state: _SearchState) -> None: ...

def fit_path(
    kernels: KernelSet, tasks: Sequence[Task], grid: Sequence[MklOptions], runtime: Runtime
) -> list[MklResult]: ...
def seconds_without_rank(kernels: KernelSet, runtime: Runtime) -> float: ...
def lower_bound(
    kernels: KernelSet, tasks: Sequence[Task], options: MklOptions, runtime: Runtime
) -> Relaxation: ...
def project_sparse_simplex(w: Array, k: int) -> Array: ...
def fit_average(
    kernels: KernelSet, tasks: Sequence[Task], C: float, tol: float, runtime: Runtime
) -> MklResult: ...
def fit_easy_mkl(
    kernels: KernelSet, tasks: Sequence[Task], lam: float, C: float, tol: float, runtime: Runtime
) -> MklResult: ...
def fit_alignment(
    kernels: KernelSet, tasks: Sequence[Task], C: float, tol: float, runtime: Runtime
) -> MklResult: ...
def fit_lp_norm(
    kernels: KernelSet,
    tasks: Sequence[Task],
    C: float,
    p: float,
    tol: float,
    max_iter: int,
    listener: _Listener,
    runtime: Runtime,
) -> MklResult: ...
def fit_support_kernel_machine(
    kernels: KernelSet,
    tasks: Sequence[Task],
    C: float,
    costs: Array,
    tol: float,
    max_iter: int,
    prune: bool,
    listener: _Listener,
    runtime: Runtime,
) -> MklResult: ...
def fit_geometric(
    kernels: KernelSet,
    tasks: Sequence[Task],
    C: float,
    epsilon: float,
    sharpened: bool,
    listener: _Listener,
    runtime: Runtime,
) -> MklResult: ...
def fit_zero_one(
    kernels: KernelSet,
    tasks: Sequence[Task],
    C: float,
    rho1: float,
    rho2: float,
    tol: float,
    max_iter: int,
    admm: bool,
    listener: _Listener,
    runtime: Runtime,
) -> tuple[MklResult, dict[str, float], list[Array]]: ...

@final
class ProductOptions(_Bound):
    def __init__(
        self,
        degree: int,
        lam: float,
        degree_costs: Array,
        weights: Array,
        step: float,
        batch: int,
        max_iter: int,
        prune: bool,
        seed: int,
        listener: _Listener,
    ) -> None: ...

@final
class Product(_Bound):
    @property
    def factors(self) -> Array: ...
    @property
    def weight(self) -> float: ...
    @property
    def importance(self) -> float: ...
    @property
    def coefficient(self) -> float: ...
    def __init__(
        self, factors: Array, weight: float, importance: float, coefficient: float
    ) -> None: ...

@final
class ProductResult(_Bound):
    @property
    def products(self) -> list[Product]: ...
    @property
    def alpha(self) -> Array: ...
    @property
    def objective(self) -> float: ...
    @property
    def status(self) -> str: ...
    @property
    def indefinite_kernels(self) -> Array: ...
    @property
    def history(self) -> list[Progress]: ...

def fit_products(
    base: KernelSet, targets: Array, options: ProductOptions, runtime: Runtime
) -> ProductResult: ...
def fit_monomials(
    x: Array, targets: Array, options: ProductOptions, runtime: Runtime
) -> ProductResult: ...
def predict_products(
    products: Sequence[Product], alpha: Array, base: Sequence[Array], runtime: Runtime
) -> Array: ...
def predict_monomials(products: Sequence[Product], x: Array) -> Array: ...
