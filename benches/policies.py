"""Measures what a policy costs beside its value."""

import csv
import json
import statistics
import time

from suite import SCRATCH, SUITE, main, pleat, table

RUNS = 5


def cost() -> None:
    """`check` with and without `--policy` on the MDPs of open.json, and the time that Python takes to write the rows."""
    rows, ratios, path = [], [], SCRATCH / "policy.csv"
    for case in json.loads((SUITE / "open.json").read_text()):
        if "min=?" not in case["property"] and "max=?" not in case["property"]:
            continue
        asked = ["check", SUITE / "models" / case["model"], "--prop", case["property"], "--const", case["const"]]
        alone, both = pleat(*asked, repeat=RUNS), pleat(*asked, "--policy", path, repeat=RUNS)
        if both.status or both.out != alone.out:
            raise RuntimeError(both.err)
        cells = list(csv.reader(path.read_text().splitlines()))
        started = time.perf_counter()
        with path.open("w") as file:
            csv.writer(file).writerows(cells)
        writing = time.perf_counter() - started
        ratios.append((both.seconds - writing) / alone.seconds)
        rows.append([case["name"], len(cells) - 1, alone.seconds, both.seconds, writing, ratios[-1]])
    table(["Case", "Rows", "Value, s", "With the policy, s", "Writing the rows, s", "Ratio without that"], rows)
    print(f"median {statistics.median(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    main([cost])
