"""Compares check and solve with Storm on the suite of small models."""

import json
import sys
from fractions import Fraction
from functools import partial
from typing import Any

from storm_runs import timed
from suite import Case, asked, cases, main, mean, model, pleat, table

SOLVED = {
    "brp-param": "N=64,MAX=4",
    "crowds-param": "TotalRuns=5,CrowdSize=10",
    "nand-param": "N=10,K=1",
    "coingame-param": "N=100",
    "herman-param": "",
}

# A reachable update is out of range. Storm lets it wrap round, and check reports it.
ILL_FORMED = {"drone"}


def storm_answer(case: Case, constants: str, mode: str) -> dict[str, Any]:
    import storm

    result: dict[str, Any] = storm.check(*storm.load(model(case), case["properties"][0], None, constants), mode)
    return result


def values() -> None:
    """Compares check, in floats and in fractions, and solve with the values of the reachability cases. Fails on a difference."""
    import score

    compared, faults = 0, []
    points = [(case, point) for case in cases("paper", "param", "wider", "traps") for point in case["points"]]
    for case, point in points:
        if case["name"] in ILL_FORMED:
            continue
        line = [*asked(case), "--const", point["const"]]
        if point["mode"] == "parametric":
            runs = [(pleat("solve", *line, "--format", "json"), "parametric")]
        else:
            line += ["--strategy", "none", "--json"]
            runs = [(pleat("check", *line), "sound"), (pleat("check", *line, "--exact"), point["mode"])]
        for run, mode in runs:
            found: list[list[str]] = json.loads(run.out)["values"] if run.out else [[] for _ in point["values"]]
            pairs = zip(found, point["values"], strict=True)
            spelt = [[[as_storm(value, mode) for value in side] for side in pair] for pair in pairs]
            compared += 1
            if not all(score.agree(sorted(ours), sorted(theirs), mode) for ours, theirs in spelt):
                faults.append(f"{case['name']} at [{point['const']}], {mode}: {(run.out or run.err)[:200]}")
    print(*faults, f"{compared} runs, {len(faults)} differ", sep="\n")
    if faults:
        sys.exit(1)


def as_storm(value: str, mode: str) -> str:
    if value.lower() in ("true", "false"):
        return str(int(value.lower() == "true"))
    return str(float(Fraction(value))) if mode not in ("exact", "parametric") and "/" in value else value


def solve() -> None:
    """solve beside Storm's parametric engine."""
    import score

    rows: list[list[Any]] = []
    for case in (case for case in cases() if case["name"] in SOLVED):
        constants = SOLVED[case["name"]]
        ours = pleat("solve", *asked(case), "--const", constants, "--format", "json", repeat=2)
        theirs = timed(partial(storm_answer, case, constants, "parametric"))
        sys.setrecursionlimit(100_000)
        same = score.agree(json.loads(ours.out)["values"][0], theirs["values"][0], "parametric")
        rows.append([case["name"], constants, theirs["seconds"], ours.seconds, theirs["seconds"] / ours.seconds])
        rows[-1].append("yes" if same else "NO")
    table(["Case", "Constants", "Storm, s", "pleat, s", "Ratio", "Same"], rows)
    print(f"geometric mean {mean(row[4] for row in rows):.1f}")


if __name__ == "__main__":
    main([values, solve])
