"""PRISM's default engine on each PRISM-language case of the suite, as it is and reduced.

PRISM_DIR names the folder that holds PRISM's bin/. A time is the processor time of one PRISM process, so other load
on the machine matters little. A case fails if the output takes over a quarter and over a second longer, if its value
differs, or if it draws a warning about overlapping guards that the input does not.
"""

import argparse
import json
import math
import os
import re
import resource
import statistics
import subprocess
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

import suite


@dataclass
class Timing:
    seconds: float
    # None if PRISM gave no answer.
    value: float | None
    has_overlap: bool


def runnable(prop: str) -> str:
    """PRISM has no `T=?`, so the expected number of steps is asked as a reward."""
    return re.sub(r"^T(min|max)?=", lambda match: f'R{{"pleat_steps"}}{match[1] or ""}=', prop)


def constants(case: suite.Case, files: list[Path]) -> str:
    """The case's size, for the constants that the files leave open."""
    import prism

    given: str = prism.defined(files, case["size"]["const"])[0]
    return given


def run_prism(case: suite.Case, files: list[Path], limit: int) -> Timing:
    given = constants(case, files)
    command = [f"{os.environ['PRISM_DIR']}/bin/prism", *map(str, files), *(["-const", given] if given else [])]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    log = subprocess.run([*command, "-timeout", str(limit), "-maxiters", "1000000"], capture_output=True, text=True, check=False).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    result = re.search(r"^Result: \[?([-+.\dE]+|Infinity)", log, re.MULTILINE)
    return Timing(seconds, float(result[1]) if result else None, "overlaps with previous commands" in log)


def original(case: suite.Case, limit: int) -> Timing:
    files = [suite.SCRATCH / "input.prism", suite.SCRATCH / "input.props"]
    properties = [runnable(prop) for prop in case["properties"]]
    steps = '\nrewards "pleat_steps" true : 1; endrewards\n' if properties != case["properties"] else ""
    files[0].write_bytes(Path(suite.model(case)).read_bytes() + steps.encode())
    files[1].write_text("".join(f"{prop};\n" for prop in properties))
    return run_prism(case, files, limit)


def reduced(case: suite.Case, flags: list[str], limit: int) -> Timing:
    output = suite.SCRATCH / "output.prism"
    done = suite.pleat("reduce", *suite.asked(case), *flags, "-o", output)
    if done.status:
        sys.exit(done.err)
    return run_prism(case, [output, output.with_suffix(".props")], limit)


def fault(before: Timing, after: Timing) -> str:
    if after.value is None:
        return "no answer"
    # PRISM stops iterating when little changes, which can leave it far from the true value.
    if before.value is not None and not math.isclose(before.value, after.value, rel_tol=1e-2, abs_tol=1e-9):
        return f"{after.value}, not {before.value}"
    if after.seconds > max(1.25 * before.seconds, before.seconds + 1):
        return "slower"
    return "overlapping guards" if after.has_overlap and not before.has_overlap else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help="default: all cases of paper, param and wider")
    parser.add_argument("--flags", default="", help="for pleat reduce, as --flags='--target prism'")
    parser.add_argument("--seconds", type=int, default=60, help="after which PRISM is stopped")
    parser.add_argument("--cache", type=Path, help="a file that keeps the times of the inputs")
    args = parser.parse_args()
    known = json.loads(args.cache.read_text()) if args.cache and args.cache.exists() else {}
    ratios, failures = [], 0
    for case in suite.cases("paper", "param", "wider"):
        name = case["name"]
        if case["model"].endswith(".jani") or (args.names and name not in args.names):
            continue
        if name not in known:
            known[name] = asdict(original(case, args.seconds))
            if args.cache:
                args.cache.write_text(json.dumps(known, indent=1))
        before = Timing(**known[name])
        after = reduced(case, args.flags.split(), args.seconds)
        if before.value is None:
            outcome = "none on the output either" if after.value is None else f"{after.seconds:.1f} s on the output"
            print(f"skip {name:20} no answer on the input, {outcome}", flush=True)
            continue
        why = fault(before, after)
        failures += bool(why)
        ratios.append(before.seconds / after.seconds)
        print(f"{'FAIL' if why else 'ok':4} {name:20} {before.seconds:6.1f} s -> {after.seconds:6.1f} s  {why}", flush=True)
    print(f"speed-up: median {statistics.median(ratios):.2f}, worst {min(ratios):.2f}, of {len(ratios)}; {failures} failed")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
