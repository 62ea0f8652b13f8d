"""Measures more on the race's models: what each pass is worth, parameter lifting, sweeps, and growth with size.

The runs are long, so their times are those of the processor, summed over all threads.
"""

import csv
import json
import math
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import storm_runs
import stormpy.pars
from storm_runs import Built, Result
from suite import SCRATCH, SUITE, Case, main, peak_bytes, pleat, table

CASES: dict[str, Case] = {
    case["name"]: case for name in ("large", "open") for case in json.loads((SUITE / f"{name}.json").read_text())
}
PASSES = (
    "slice modules product split contract fuse rescale invariants reset merge conditional egraph symmetry quotient "
    "accelerate abandon"
)
# Without `unfold`, `decide` or `eliminate`, `product` and `quotient` are off too, so these have no row of their own.
REGIONS = {
    "brp-param": {"pK": (0.9, 0.99), "pL": (0.9, 0.99)},
    "crowds-param": {"PF": (0.7, 0.9), "badC": (0.05, 0.15)},
    "nand-param": {"perr": (0.01, 0.02), "prob1": (0.85, 0.9)},
}
PRECISION = 0.05
STATES = SCRATCH / "small.drn"
# The race's size, and one with about ten times its states.
SIZES = {
    "brp-param": ("N=4096,MAX=5", "N=40960,MAX=5"),
    "nand-param": ("N=25,K=3", "N=45,K=4"),
    "egl-param": ("N=6,L=4", "N=7,L=8"),
    "consensus-param": ("K=24", "K=240"),
}


def source(name: str) -> Path:
    return SUITE / "models" / str(CASES[name]["model"])


def asked(name: str, constants: str) -> list[object]:
    return [source(name), "--prop", CASES[name]["property"], *(["--const", constants] if constants else [])]


def program(name: str, tag: object = "") -> Path:
    return SCRATCH / f"{name}-{tag}{'.jani' if source(name).suffix == '.jani' else '.prism'}"


def states(name: str, without: str | None) -> int:
    """The states of the reduction that leaves the constants open, at the race's size."""
    out = program(name, without)
    pleat("reduce", *asked(name, ""), "-o", out, *(["--without", without] if without else []))
    constants = CASES[name]["const"]
    run = pleat("check", out, "--strategy", "none", "--json", *(["--const", constants] if constants else []))
    return int(json.loads(run.out)["states"])


def passes() -> None:
    """The cases that have over a tenth more states without a pass. Only a pass that a case uses is turned off."""

    def losses(name: str) -> dict[str, float]:
        trace = SCRATCH / f"{name}.steps"
        pleat("reduce", *asked(name, ""), "-o", program(name), "--trace", trace)
        words = {line.split()[0].rstrip(";") for line in trace.read_text().splitlines() if line.strip()}
        words |= {"modules"} if "module" in words else set()
        words |= {"symmetry"} if words & {"count", "sort", "quotient"} else set()
        words |= {"rescale", "egraph"} if words & {"eliminate", "contract"} else set()
        used = [word for word in PASSES.split() if word in words]
        full = states(name, None) if used else 1
        return {word: states(name, word) / full for word in used}

    names = [name for name, case in CASES.items() if "point" not in case]
    with ThreadPoolExecutor(2) as pool:
        found = dict(zip(names, pool.map(losses, names), strict=True))

    def row(word: str) -> list[object]:
        worse = sorted(((lost[word], name) for name, lost in found.items() if lost.get(word, 1) > 1.1), reverse=True)
        return [word, ", ".join(f"{name} {ratio:,.{int(ratio < 10)}f}" for ratio, name in worse) or "none"]

    table(["Without", "Times more states"], map(row, PASSES.split()))


def original(name: str) -> Built:
    return storm_runs.build(source(name), CASES[name]["property"], CASES[name]["const"], True)


def lifting() -> None:
    """The whole time to the largest value in a region, by Storm's parameter lifting, on the original and our quotient."""

    def largest(name: str, build: Callable[[], Built]) -> Result:
        model, prop = build()
        text = ",".join(f"{low}<={parameter}<={high}" for parameter, (low, high) in REGIONS[name].items())
        region = stormpy.pars.parse_region(text, model.collect_all_parameters())
        direction = stormpy.pars.OptimizationDirection.MAXIMIZE
        value, _ = stormpy.pars.compute_extremal_value(
            model, prop, region=region, direction=direction, precision=PRECISION
        )
        return {"value": float(value)}

    def row(name: str) -> list[object]:
        out = STATES
        peer = storm_runs.timed(partial(largest, name, partial(original, name)))
        run = pleat("reduce", *asked(name, CASES[name]["const"]), "--graph-preserving", "-o", out)
        own = storm_runs.timed(partial(largest, name, partial(storm_runs.build, out, None, "", True)))
        if "error" in peer | own:
            return [name, *(side.get("error") or side["processor_seconds"] for side in (peer, own)), "", "", ""]
        grid = [f"--const={key}={low}:{(high - low) / 4:.4f}:{high}" for key, (low, high) in REGIONS[name].items()]
        rows = csv.DictReader(pleat("sweep", *asked(name, CASES[name]["const"]), *grid).out.splitlines())
        found = [peer["value"], own["value"], max(float(line[CASES[name]["property"]]) for line in rows)]
        if max(found) > min(found) * (1 + PRECISION):
            sys.exit(f"{name}: the largest values of the original, of the quotient and on a grid are {found}")
        theirs, ours = peer["processor_seconds"], run.processor_seconds + own["processor_seconds"]
        return [name, theirs, ours, theirs / ours, *(f"{value:.6g}" for value in found)]

    table(["Case", "Original, s", "Quotient, s", "Ratio", "Its result", "Ours", "On a grid"], map(row, REGIONS))


def sweeps() -> None:
    """1,000 points, by `pleat sweep` and by Storm, which builds and minimises once and then instantiates."""

    def row(name: str) -> list[object]:
        axes = [
            [f"{low + (high - low) * step / count:.6f}" for step in range(count)]
            for (low, high), count in zip(REGIONS[name].values(), (40, 25), strict=True)
        ]
        points, listed, out = list(product(*axes)), SCRATCH / "points.csv", SCRATCH / "sweep.csv"
        listed.write_text("\n".join(",".join(line) for line in [list(REGIONS[name]), *points]))
        run = pleat("sweep", *asked(name, CASES[name]["const"]), "--points", listed, "-o", out)
        texts = [",".join(map("=".join, zip(REGIONS[name], point, strict=True))) for point in points]
        peer = storm_runs.timed(lambda: {"values": storm_runs.values_at(storm_runs.minimised(original(name)), texts)})
        if "error" in peer:
            return [name, peer["error"], run.processor_seconds, "", ""]
        own = [float(line[CASES[name]["property"]]) for line in csv.DictReader(out.read_text().splitlines())]
        same = all(math.isclose(a, b, rel_tol=1e-4) for a, b in zip(own, peer["values"], strict=True))
        return [
            name,
            peer["processor_seconds"],
            run.processor_seconds,
            peer["processor_seconds"] / run.processor_seconds,
            "yes" if same else "NO",
        ]

    table(["Case", "Storm, s", "pleat, s", "Ratio", "Agree to 1e-4"], map(row, REGIONS))


def growth() -> None:
    """The time and memory to write the quotient, at the race's size and at about ten times as many states."""

    def row(name: str, constants: str) -> list[object]:
        line = ["reduce", *asked(name, constants), "--memory", 8000, "-o", STATES]
        run = pleat(*line)
        written = STATES.read_text().split("@nr_states")[1].split()[0]
        return [name, constants, int(written), run.processor_seconds, peak_bytes(*line) / 1e6]

    rows = (row(name, constants) for name, sizes in SIZES.items() for constants in sizes)
    table(["Case", "Constants", "States written", "Seconds", "MB"], rows)


if __name__ == "__main__":
    main([passes, lifting, sweeps, growth])
