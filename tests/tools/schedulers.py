"""Has Storm export a scheduler for a reduction, translates it, and lets the suite's judge of policies play against it.

    python tests/tools/schedulers.py [CASE...]

The cases are the MDPs of open.json in $PLEAT_SUITE, at their small sizes. With $PRISM_DIR set, PRISM's schedulers are
translated too. The exit status is 1 if a table misses the optimum.
"""

import importlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import stormpy

SUITE = Path(os.environ.get("PLEAT_SUITE", "../shared"))
PLEAT = Path(os.environ.get("PLEAT", "target/release/pleat"))


def schedulers(model: Path, constants: str) -> Iterator[Path]:
    asked, path = model.with_suffix(".props"), model.with_name("storm.json")
    program = stormpy.parse_prism_program(str(model))
    program, properties = stormpy.instantiate_constants(
        program, constants, stormpy.parse_properties(asked.read_text(), program)
    )
    options = stormpy.BuilderOptions(properties, stormpy.developer.SymbolicModelDescription(program))
    options.set_build_state_valuations(True)
    options.set_build_choice_labels(True)
    built = stormpy.build_model[float](program, options=options)
    path.write_text(
        stormpy.model_checking(built, properties[0], extract_scheduler=True).get_scheduler().to_json_str(built)
    )
    yield path
    if prism := os.environ.get("PRISM_DIR"):
        path = model.with_name("prism.txt")
        flags = ["-const", constants, "-explicit", "-exportstrat", str(path)]
        subprocess.run([Path(prism, "bin/prism"), model, asked, *flags], check=True, capture_output=True)
        yield path


def main() -> int:
    sys.path.append(str(SUITE / "tools"))
    judge, failures = importlib.import_module("policy"), 0
    for case in json.loads((SUITE / "open.json").read_text()):
        if not judge.DIRECTION.search(case["property"]) or case["name"] not in (sys.argv[1:] or [case["name"]]):
            continue
        with tempfile.TemporaryDirectory() as folder:
            model, small, table = (
                SUITE / "models" / case["model"],
                Path(folder, "small.prism"),
                Path(folder, "policy.csv"),
            )
            asked, constants = [str(model), "--quiet", "--prop", case["property"]], case["small"][-1]
            subprocess.run([PLEAT, "reduce", *asked, "--for-policies", "-o", small], check=True)
            for scheduler in schedulers(small, constants):
                files = [f"--reduced={small}", f"--scheduler={scheduler}", f"--policy={table}"]
                run = subprocess.run(
                    [PLEAT, "check", *asked, "--const", constants, *files], check=False, capture_output=True, text=True
                )
                fault = run.stderr if run.returncode else judge.wrong(model, case["property"], constants, table)
                print(case["name"], scheduler.stem, fault or "attains the optimum", flush=True)
                failures += bool(fault)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
