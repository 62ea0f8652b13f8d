"""Gives random Markov automata and their reductions to Storm, and compares its answers with the oracle's.

    PLEAT_EXPORT=target/automata PLEAT_PROGRAMS=1000 cargo test --test suite random::automata
    python tests/tools/automata.py target/automata

A value of an output is a difference if Storm gets it wrong or refuses it, and gets the same value of the input right.
The exit status is 1 if there is one, or if Storm agrees on the outputs of under half of the automata.
"""

import json
import math
import sys
from collections import Counter
from pathlib import Path

from servers import OUT_OF_TIME, Question, Server, python_server

# Storm's error on bounds and on averages is absolute, and its other solvers are asked where the first one is off.
ERROR = 2e-5
SOLVERS = ("default", "elimination", "sound")
# Storm takes minutes for an interval, which it cuts into millions of steps, and it has no cumulative reward.
UNJUDGED = {"interval", "cumulative"}


def verdict(server: Server, path: Path, constants: dict[str, str], index: int, expected: float) -> str:
    found = "refused"
    for solver in SOLVERS:
        reply = server.ask(Question("float", solver, path, constants, []))
        if reply.error or reply.values[index][0].startswith("refused"):
            return found if solver != SOLVERS[0] else f"refused: {reply.error or reply.values[index][0]}"
        if math.isclose(float(reply.values[index][0]), expected, rel_tol=ERROR, abs_tol=ERROR):
            return "same"
        found = f"wrong: {reply.values[index][0]}, not {expected}"
    return found


def main() -> int:
    server, counts, agreeing = python_server("storm", 2), Counter[str](), set[Path]()
    files = sorted(Path(sys.argv[1]).glob("*/case.json"))
    for file in files:
        case = json.loads(file.read_text())
        # JANI has no X, and Storm refuses the until that stands for it.
        names = ["output.ma"] if "next" in case["kinds"] else ["output.ma", "output.jani"]
        for point in case["points"] if not UNJUDGED.intersection(case["kinds"]) else []:
            for index, value in ((index, value) for index, value in enumerate(point["values"]) if value is not None):
                asked = point["constants"], index, float(value)
                for name in names:
                    found = verdict(server, file.with_name(name), *asked)
                    if found == "same":
                        counts[found] += 1
                        agreeing.add(file)
                        continue
                    is_fault = OUT_OF_TIME not in found and verdict(server, file.with_name("input.ma"), *asked) == "same"
                    outcome = "DIFFERENT" if is_fault else f"{found.split(':')[0]}, and no better on the input"
                    counts[outcome] += 1
                    print(outcome, file.parent.name, name, point["constants"], case["kinds"][index], found[:200])
    server.stop()
    print(f"Storm agrees on {len(agreeing)} of {len(files)} automata: {dict(counts)}")
    return int(counts["DIFFERENT"] > 0 or 2 * len(agreeing) <= len(files))


if __name__ == "__main__":
    sys.exit(main())
