"""What the benchmark scripts share: the suite of models, the pleat command, Storm, and Markdown tables.

Run the scripts from the project's root, with a Python that has stormpy. PLEAT_SUITE names the suite's folder.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SUITE = Path(os.environ.get("PLEAT_SUITE", "../shared"))
PLEAT = os.environ.get("PLEAT", "target/release/pleat")
FOLDER = tempfile.TemporaryDirectory()
SCRATCH = Path(FOLDER.name)
sys.path.insert(0, str(SUITE / "tools"))

Case = dict[str, Any]


@dataclass
class Run:
    status: int
    out: str
    err: str
    seconds: float
    processor_seconds: float


def cases(*groups: str) -> list[Case]:
    return [case for case in json.loads((SUITE / "suite.json").read_text()) if not groups or case["group"] in groups]


def model(case: Case) -> str:
    return str(SUITE / "models" / case["model"])


def asked(case: Case) -> list[str]:
    """The arguments that name a case's model and properties."""
    return [model(case), *(word for prop in case["properties"] for word in ("--prop", prop))]


def used_by_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def pleat(*arguments: object, repeat: int = 1) -> Run:
    """The fastest of some runs, timed as a whole process."""
    runs = []
    for _ in range(repeat):
        started, used = time.perf_counter(), used_by_children()
        done = subprocess.run([PLEAT, *map(str, arguments)], capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - started
        runs.append(Run(done.returncode, done.stdout, done.stderr, seconds, used_by_children() - used))
    return min(runs, key=lambda run: run.seconds)


def peak_bytes(*arguments: object) -> int:
    """The largest resident size of one run, by GNU time."""
    command = ["/usr/bin/time", "-f", "%M", PLEAT, *map(str, arguments)]
    return 1024 * int(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()[-1])


def mean(ratios: Iterable[float]) -> float:
    return statistics.geometric_mean(ratios)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        return f"{value:,}" if isinstance(value, int) else str(value)

    print("|", " | ".join(header), "|\n|" + "---|" * len(header))
    for row in rows:
        print("|", " | ".join(map(cell, row)), "|", flush=True)


def main(measurements: Sequence[Callable[[], None]]) -> None:
    """Runs the measurements that the command line names."""
    by_name = {measurement.__name__: measurement for measurement in measurements}
    if not sys.argv[1:] or not set(sys.argv[1:]) <= set(by_name):
        sys.exit("\n".join(f"{name}: {measurement.__doc__}" for name, measurement in by_name.items()))
    for name in sys.argv[1:]:
        by_name[name]()
