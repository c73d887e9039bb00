"""Runs a cone program through cvxpy, so that Ctrl-C works and no warning needs silencing."""

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import clarabel
import cvxpy as cp
import scipy.sparse as sp
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones

_DEFAULT_OPTIONS: dict[str, dict[str, Any]] = {
    "SCS": {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iters": 200_000}
}
_SCS_INTERRUPTED = -5


def _run_clarabel(data: dict[str, Any], settings: Any) -> Any:
    """Clarabel does not look for signals, so it runs beside a thread that does."""
    stop = threading.Event()

    def run() -> Any:
        no_squares = sp.csc_array((len(data["c"]),) * 2)
        cones = dims_to_solver_cones(data["dims"])
        solver = clarabel.DefaultSolver(
            no_squares, data["c"], data["A"], data["b"], cones, settings
        )
        solver.set_termination_callback(lambda _: stop.is_set())
        return solver.solve()

    with ThreadPoolExecutor(1) as beside:
        try:
            return beside.submit(run).result()
        finally:
            stop.set()


def solve_program(problem: Any, solver: str, options: dict[str, Any]) -> str:
    """Fill in the variables and multipliers if there are any, and return cvxpy's status."""
    options = _DEFAULT_OPTIONS.get(solver, {}) | options
    verbose = options.pop("verbose", False)
    options.pop("warm_start", None)  # Each program is new.
    try:
        data, chain, inverse = problem.get_problem_data(solver, solver_opts=options)
        if solver == "CLARABEL":
            raw = _run_clarabel(data, chain.solver.parse_solver_opts(verbose, options))
        else:
            raw = chain.solve_via_data(problem, data, verbose=verbose, solver_opts=options)
    except cp.SolverError as error:
        return repr(error)
    if solver == "SCS" and raw["info"]["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt
    solution = chain.invert(raw, inverse)
    if solution.status in cp.settings.SOLUTION_PRESENT:
        problem.unpack(solution)
    return solution.status
