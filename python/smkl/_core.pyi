from collections.abc import Callable, Sequence
from typing import TypeAlias, final

from numpy.typing import ArrayLike

from smkl._types import Array, Runtime

# A dense matrix, or CSR as (values, int32 columns, int64 row starts, number of columns).
_Features: TypeAlias = Array | tuple[Array, Array, Array, int]
_Listener: TypeAlias = Callable[[Progress], None] | None

UNLIMITED: int
AUTOMATIC: int

def default_threads() -> int: ...
def instruction_set() -> str: ...
def supported_instruction_sets() -> list[str]: ...

@final
class Kernel:
    def __init__(
        self, family: str, gamma: float, coef0: float, degree: int, columns: ArrayLike, name: str, /
    ) -> None: ...

@final
class KernelSet:
    def subset(self, samples: Array, /) -> KernelSet: ...
    def scaled(self, factors: Array, /) -> KernelSet: ...

def precomputed(
    matrices: tuple[Array, ...], names: Sequence[str], runtime: Runtime, /
) -> KernelSet: ...
def from_features(
    x: _Features, kernels: Sequence[Kernel], center: Array, deviation: Array, /
) -> KernelSet: ...
def standardization(x: _Features, weights: Array, /) -> tuple[Array, Array]: ...
def normalization(kernels: KernelSet, weights: Array, runtime: Runtime, /) -> Array: ...
def quadratic_forms(matrices: Sequence[Array], v: Array, runtime: Runtime, /) -> Array: ...
def gram(kernels: KernelSet, x: _Features, runtime: Runtime, /) -> Array: ...

@final
class Task:
    targets: Array
    weights: Array
    samples: Array
    epsilon: float | None  # None under the hinge loss.
    def __init__(self, targets: Array, weights: Array, epsilon: float | None, /) -> None: ...

def one_vs_one(labels: Array, weights: Array, /) -> list[Task]: ...

@final
class Machine:
    support: Array
    coefficients: Array
    intercept: float
    def __init__(self, support: Array, coefficients: Array, intercept: float, /) -> None: ...

@final
class SvmResult:
    coefficients: Array
    intercept: float
    dual_objective: float
    primal_objective: float
    iterations: int
    status: str

def solve_svm(
    kernels: KernelSet,
    task: Task,
    C: float,
    tol: float,
    max_iter: int,
    start: Array,
    runtime: Runtime,
    /,
) -> SvmResult: ...
def decide_from_features(
    kernels: KernelSet,
    weights: Array,
    machines: Sequence[Machine],
    x: _Features,
    runtime: Runtime,
    /,
) -> Array: ...
def decide_from_matrices(
    matrices: Sequence[Array],
    weights: Array,
    machines: Sequence[Machine],
    rows: Array,
    runtime: Runtime,
    /,
) -> Array: ...

@final
class Progress:
    iteration: int
    solves: int
    value: float
    objective: float
    lower_bound: float

@final
class Witness:
    coefficients: list[Array]
    bound: float

@final
class MklResult:
    weights: Array
    machines: list[Machine]
    objective: float
    lower_bound: float
    gap: float
    status: str
    iterations: int
    solves: int
    history: list[Progress]
    indefinite_kernels: Array
    witness: Witness

@final
class Relaxation:
    witness: Witness
    weights: Array
    selection: Array
    status: str

@final
class MklOptions:
    C: float
    lam: float
    max_kernels: int
    exact: bool
    tol: float
    max_nodes: int
    time_limit: float
    start: Array
    seed: int
    max_iter: int
    patience: int
    min_improvement: float
    on_progress: _Listener

def fit_path(
    kernels: KernelSet, tasks: Sequence[Task], grid: Sequence[MklOptions], runtime: Runtime, /
) -> list[MklResult]: ...
def lower_bound(
    kernels: KernelSet, tasks: Sequence[Task], options: MklOptions, runtime: Runtime, /
) -> Relaxation: ...
def project_sparse_simplex(w: Array, k: int, /) -> Array: ...
def fit_average(
    kernels: KernelSet, tasks: Sequence[Task], C: float, tol: float, runtime: Runtime, /
) -> MklResult: ...
def fit_easy_mkl(
    kernels: KernelSet, tasks: Sequence[Task], lam: float, C: float, tol: float, runtime: Runtime, /
) -> MklResult: ...
def fit_alignment(
    kernels: KernelSet, tasks: Sequence[Task], C: float, tol: float, runtime: Runtime, /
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
    /,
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
    /,
) -> MklResult: ...
def fit_geometric(
    kernels: KernelSet,
    tasks: Sequence[Task],
    C: float,
    epsilon: float,
    sharpened: bool,
    listener: _Listener,
    runtime: Runtime,
    /,
) -> MklResult: ...
def fit_zero_one(
    kernels: KernelSet,
    tasks: Sequence[Task],
    C: float,
    rho1: float,
    rho2: float,
    tol: float,
    max_iter: int,
    listener: _Listener,
    runtime: Runtime,
    /,
) -> tuple[MklResult, dict[str, float], list[Array]]: ...

@final
class ProductOptions:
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
        /,
    ) -> None: ...

@final
class Product:
    factors: Array
    weight: float
    importance: float
    coefficient: float
    def __init__(
        self, factors: Array, weight: float, importance: float, coefficient: float, /
    ) -> None: ...

@final
class ProductResult:
    products: list[Product]
    alpha: Array
    objective: float
    status: str
    indefinite_kernels: Array
    history: list[Progress]

def fit_products(
    base: KernelSet, targets: Array, options: ProductOptions, runtime: Runtime, /
) -> ProductResult: ...
def fit_monomials(
    x: Array, targets: Array, options: ProductOptions, runtime: Runtime, /
) -> ProductResult: ...
def predict_products(
    products: Sequence[Product], alpha: Array, base: Sequence[Array], runtime: Runtime, /
) -> Array: ...
def predict_monomials(products: Sequence[Product], x: Array, /) -> Array: ...
