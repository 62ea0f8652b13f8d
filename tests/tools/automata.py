"""Gives random Markov automata and their reductions to Storm, and compares its answers with the oracle's.

    PLEAT_EXPORT=target/automata PLEAT_PROGRAMS=1000 cargo test --test suite random::automata
    python tests/tools/automata.py target/automata

A value of an output is a difference if Storm gets the same value of the input right. The exit status is 1 if there is
one, or if Storm agrees on under four fifths of the values of the inputs that it answers.
"""

import json
import math
import sys
from collections import Counter
from pathlib import Path

from servers import Question, Server, python_server

# Storm's error on bounds and on averages is absolute, and its other solvers are asked where the first one is off.
ERROR = 2e-5
SOLVERS = ("default", "elimination", "sound")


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
    server, counts, agreeing = python_server("storm", 10), Counter[str](), set[Path]()
    for file in sorted(Path(sys.argv[1]).glob("*/case.json")):
        case = json.loads(file.read_text())
        for point in case["points"]:
            for index, value in enumerate(point["values"]):
                if value is None:
                    continue
                asked = point["constants"], index, float(value)
                own = verdict(server, file.with_name("input.ma"), *asked)
                counts[f"input {own.split(':')[0]}"] += 1
                if own != "same":
                    print(file.parent.name, "input,", case["kinds"][index], own[:200])
                    continue
                agreeing.add(file)
                for name in ("output.ma", "output.jani"):
                    # JANI has no X, and Storm refuses the until that stands for it.
                    if name == "output.jani" and "next" in case["kinds"]:
                        continue
                    found = verdict(server, file.with_name(name), *asked)
                    counts["output same" if found == "same" else "DIFFERENT"] += 1
                    if found != "same":
                        print("DIFFERENT", file.parent.name, name, point["constants"], case["kinds"][index], found)
    server.stop()
    print(f"Storm agrees on {len(agreeing)} automata: {dict(counts)}")
    return int(counts["DIFFERENT"] > 0 or counts["input same"] <= 4 * counts["input wrong"])


if __name__ == "__main__":
    sys.exit(main())
