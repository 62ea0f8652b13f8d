"""Gives random programs and their reductions to Storm, PRISM and Momba, and compares the answers with the oracle's.

    PLEAT_EXPORT=target/random PLEAT_PROGRAMS=300 PLEAT_THIN=1 cargo test --test suite random::export -- --ignored
    python tests/tools/compare.py target/random

Storm gets each output in both formats, in floats and exactly, and the quotient as DRN. PRISM gets the output
where PRISM_DIR names the folder with its classes/ and lib/. Momba reads and type-checks the JANI output.

A wrong answer is a difference only if the same engine gets the input right. Where the oracle has no value, as for
multi-objective queries and some LTL, the engine's answer on the input takes its place. All other wrong answers are
listed by their cause. The exit status is 1 if there is a difference.
"""

import argparse
import json
import math
import os
import re
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from pathlib import Path

from servers import Question, Reply, Server, prism_server, python_server

# An output may be this far off, relative to the exact value. The input must be much closer to count as right, so that
# a tool whose error is near the tolerance on both is not taken for a fault of the output.
OUTPUT_TOLERANCE = 1e-6
INPUT_TOLERANCE = 1e-8
# The tools answer these kinds of property, and bounds on time, only up to an absolute error that their settings fix.
APPROXIMATED = {"multi": 1e-3, "long run": 1e-5, "response": 1e-5}
TRANSIENT_ERROR = 1e-5
BEYOND_THE_ORACLE = ("response", "multi")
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
    has_deadlock: bool
    valuations: float
    results: list[list[str]]
    is_borderline: list[bool]
    is_rough: list[bool]


@dataclass(frozen=True)
class Case:
    folder: Path
    outputs: list[str]
    properties: list[str]
    kinds: list[str]
    points: list[Point]

    @staticmethod
    def read(folder: Path) -> "Case":
        case = json.loads((folder / "case.json").read_text())
        points = [Point(**point) for point in case["points"]]
        return Case(folder, case["outputs"], case["properties"], case["kinds"], points)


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


@dataclass(frozen=True)
class Finding:
    file: str
    verdict: str
    evidence: str
    # The kinds of the properties that the engine got right in the file.
    confirmed: list[str]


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


def is_near(found: Fraction | float, expected: Fraction | float, tolerance: float, error: float) -> bool:
    if found == expected or tolerance == 0 or expected == math.inf:
        return found == expected
    return math.isclose(found, expected, rel_tol=max(tolerance, error), abs_tol=max(tolerance * SMALLEST_SCALE, error))


def compared(engine: Engine, formula: str, texts: list[str]) -> list[Fraction | float]:
    """The least and the greatest value of the initial states, since PRISM reports no more. A refusal has none."""
    try:
        values = [number(text) for text in texts]
    except (ValueError, ZeroDivisionError):
        return []
    if not values or any(isinstance(value, float) and math.isnan(value) for value in values):
        return []
    # PRISM says whether all initial states satisfy a threshold. Storm's Python module leaves a filter to its caller.
    if formula.startswith("filter(min") or (engine.tool == "prism" and texts[0] in ("true", "false")):
        return [min(values)] * 2
    return [max(values)] * 2 if formula.startswith("filter(max") else [min(values), max(values)]


def is_asked(engine: Engine, formula: str) -> bool:
    """Whether the engine reports what the property asks for."""
    if engine.tool == "prism":
        return not formula.startswith("filter(print")
    return not formula.startswith("filter(") or bool(re.fullmatch(r'filter\((min|max), .*, "init"\)', formula))


def right_properties(engine: Engine, case: Case, point: Point, reply: Reply, tolerance: float) -> set[int]:
    """The properties that a reply gets right. In floats, a threshold that rounding may decide is always right."""

    def is_right(index: int) -> bool:
        found, expected = (
            compared(engine, case.properties[index], side[index]) for side in (reply.values, point.results)
        )
        error = APPROXIMATED.get(case.kinds[index], TRANSIENT_ERROR * point.is_rough[index])
        is_exact = engine.is_exact and case.kinds[index] != "multi"
        pairs = zip(found, expected, strict=False)
        is_same = all(is_near(a, b, 0 if is_exact else tolerance, error) for a, b in pairs)
        return bool(found and expected) and (is_same or (point.is_borderline[index] and not is_exact))

    has_values = not reply.error and len(reply.values) == len(case.properties)
    return {index for index in range(len(case.properties)) if has_values and is_right(index)}


def points_for(engine: Engine, case: Case, share: int) -> list[Point]:
    """Only one program in `share` goes to the slow engines of PRISM, and to Storm's exact one at each point."""
    has_turn = int(case.folder.name) % share == 0
    if engine.name == "exact" and not has_turn:
        return [case.points[int(case.folder.name) % len(case.points)]]
    if engine.name == "symbolic":
        # PRISM's explicit engine has no multi-objective queries.
        has_turn |= "multi" in case.kinds
        return [point for point in case.points if has_turn and point.valuations <= MAX_SYMBOLIC_VALUATIONS]
    if engine.name == "param":
        # For an MDP or a threshold, the engine would split the parameter space into regions.
        is_chain = not (case.folder / "input.prism").read_text().startswith("mdp")
        is_plain = is_chain and all("=?" in formula and "filter" not in formula for formula in case.properties)
        is_plain &= set(case.kinds) == {"reachability"}
        return [point for point in case.points if has_turn and is_plain and point.is_graph_preserving]
    return case.points[:1] if engine.tool == "momba" else case.points


def is_refusal(values: list[str]) -> bool:
    return values[0].startswith("refused")


def excuse(case: Case, point: Point, file: str, reply: Reply, on_input: Reply, wrong: set[int]) -> str | None:
    """Why Storm has no value for an output, if that says nothing about the reduction."""
    if reply.error:
        # It does so on the input too, depending on what the process has done before.
        if "SIGSEGV" in reply.error and any(re.search(r'rew\{"\w+"\}>', formula) for formula in case.properties):
            return "Storm aborts at random under a lower bound on a reward"
        if "SIGSEGV" in reply.error and file.startswith("fold_to_reward") and ["0"] in point.results:
            return "Storm's exact engine aborts under a bound on a reward if no path reaches the goal"
        is_unparsed = file.endswith(".jani") and any("does not parse" in values[0] for values in on_input.values)
        return "Storm fails on a property that it parses only in JANI" if is_unparsed else None
    if not all(is_refusal(reply.values[index]) for index in wrong):
        return None
    # A reward may vanish where a parameter is 0. The worker's file for that point then has no reward model.
    messages = ["Reward model for formula is empty"] + ["Missing reward model"] * (not point.is_graph_preserving)
    if file == "quotient.drn" and all(any(text in reply.values[at][0] for text in messages) for at in wrong):
        return "the worker's instance earns nothing"
    if file.endswith(".jani") and all("X " in case.properties[index] for index in wrong):
        return "JANI has no X, and Storm refuses the until that stands for it"
    return None


def has_reference(engine: Engine, case: Case, point: Point, index: int) -> bool:
    """Whether the engine's answer on the input can stand in for the oracle's."""
    formula = case.properties[index]
    # Storm lets a deadlock earn nothing, and in doubles the rounding of a quotient may decide a condition.
    is_misread = engine.tool == "storm" and point.has_deadlock and formula.startswith("multi(R")
    return case.kinds[index] in BEYOND_THE_ORACLE and not is_misread and not re.search("floor|ceil", formula)


def judge(server: Server, engine: Engine, case: Case, point: Point, is_lazy: bool) -> Iterator[Finding]:
    """Yields a finding for each output, and for an input that the engine fails on."""
    parameters = [name for name in PARAMETERS if name in point.constants and engine.name == "param"]

    @cache
    def ask(file: str, solver: str = engine.solvers[0], name: str = engine.name) -> Reply:
        return server.ask(Question(name, solver, case.folder / file, point.constants, parameters))

    def right(reply: Reply, tolerance: float = OUTPUT_TOLERANCE) -> set[int]:
        return right_properties(engine, case, point, reply, tolerance)

    def evidence(reply: Reply) -> str:
        constants = ",".join(f"{name}={value}" for name, value in point.constants.items())
        return f"at {constants}: {reply.error or f'{reply.values!s:.200}, not {point.results!s:.200}'}"

    def input_failure() -> str:
        reply = ask("input.prism")
        is_refused = reply.error or any(map(is_refusal, reply.values))
        return TIMEOUT if reply.is_timeout else INPUT_REFUSED if is_refused else INPUT_WRONG

    everything = {index for index, formula in enumerate(case.properties) if is_asked(engine, formula)}
    if engine.tool != "momba":
        # What the oracle leaves out of any other kind is undefined or too large.
        beyond = {at for at in everything if not point.results[at] and has_reference(engine, case, point, at)}
        # Under LTL, PRISM's explicit engine loses transitions of a labelled chain, so its other engine is asked.
        is_lossy = engine.name == "explicit" and not any("multi" in case.properties[at] for at in beyond)
        name = "symbolic" if is_lossy else engine.name
        if beyond and len(own := ask("input.prism", name=name).values) == len(case.properties):
            point = replace(point, results=[(own if at in beyond else point.results)[at] for at in range(len(own))])
        everything = {index for index in everything if point.results[index] or index in beyond}
        if not everything:
            return
    has_failure = False
    # No parametric engine takes a bound, and only Storm one on a reward.
    unread = {"param": ("fold", "fold_to_reward")}.get(engine.name, ("fold_to_reward",) * (engine.tool == "prism"))
    files = [f"{output}.{extension}" for output in case.outputs if output not in unread for extension in engine.formats]
    if engine.name == "float":
        files.append("quotient.drn")
    # The file without parameters is made for the first point.
    if engine.tool == "storm" and point.is_graph_preserving:
        files.append("instance.drn")
    for file in (file for file in files if (case.folder / file).exists()):
        reply = ask(file)
        wrong = everything - right(reply)
        confirmed = [case.kinds[index] for index in everything - wrong]
        if engine.tool == "momba":
            verdict = TIMEOUT if reply.is_timeout else DIFFERENT if reply.error else SAME
        elif not wrong:
            verdict = SAME
        elif not (wrong := wrong & right(ask("input.prism"), INPUT_TOLERANCE)):
            verdict = f"not judged: {input_failure()}"
        elif reason := excuse(case, point, file, reply, ask("input.prism"), wrong):
            verdict = f"not judged: {reason}"
        elif any(wrong <= right(ask(file, solver)) for solver in engine.solvers[1:]):
            verdict = ITERATION
        else:
            verdict = TIMEOUT if reply.is_timeout else DIFFERENT
        has_failure |= verdict != SAME
        yield Finding(file, verdict, "" if verdict == SAME else evidence(reply), confirmed)
    if engine.tool != "momba" and (has_failure or not is_lazy) and not right(ask("input.prism")) >= everything:
        yield Finding("input.prism", input_failure(), evidence(ask("input.prism")), [])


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
    confirmed: dict[str, Counter[str]] = defaultdict(Counter)
    for seed in seeds:
        case = Case.read(given.folder / seed)
        for engine in engines:
            started = time.monotonic()
            for point in points_for(engine, case, given.share):
                for finding in judge(servers[engine.tool], engine, case, point, given.lazy):
                    verdict = finding.verdict
                    counts[engine][verdict] += 1
                    confirmed[engine.tool].update(finding.confirmed)
                    confirmed[engine.tool].update([finding.file] * (finding.file.endswith(".drn") and verdict == SAME))
                    line = f"{seed}/{finding.file}, {engine.tool} {engine.name}, {finding.evidence}"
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
    for tool, kinds in confirmed.items():
        if kinds:
            print(f"{tool} confirms:", ", ".join(f"{times} {kind}" for kind, times in sorted(kinds.items())))
    # An engine that fails on every input would otherwise pass.
    is_broken = any(count and not count[SAME] for count in counts.values())
    return int(is_broken or any(count[DIFFERENT] for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
