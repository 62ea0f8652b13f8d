"""Answers the questions of servers.py with Storm or with Momba: `worker.py storm|momba SECONDS`."""

import json
import os
import signal
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

from servers import OUT_OF_TIME

# Takes the engine, the solver, the model's path and the constants, and gives the values of each property.
Check = Callable[[str, str, Path, str], list[list[str]]]


def storm() -> Check:
    import stormpy
    import stormpy.pars
    from stormpy import developer

    developer.set_log_level(developer.LogLevel.ERR)

    def direct(equations: Any) -> Any:
        """Solves without iterating towards a limit, which would be far off where a loop is almost certain."""
        environment = stormpy.Environment()
        environment.solver().set_linear_equation_solver_type(equations)
        environment.solver().min_max().method = developer.MinMaxMethod.POLICY_ITERATION
        return environment

    environments = {
        "default": None,
        "elimination": direct(developer.EquationSolverType.ELIMINATION),
        "lu": direct(developer.EquationSolverType.EIGEN),
        "sound": stormpy.environments.sound(),
    }

    def parse_properties(path: Path, *program: Any) -> list[Any]:
        """Each line is parsed alone, and gives None if Storm does not have its operators."""
        properties = []
        for line in path.with_suffix(".props").read_text().splitlines():
            try:
                properties += stormpy.parse_properties(line, *program)
            except Exception:  # noqa: BLE001 - Storm's exceptions have no common class of their own.
                properties.append(None)
        return properties

    @lru_cache(maxsize=16)
    def parse_prism(path: Path) -> Any:
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True, simplify=False)
        return program, parse_properties(path, program)

    def parse_jani(path: Path) -> Any:
        """Storm passes over a property that it cannot parse, which leaves None here."""
        model, parsed = stormpy.parse_jani_model(str(path))
        by_name = {one.get_name(): one for one in parsed}
        return model, [by_name.get(one["name"]) for one in json.loads(path.read_text())["properties"]]

    def from_drn(engine: str, path: Path, constants: str) -> Any:
        properties = parse_properties(path)
        if "@placeholders" not in path.read_text():
            return stormpy.build_model_from_drn[stormpy.Rational if engine == "exact" else float](str(path)), properties
        parametric = stormpy.build_model_from_drn[stormpy.RationalFunction](str(path))
        given = dict(pair.split("=") for pair in constants.split(","))
        point = {
            parameter: stormpy.RationalFunctionCoefficient(str(Fraction(given[parameter.name])))
            for parameter in parametric.collect_all_parameters()
        }
        # The instance belongs to its instantiator, and it keeps the transitions of probability 0. The file has none.
        instantiator = stormpy.pars.ModelInstantiator(parametric)
        instance = path.with_name("instantiated.drn")
        options = stormpy.io.DirectEncodingExporterOptions()
        options.output_precision = 17
        stormpy.io.export_to_drn(instantiator.instantiate(point), str(instance), options=options)
        lines = instance.read_text().splitlines(keepends=True)
        instance.write_text("".join(line for line in lines if not line.endswith(" : 0\n")))
        return stormpy.build_model_from_drn[float](str(instance)), properties

    def from_program(engine: str, path: Path, constants: str) -> Any:
        # A JANI model is parsed anew each time: instantiating it writes the constants into its variables' bounds.
        model, properties = parse_jani(path) if path.suffix == ".jani" else parse_prism(path)
        model, parsed = stormpy.instantiate_constants(model, constants, [one for one in properties if one is not None])
        rest = iter(parsed)
        properties = [None if one is None else next(rest) for one in properties]
        options = stormpy.BuilderOptions(parsed, developer.SymbolicModelDescription(model))
        # Without these checks an update that leaves its range wraps round. In floats they refuse rounded sums.
        options.set_exploration_checks(engine == "exact")
        return stormpy.build_model[stormpy.Rational if engine == "exact" else float](model, options=options), properties

    def values(built: Any, formula: Any, solver: str) -> list[str]:
        if formula is None:
            return ["refused: Storm does not parse it"]
        try:
            result = stormpy.model_checking(built, formula, only_initial_states=True, environment=environments[solver])
        except Exception as error:  # noqa: BLE001 - Whatever the tool raises is its answer.
            return ["refused: " + " ".join(str(error).replace(",", " ").split())]
        if result is None:
            return ["refused: Storm gives no result"]
        value_at = result.get_value if result.is_quantitative() else result.__getitem__
        return sorted({str(value_at(state)) for state in built.initial_states})

    def check(engine: str, solver: str, path: Path, constants: str) -> list[list[str]]:
        built, properties = (from_drn if path.suffix == ".drn" else from_program)(engine, path, constants)
        return [values(built, formula, solver) for formula in properties]

    return check


def momba() -> Check:
    from momba import jani

    def check(engine: str, solver: str, path: Path, constants: str) -> list[list[str]]:
        # Momba lacks Storm's extension for several objectives, so it reads the file without those properties.
        model = json.loads(path.read_text())
        model["features"] = [name for name in model["features"] if name != "multi-objective-properties"]
        model["properties"] = [each for each in model["properties"] if '"op": "Multi"' not in json.dumps(each)]
        jani.load_model(json.dumps(model))
        return []

    return check


def serve(check: Check, seconds: int) -> None:
    for line in sys.stdin:
        engine, solver, path, constants, _ = line.rstrip("\n").split("\t")
        signal.alarm(seconds)
        try:
            reply = "\t".join(",".join(values) for values in check(engine, solver, Path(path), constants))
        except Exception as error:  # noqa: BLE001 - Whatever the tool raises is its answer.
            reply = f"ERROR {type(error).__name__}: {' '.join(str(error).split())}"
        signal.alarm(0)
        print(f"\n@{reply}", flush=True)


def main() -> None:
    """Serves from a child process, and forks a new one whenever a signal has ended it, as Storm's errors may."""
    check, seconds = {"storm": storm, "momba": momba}[sys.argv[1]](), int(sys.argv[2])
    print("@ready", flush=True)
    while child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status >= 0:
            sys.exit(status)
        reason = OUT_OF_TIME if -status == signal.SIGALRM else f"aborted by {signal.Signals(-status).name}"
        print(f"\n@ERROR {reason}", flush=True)
    serve(check, seconds)


if __name__ == "__main__":
    main()
