"""Measures synthesis with many parameters and with sizes as unknowns, and has Storm check its answers."""

import json
import random
import sys
from pathlib import Path

from suite import PLEAT, SCRATCH, SUITE, main, pleat, table

LOW, HIGH = 0.05, 0.95


def field(side: int) -> str:
    """A rover heads east with a probability of its own in each cell, and else north. It may slip back, or hit a rock."""
    rocks = random.Random(1)
    cells = [(x, y) for x in range(side) for y in range(side) if (x, y) != (side - 1, side - 1)]
    lines = ["dtmc", *(f"const double e{x}_{y};" for x, y in cells)]
    lines += ["module rover", f"x : [0..{side - 1}]; y : [0..{side - 1}]; wreck : bool;"]
    for x, y in cells:
        risk = 0.3 if rocks.random() < 0.15 and x + y > 2 else 0.0001
        moves = {
            f"{0.9 - risk:.4f}*e{x}_{y}": f"x'={min(x + 1, side - 1)}",
            f"{0.9 - risk:.4f}*(1-e{x}_{y})": f"y'={min(y + 1, side - 1)}",
            "0.06": f"x'={max(x - 1, 0)}",
            "0.04": f"y'={max(y - 1, 0)}",
            str(risk): "wreck'=true",
        }
        lines.append(f"[] !wreck & x={x} & y={y} -> {' + '.join(f'{p} : ({to})' for p, to in moves.items())};")
    return "\n".join([*lines, "endmodule", f'label "across" = x={side - 1} & y={side - 1} & !wreck;', ""])


def satisfy() -> None:
    """The time to a point that meets a threshold, with each parameter from 0.05 to 0.95."""
    (SCRATCH / "field.prism").write_text(field(55))
    rows = []
    for model, threshold in [(SUITE / "models/own/floor.prism", 0.99), (SCRATCH / "field.prism", 0.3)]:
        names = [line.split()[2].rstrip(";") for line in model.read_text().splitlines() if "const double" in line]
        (SCRATCH / "region").write_text("".join(f"{LOW}<={name}<={HIGH}\n" for name in names))
        centre = ",".join(f"{name}=0.5" for name in names)
        start = pleat("check", model, "--prop", 'P=? [F "across"]', "--const", centre).out.split()[-1]
        asked = ["--prop", f'P>={threshold} [F "across"]', "--region", SCRATCH / "region", "--satisfy", "--json"]
        run = pleat("synth", model, *asked, repeat=3)
        [value] = json.loads(run.out)["requirements"].values()
        rows.append([Path(model).stem, len(names), float(start), threshold, value, run.seconds])
    table(["Model", "Parameters", "At the centre", "Threshold", "At the point", "Time, s"], rows)


def sizes() -> None:
    """The cheapest of 5,400 designs of a quorum that fails at most once in a million, against a sweep of them all."""
    model, given = SUITE / "models/faults/quorum.prism", "pLoss=0.02,pAck=0.01,pDisk=0.001,pCrash=0.0005"
    region, asked = "1<=R<=9,0<=RETRIES<=5,1<=DEADLINE<=100", [model, "--prop", 'P<=1e-6 [F "lost"]', "--const", given]
    run = pleat("synth", *asked, "--region", region, "--minimize", "10*R+2*RETRIES+DEADLINE/10", "--json", repeat=3)
    swept = pleat("sweep", *asked, "--const", "R=1:9,RETRIES=0:5,DEADLINE=1:100")
    designs = [[int(cell) for cell in line.split(",")[4:7]] for line in swept.out.splitlines() if ",true," in line]
    cheapest, found = min(10 * r + 2 * retries + deadline / 10 for r, retries, deadline in designs), json.loads(run.out)
    row = [found["point"], found["value"], run.seconds, cheapest, swept.seconds]
    table(["Point", "Cost", "Time, s", "Cost by the sweep", "Its time, s"], [row])


def values() -> None:
    """Storm checks the answers to the suite's cases at points of the originals. Nothing is timed."""
    import synth

    random.seed(1)
    for case in json.loads((SUITE / "synth.json").read_text()):
        path = SUITE / "models" / case["model"]
        answer = synth.ours(PLEAT, path, case)
        if "threshold" in case:
            fault = answer.get("error") or synth.wrong_partition(path, case, answer)
        else:
            fault = answer.get("error") or synth.wrong_best(path, case, answer, {})
        if fault:
            sys.exit(f"{case['name']}: {fault}")
        print(f"ok   {case['name']}", flush=True)


if __name__ == "__main__":
    main([satisfy, sizes, values])
