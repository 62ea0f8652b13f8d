"""Gives random programs and their reductions to Storm, PRISM and Momba, and compares the answers with the oracle's.

    PLEAT_EXPORT=target/random PLEAT_PROGRAMS=300 PLEAT_THIN=1 cargo test --test suite random::export -- --ignored
    python tests/tools/compare.py target/random

Storm gets each output in both formats, in floats and exactly, and a DRN file in floats. PRISM gets the output
where PRISM_DIR names the folder with its classes/ and lib/. Momba reads and type-checks the JANI output.

A wrong answer is a difference only if the same engine gets the input right. All other wrong answers are listed by
their cause. The exit status is 1 if there is a difference.
"""

import argparse
import json
import math
import os
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

from servers import Question, Reply, Server, prism_server, python_server

# An output may be this far off, relative to the exact value. The input must be much closer to count as right, so that
# a tool whose error is near the tolerance on both is not taken for a fault of the output.
OUTPUT_TOLERANCE = 1e-6
INPUT_TOLERANCE = 1e-8
# Values below this are compared as if they were this large.
SMALLEST_SCALE = 1e-6
# PRISM's symbolic engine enumerates the values of each range, so it gets no model with more valuations.
MAX_SYMBOLIC_VALUATIONS = 20_000
# These constants of the generator are reals, and PRISM's parametric engine takes them as parameters.
PARAMETERS = ("p", "q", "d", "v")

SAME = "same"
DIFFERENT = "DIFFERENT"
INPUT_REFUSED = "tool refuses the input"
INPUT_WRONG = "tool is wrong on the input"
ITERATION = "the solver fails, and another is right"
TIMEOUT = "no answer in time"


@dataclass(frozen=True)
class Point:
    constants: dict[str, str]
    is_graph_preserving: bool
    valuations: float
    results: list[list[str]]
    is_borderline: list[bool]


@dataclass(frozen=True)
class Case:
    folder: Path
    outputs: list[str]
    properties: list[str]
    points: list[Point]

    @staticmethod
    def read(folder: Path) -> "Case":
        case = json.loads((folder / "case.json").read_text())
        return Case(folder, case["outputs"], case["properties"], [Point(**point) for point in case["points"]])


@dataclass(frozen=True)
class Engine:
    tool: str
    name: str
    formats: tuple[str, ...]
    # The first solver is asked first. The others tell its iteration error from a fault of the text.
    solvers: tuple[str, ...] = ("default",)

    @property
    def is_exact(self) -> bool:
        return self.name in ("exact", "param")


ENGINES = [
    Engine("storm", "float", ("prism", "jani"), ("elimination", "lu", "sound")),
    Engine("storm", "exact", ("prism", "jani")),
    Engine("prism", "explicit", ("prism",), ("gauss-seidel", "jacobi", "policy")),
    Engine("prism", "symbolic", ("prism",), ("gauss-seidel", "jacobi")),
    Engine("prism", "param", ("prism",)),
    Engine("momba", "read", ("jani",)),
]


def number(text: str) -> Fraction | float:
    words = {"true": 1.0, "false": 0.0, "inf": math.inf, "infinity": math.inf, "-inf": -math.inf, "nan": math.nan}
    return words[text.lower()] if text.lower() in words else Fraction(text)


def is_near(found: Fraction | float, expected: Fraction | float, tolerance: float) -> bool:
    if found == expected or tolerance == 0 or expected == math.inf:
        return found == expected
    return math.isclose(found, expected, rel_tol=tolerance, abs_tol=tolerance * SMALLEST_SCALE)


def agrees(engine: Engine, formula: str, found: list[str], expected: list[str], tolerance: float) -> bool:
    """Compares the least and the greatest value of the initial states, since PRISM reports no more than those."""
    try:
        values, wanted = [number(text) for text in found], [number(text) for text in expected]
    except ValueError:
        return False
    if formula.startswith("filter("):
        values = [min(values) if formula.startswith("filter(min") else max(values)]
    elif engine.tool == "prism" and expected[0] in ("true", "false"):
        wanted = [min(wanted)]  # PRISM says whether all initial states satisfy a threshold.
    return all(is_near(end(values), end(wanted), 0 if engine.is_exact else tolerance) for end in (min, max))


def right_properties(engine: Engine, case: Case, point: Point, reply: Reply, tolerance: float) -> set[int]:
    """The properties that a reply gets right. In floats, a threshold that rounding may decide is always right."""
    if reply.error or len(reply.values) != len(case.properties):
        return set()
    return {
        index
        for index, formula in enumerate(case.properties)
        if (point.is_borderline[index] and not engine.is_exact)
        or agrees(engine, formula, reply.values[index], point.results[index], tolerance)
    }


def points_for(engine: Engine, case: Case, share: int) -> list[Point]:
    """Only one program in `share` goes to the slow engines of PRISM, and to Storm's exact one at each point."""
    has_turn = int(case.folder.name) % share == 0
    if engine.name == "exact" and not has_turn:
        return [case.points[int(case.folder.name) % len(case.points)]]
    if engine.name == "symbolic":
        return [point for point in case.points if has_turn and point.valuations <= MAX_SYMBOLIC_VALUATIONS]
    if engine.name == "param":
        # For an MDP or a threshold, the engine would split the parameter space into regions.
        is_chain = not (case.folder / "input.prism").read_text().startswith("mdp")
        is_plain = is_chain and all("=?" in formula and "filter" not in formula for formula in case.properties)
        return [point for point in case.points if has_turn and is_plain and point.is_graph_preserving]
    return case.points[:1] if engine.tool == "momba" else case.points


def judge(server: Server, engine: Engine, case: Case, point: Point, is_lazy: bool) -> Iterator[tuple[str, str, str]]:
    """Yields a file's name, a verdict and its evidence, for each output and for an input that the engine fails on."""
    parameters = [name for name in PARAMETERS if name in point.constants and engine.name == "param"]

    @cache
    def ask(file: str, solver: str = engine.solvers[0]) -> Reply:
        return server.ask(Question(engine.name, solver, case.folder / file, point.constants, parameters))

    def right(reply: Reply, tolerance: float = OUTPUT_TOLERANCE) -> set[int]:
        return right_properties(engine, case, point, reply, tolerance)

    def evidence(reply: Reply) -> str:
        constants = ",".join(f"{name}={value}" for name, value in point.constants.items())
        expected = [[f"{float(number(text)):.10g}" for text in values] for values in point.results]
        return f"at {constants}: {reply.error or f'{reply.values!s:.200}, not {expected}'}"

    def input_failure() -> str:
        reply = ask("input.prism")
        return TIMEOUT if reply.is_timeout else INPUT_REFUSED if reply.error else INPUT_WRONG

    everything = set(range(len(case.properties)))
    has_failure = False
    files = [f"{output}.{extension}" for output in case.outputs for extension in engine.formats]
    if engine.name == "float" and (case.folder / "quotient.drn").exists():
        files.append("quotient.drn")
    for file in files:
        reply = ask(file)
        wrong = everything - right(reply)
        if engine.tool == "momba":
            verdict = DIFFERENT if reply.error else SAME
        elif not wrong:
            verdict = SAME
        elif not (wrong := wrong & right(ask("input.prism"), INPUT_TOLERANCE)):
            verdict = f"not judged: {input_failure()}"
        elif any(wrong <= right(ask(file, solver)) for solver in engine.solvers[1:]):
            verdict = ITERATION
        else:
            verdict = TIMEOUT if reply.is_timeout else DIFFERENT
        has_failure |= verdict != SAME
        yield file, verdict, "" if verdict == SAME else evidence(reply)
    if engine.tool != "momba" and (has_failure or not is_lazy) and right(ask("input.prism")) != everything:
        yield "input.prism", input_failure(), evidence(ask("input.prism"))


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="what the export has written")
    parser.add_argument("seeds", nargs="*", help="only these programs")
    parser.add_argument("--tools", default="storm,momba" + ",prism" * ("PRISM_DIR" in os.environ))
    parser.add_argument("--lazy", action="store_true", help="ask about an input only if an output fails")
    parser.add_argument("--share", type=int, default=1, metavar="N", help="the slow engines get one program in N")
    parser.add_argument("--seconds", type=int, default=3, help="the time for one answer")
    parser.add_argument("--list", type=int, default=5, metavar="N", help="the lines to list for each other cause")
    return parser.parse_args()


def main() -> int:
    sys.set_int_max_str_digits(0)
    given = options()
    seeds = given.seeds or sorted((path.parent.name for path in given.folder.glob("*/case.json")), key=int)
    tools = given.tools.split(",")
    if not seeds or not set(tools) <= {engine.tool for engine in ENGINES}:
        sys.exit(f"{given.folder} holds no programs, or a tool is not one of storm, prism and momba")
    servers = {
        tool: prism_server(given.seconds) if tool == "prism" else python_server(tool, given.seconds) for tool in tools
    }
    engines = [engine for engine in ENGINES if engine.tool in tools]
    counts: dict[Engine, Counter[str]] = {engine: Counter() for engine in engines}
    seconds: dict[Engine, float] = defaultdict(float)
    listed: dict[str, list[str]] = defaultdict(list)
    for seed in seeds:
        case = Case.read(given.folder / seed)
        for engine in engines:
            started = time.monotonic()
            for point in points_for(engine, case, given.share):
                for file, verdict, evidence in judge(servers[engine.tool], engine, case, point, given.lazy):
                    counts[engine][verdict] += 1
                    line = f"{seed}/{file}, {engine.tool} {engine.name}, {evidence}"
                    if verdict == DIFFERENT:
                        print(DIFFERENT, line, flush=True)
                    elif verdict != SAME:
                        listed[verdict].append(line)
            seconds[engine] += time.monotonic() - started
    for server in servers.values():
        server.stop()
    for verdict, lines in sorted(listed.items()):
        print(f"\n{verdict} ({len(lines)})", *lines[: given.list], sep="\n  ")
    print(f"\n{len(seeds)} programs")
    for engine, count in counts.items():
        verdicts = "; ".join(f"{times} {verdict}" for verdict, times in count.most_common())
        print(f"{engine.tool} {engine.name} ({seconds[engine]:.0f} s): {verdicts}")
    # An engine that fails on every input would otherwise pass.
    is_broken = any(count and not count[SAME] for count in counts.values())
    return int(is_broken or any(count[DIFFERENT] for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
