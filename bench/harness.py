"""Timing, memory and tables for the benchmark scripts."""

import argparse
import multiprocessing
import os
import platform
import re
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from threadpoolctl import threadpool_limits

import smkl

Work = Callable[[], Any]

# Idle BLAS and OpenMP workers spin for a while, and would take a core from whoever runs next.
_SETTLING_SECONDS = 0.15


def timed(work: Work) -> tuple[Any, float]:
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def side_by_side(*works: Work, rounds: int = 5) -> list[float]:
    """The median seconds of each. They take turns, so that drift in the machine hits all alike."""
    samples: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, seconds in zip(works, samples, strict=True):
            time.sleep(_SETTLING_SECONDS)
            end = time.perf_counter() + 0.1
            seconds.append(timed(work)[1])
            while time.perf_counter() < end:
                seconds.append(timed(work)[1])
    return [statistics.median(seconds) for seconds in samples]


def memory_mb(key: str = "VmHWM") -> float:
    """This process's peak resident memory, or with "VmRSS" its present one."""
    return (
        int(re.findall(rf"{key}:\s+(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
    )


def in_fresh_process(
    function: Callable[..., Any], *arguments: Any, cap: float | None = None
) -> Any:
    """The function's result, or None if it takes more than `cap` seconds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(function, arguments).get(cap)
        except multiprocessing.TimeoutError:
            return None


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def ratio(value: float) -> str:
    return f"{value:,.0f}x" if value >= 20 else f"{value:.1f}x"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print Markdown, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def draw(
    name: str,
    title: str,
    x_label: str,
    y_label: str,
    lines: Mapping[str, tuple[Any, Any]],
    log_y: bool = True,
) -> None:
    """Write a picture for the manual, with a line for each (x, y)."""
    figure = Figure(figsize=(5, 3.2), layout="constrained")
    axes = figure.subplots()
    for label, (x, y) in lines.items():
        axes.plot(x, y, marker="o", label=label)
    axes.set(title=title, xlabel=x_label, ylabel=y_label, xscale="log")
    axes.set_yscale("log" if log_y else "linear")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter(lambda x, _: f"{x:,.7g}")
    axes.yaxis.set_major_formatter(lambda y, _: f"{y:,.7g}")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / f"{name}.png", dpi=110)


def threads() -> int:
    return int(os.environ["OMP_NUM_THREADS"])


def main(description: str | None, *sections: Callable[[], None]) -> None:
    """Run the sections named on the command line, with one thread limit for every library."""
    by_name = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(by_name)}; default: all")
    parser.add_argument("--threads", type=int, default=min(2, os.cpu_count() or 1))
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(by_name):
        parser.error(f"unknown sections: {', '.join(sorted(unknown))}")
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = str(arguments.threads)
    cpu_info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", cpu_info.read_text()) if cpu_info.exists() else []
    print(
        f"{names[0] if names else platform.processor()}, {smkl.core.instruction_set()}, threads: "
        f"{threads()}"
    )
    with threadpool_limits(arguments.threads):
        for name in arguments.sections or by_name:
            by_name[name]()
