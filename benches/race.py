"""Races Storm on large public models. Each ratio is Storm's time on the original over ours, pleat's own run included.

  open      `pleat reduce` with every constant open, then Storm on the output
  fixed     the same with `--const`
  check     `pleat check` alone
  quotient  `pleat reduce --const SIZES -o x.drn`, then Storm loading that file. The peer is Storm building the
            parametric model and its bisimulation quotient.

PLEAT_MODELS names a folder with checkouts of the benchmark sets that `large.json` names.
"""

import argparse
import json
import math
import os
import statistics
import sys
from functools import cache
from pathlib import Path

import storm_runs
from storm_runs import Result
from suite import SCRATCH, Case, pleat, table

CASES: dict[str, Case] = {case["name"]: case for case in json.loads(Path(__file__).with_name("large.json").read_text())}
LANES = ["open", "fixed", "check", "quotient"]


@cache
def source(name: str) -> Path:
    """The model of a case, after the edits that make its probabilities open."""
    case, root = CASES[name], Path(os.environ.get("PLEAT_MODELS", "models"))
    found = sorted((root / case["set"] if (root / case["set"]).is_dir() else root).rglob(case["file"]))
    if not found:
        sys.exit(f"no {case['file']} under {root}: clone {case['set']} into it, or set PLEAT_MODELS")
    text = found[0].read_bytes()
    for old, new in case.get("edits", []):
        if text.count(old.encode()) != 1:
            sys.exit(f"{found[0]} does not have `{old}` exactly once")
        text = text.replace(old.encode(), new.encode())
    copy = SCRATCH / f"{name}{found[0].suffix}"
    copy.write_bytes(text)
    return copy


def asked(name: str, constants: str) -> list[object]:
    return [source(name), "--prop", CASES[name]["property"], *(["--const", constants] if constants else [])]


def output(name: str, lane: str) -> Path:
    return SCRATCH / (
        "small.drn" if lane == "quotient" else "small.jani" if source(name).suffix == ".jani" else "small.prism"
    )


@cache
def theirs(name: str) -> Result:
    case, path = CASES[name], source(name)
    if "point" not in case:
        return storm_runs.answer(path, case["property"], case["const"])
    return storm_runs.prepared(
        lambda: storm_runs.minimised(storm_runs.build(path, case["property"], case["const"], True)), case["point"]
    )


def ours(name: str, lane: str) -> Result:
    case, out = CASES[name], output(name, lane)
    verb = ["check", "--json"] if lane == "check" else ["reduce", "-o", out]
    run = pleat(*verb, *asked(name, "" if lane == "open" else case["const"]))
    if run.status:
        return {"error": run.err}
    if lane == "check":
        answer = json.loads(run.out)
        result = {"states": answer["states"], "value": max(map(float, answer["values"][0])), "seconds": 0.0}
    elif lane == "quotient":
        result = storm_runs.prepared(lambda: storm_runs.build(out, None, "", True), case["point"])
    else:
        result = storm_runs.answer(out, None, case["const"])
    return result | {"own": run.seconds, "seconds": run.seconds + result.get("seconds", 0.0)}


def race(lane: str, names: list[str]) -> None:
    """Prints a table and its median. A failed run or a different value ends the script."""
    ratios: list[float] = []

    def row(name: str) -> list[object]:
        peer, own = theirs(name), ours(name, lane)
        # Storm's default solver bounds no error, so the values agree only roughly.
        if "error" in peer | own or not math.isclose(own["value"], peer["value"], rel_tol=2e-3):
            sys.exit(f"{name} fails in the lane {lane}: Storm gives {peer}, and we give {own}")
        ratios.append(peer["seconds"] / own["seconds"])
        return [name, peer["states"], own["states"], peer["seconds"], own["seconds"], own["own"], ratios[-1]]

    table([lane, "States", "Ours", "Storm, s", "Ours, s", "pleat alone, s", "Ratio"], map(row, names))
    quartile = sorted(ratios)[len(ratios) // 4]
    print(f"median {statistics.median(ratios):.1f}, lower quartile {quartile:.1f}, worst {min(ratios):.2f}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(CASES)}; default: all")
    parser.add_argument("--lanes", nargs="+", choices=LANES, default=LANES)
    args = parser.parse_args()
    if unknown := set(args.names) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    for lane in args.lanes:
        if names := [name for name in args.names or CASES if ("point" in CASES[name]) == (lane == "quotient")]:
            race(lane, names)


if __name__ == "__main__":
    main()
