"""Behaviour of the process: memory, threads, forks and Ctrl-C."""

import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import problems
import smkl
from systems import linux_only, posix_only


def growth_in_bytes(setup, work):
    """How far `work` raises the peak memory of a fresh process."""
    code = f"""
import numpy as np, scipy.sparse as sp, smkl
def status(key):
    return 1024 * next(int(line.split()[1]) for line in open("/proc/self/status") if key in line)
random = np.random.default_rng(0)
{textwrap.dedent(setup)}
before = status("VmRSS")
{work}
print(status("VmHWM") - before)"""
    return int(subprocess.check_output([sys.executable, "-c", code]))


@linux_only
@pytest.mark.parametrize("layout", ["K", "K.transpose(0, 2, 1)", "smkl.KernelStack(K)[:]"])
def test_a_precomputed_stack_is_not_copied(layout):
    setup = """
        X = random.standard_normal((2000, 5))
        K = smkl.kernels.gram(smkl.kernels.default(), X)
        y = X[:, 0] * X[:, 1] + random.standard_normal(2000) > 0"""
    assert growth_in_bytes(setup, f"smkl.fit({layout}, y, kernels='precomputed')") < 2 * 8 * 2000**2


@linux_only
def test_a_wide_sparse_matrix_is_not_made_dense():
    setup = """
        parts = random.random(60_000), random.integers(30_000, size=60_000), np.arange(1501) * 40
        X = sp.csr_array(parts, shape=(1500, 30_000))"""
    work = "smkl.fit(X, np.arange(1500) % 2, cache_size=20, max_nodes=1).predict(X)"
    assert growth_in_bytes(setup, work) < 8 * 1500 * 30_000 / 4


@linux_only
@pytest.mark.slow
def test_an_endless_search_does_not_keep_growing():
    setup = """
        X, y = random.standard_normal((40, 90)), np.arange(40) % 2
        def search(nodes):
            kernels = smkl.kernels.per_feature(smkl.kernels.Linear())
            return smkl.fit(X, y, kernels=kernels, max_kernels=6, max_nodes=nodes)
        search(3000)"""
    work = (
        "model = search(25_000); assert model.n_iter_ == 25_000 and len(model.history_) <= 10_000"
    )
    assert growth_in_bytes(setup, work) < 60e6


def fit_large(n_threads=2, cls=smkl.SparseMKLClassifier, **params):
    X, y = problems.classification(0, n=700)
    return problems.outputs(problems.quick(cls, n_threads=n_threads, **params).fit(X, y), X)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("cls", "params"),
    [
        (smkl.SparseMKLClassifier, {}),
        (smkl.SparseMKLClassifier, {"cache_size": 1}),
        (smkl.SparseMKLClassifier, {"solver": "alternating"}),
        (smkl.AlignmentMKLClassifier, {}),
        (smkl.ZeroOneMKLClassifier, {"max_iter": 5}),
        (smkl.ProductKernelRegressor, {"kernels": problems.KERNELS, "max_iter": 3}),
    ],
)
def test_results_do_not_depend_on_the_thread_count(cls, params):
    assert_array_equal(fit_large(1, cls, **params), fit_large(3, cls, **params))


def test_fits_run_in_threads():
    with ThreadPoolExecutor(3) as threads:
        assert_array_equal(list(threads.map(fit_large, [2, 2, 2])), [fit_large()] * 3)


@linux_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_fits_run_in_forks_after_a_fit():
    reference = fit_large()
    with multiprocessing.get_context("fork").Pool(2) as forks:
        assert_array_equal(forks.map_async(fit_large, [2, 2]).get(timeout=120), [reference] * 2)


@linux_only
def test_omp_num_threads_is_honoured_and_no_thread_outlives_a_fit():
    code = "from smkl import _core; print(_core.default_threads())"
    assert (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"OMP_NUM_THREADS": "1"}
        ).strip()
        == b"1"
    )
    # In a process of its own, where nothing else starts threads. The signal shows them at work.
    code = """
import os, signal, time, numpy as np, smkl
threads = lambda: set(os.listdir("/proc/self/task"))
X = np.random.default_rng(0).standard_normal((1500, 8))
before, seen = threads(), set()
signal.signal(signal.SIGALRM, lambda *_: seen.update(threads()))
signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
smkl.fit(X, X[:, 0] * X[:, 1] > X[:, 2] ** 3, n_threads=4)
signal.setitimer(signal.ITIMER_REAL, 0)
time.sleep(0.05)  # The kernel unlists a thread a moment after it was joined.
assert seen > before, "no worker was seen"
assert threads() == before
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@linux_only
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
@pytest.mark.parametrize("megabytes", [8, 30, 100, 700])
def test_a_memory_limit_is_met_or_named(limit, megabytes):
    code = f"""
import resource, numpy as np, smkl
X = np.random.default_rng(0).standard_normal((3000, 10))
y = X[:, 0] + X[:, 1] ** 2 > 1 + X[:, 2] * X[:, 3]
used = int(open("/proc/self/statm").read().split()[{0 if limit == "RLIMIT_AS" else 5}]) * 4096
resource.setrlimit(resource.{limit}, (used + {megabytes} * 2**20,) * 2)
try:
    print(smkl.fit(X, y, n_threads=8).status_)
except MemoryError as error:
    print(error)"""
    said = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "optimal" in said or (megabytes < 100 and "cache_size" in said)


@posix_only
@pytest.mark.parametrize(
    ("solver", "options"),
    [("SCS", {"eps_abs": 0, "eps_rel": 0, "max_iters": 10**9}), ("CLARABEL", {})],
)
def test_ctrl_c_ends_a_conic_solve(solver, options):
    code = f"""
import os, sys, numpy as np, smkl, signal, warnings
from smkl._solvers import conic
signal.signal(signal.SIGINT, signal.default_int_handler)
X = np.random.default_rng(0).standard_normal((90, 4))
K = smkl.kernels.gram(smkl.kernels.default(), X)
filters = list(warnings.filters)
os.system(f"(sleep 1.5; kill -INT {{os.getpid()}}) &")
try:
    smkl.lower_bound(K, X[:, 0] > 0, solver={solver!r}, solver_options={options})
except KeyboardInterrupt:
    sys.exit(warnings.filters != filters)
sys.exit(2)"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)


@posix_only
@pytest.mark.parametrize(
    "model",
    [
        smkl.SparseMKLClassifier(smkl.kernels.per_feature(), max_kernels=12, C=100, max_nodes=None),
        smkl.SupportKernelClassifier(smkl.kernels.per_feature(), C=1e5, tol=1e-12, max_iter=10**12),
        smkl.ZeroOneMKLClassifier(solver="admm", tol=1e-300, max_iter=10**9),
        smkl.GeometricMKLClassifier(epsilon=1e-4),
        smkl.ProductKernelRegressor(max_iter=10**9),
    ],
    ids=lambda model: type(model).__name__,
)
def test_ctrl_c_ends_a_fit_that_would_take_hours(model):
    # The timer can fire only if the GIL is released.
    X = np.random.default_rng(0).standard_normal((300, 100))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            model.fit(X, np.arange(300) % 2)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert not hasattr(model, "kernel_weights_")
