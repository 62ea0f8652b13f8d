"""Timed runs of Storm, each in a process of its own, since Storm may abort."""

import fnmatch
import multiprocessing
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import stormpy
import stormpy.pars
from stormpy import developer

SECONDS = 1200

Result = dict[str, Any]
# A built model with its only property.
Built = tuple[Any, Any]


def timed(job: Callable[[], Result]) -> Result:
    """The job's result, with its `seconds` and `processor_seconds`. A failure is `{"error": why}`."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def child() -> None:
        developer.set_log_level(developer.LogLevel.ERR)
        started = time.perf_counter()
        result = job()
        sender.send({"seconds": time.perf_counter() - started, "processor_seconds": time.process_time()} | result)

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    sender.close()
    try:
        found: Result = receiver.recv() if receiver.poll(SECONDS) else {"error": f"no answer in {SECONDS} s"}
        return found
    except EOFError:
        return {"error": "Storm aborted"}
    finally:
        process.kill()
        process.join()


def matching(assignments: str, names: set[str]) -> dict[str, str]:
    """The value of each name that has one in a list such as `N=4,p*=0.3`."""
    pairs = [pair.split("=") for pair in assignments.split(",") if pair]
    return {name: value for pattern, value in pairs for name in fnmatch.filter(names, pattern)}


def build(path: Path, prop: str | None, constants: str, parametric: bool = False) -> Built:
    """Builds a PRISM, JANI or DRN file. Without a property, the file's own is taken, or the one beside it."""
    number = stormpy.RationalFunction if parametric else float
    if path.suffix == ".drn":
        properties = stormpy.parse_properties(path.with_suffix(".props").read_text())
        return stormpy.build_model_from_drn[number](str(path)), properties[0]
    if path.suffix == ".jani":
        model, properties = stormpy.parse_jani_model(str(path))
        properties = [named for named in properties if prop in (None, named.get_name())]
    else:
        model = stormpy.parse_prism_program(str(path), prism_compatibility=True, simplify=False)
        properties = stormpy.parse_properties(prop or path.with_suffix(".props").read_text(), model)
    values = matching(constants, {constant.name for constant in model.constants if not constant.defined})
    given = ",".join(f"{name}={value}" for name, value in values.items())
    model, properties = stormpy.instantiate_constants(model, given, properties)
    options = stormpy.BuilderOptions(properties, developer.SymbolicModelDescription(model))
    return stormpy.build_model[number](model, options=options), properties[0]


def value(model: Any, prop: Any) -> float:
    """The largest value of the initial states."""
    result = stormpy.model_checking(model, prop, only_initial_states=True)
    return max(float(result.get_value(state)) for state in model.initial_states)


def values_at(built: Built, points: list[str]) -> list[float]:
    """The value of a parametric model at each point."""
    model, prop = built
    parameters = {parameter.name: parameter for parameter in model.collect_all_parameters()}
    instantiator = stormpy.pars.ModelInstantiator(model)

    def at(point: str) -> float:
        texts = matching(point, set(parameters)).items()
        numbers = {parameters[name]: stormpy.RationalFunctionCoefficient(str(Fraction(text))) for name, text in texts}
        return value(instantiator.instantiate(numbers), prop)

    return [at(point) for point in points]


def minimised(built: Built) -> Built:
    return stormpy.transformations.perform_bisimulation(built[0], [built[1]]), built[1]
