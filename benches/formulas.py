"""Measures circuits: what the e-graph saves, and how fast written C is."""

import json
import re
import subprocess

from suite import SCRATCH, SUITE, Case, main, pleat, table

CASES: list[Case] = [case for case in json.loads((SUITE / "formulas.json").read_text()) if "sizes" not in case]
EVALUATIONS = 1_000_000
TIMER = """
#include <stdio.h>
#include <time.h>
#include "formula.c"
int main(void) {
    double x[FORMULA_CONSTANTS], derivatives[FORMULA_PARAMETERS], total = 0;
    for (int at = 0; at < FORMULA_CONSTANTS; at++) x[at] = 0.5;
    for (int with_gradient = 0; with_gradient < 2; with_gradient++) {
        clock_t start = clock();
        for (int round = 0; round < ROUNDS; round++) {
            x[round % FORMULA_CONSTANTS] = 0.25 + 0.5 * round / ROUNDS;
            total += with_gradient ? gradient(x, derivatives) + derivatives[0] : value(x);
        }
        printf("%f\\n", (double)(clock() - start) / CLOCKS_PER_SEC);
    }
    return !isfinite(total);
}
"""


def asked(case: Case) -> list[str]:
    constants = ["--const", case["const"]] if case["const"] else []
    return [str(SUITE / "models" / case["model"]), "--prop", case["property"], *constants]


def operations(*arguments: object) -> int:
    run = pleat("solve", *arguments, "-o", SCRATCH / "formula.c")
    found = re.search(r"(\d+) operations$", run.err)
    if not found:
        raise RuntimeError(run.err)
    return int(found[1])


def egraph() -> None:
    """The operations of each circuit with equal nodes shared, and after the e-graph has factored it."""
    rows = []
    for case in CASES:
        shared, factored = operations(*asked(case), "--without", "egraph"), operations(*asked(case))
        rows.append([case["name"], shared, factored, f"{1 - factored / shared:.1%}"])
    table(["Case", "Shared", "Factored", "Saved"], rows)


def written() -> None:
    """The processor time for a million evaluations of `orders` in C, compiled with -O2."""
    operations(*asked(next(case for case in CASES if case["name"] == "orders")))
    (SCRATCH / "timer.c").write_text(TIMER)
    subprocess.run(["cc", "-O2", f"-DROUNDS={EVALUATIONS}", "timer.c", "-o", "timer", "-lm"], cwd=SCRATCH, check=True)
    times = subprocess.run([SCRATCH / "timer"], capture_output=True, text=True, check=True).stdout.split()
    table(["Value, s", "Value and gradient, s"], [[float(seconds) for seconds in times]])


if __name__ == "__main__":
    main([egraph, written])
