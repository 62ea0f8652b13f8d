"""Measures the reducer: its cost model, its worst cases in the suite of small models, and how it grows."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from storm_runs import timed
from suite import SCRATCH, Case, asked, cases, main, peak_bytes, pleat, table

OUT = SCRATCH / "reduced.prism"


def sized() -> list[Case]:
    """The cases that have a size, apart from those whose constants are given by patterns."""
    return [case for case in cases() if "size" in case and "*" not in case["size"]["const"]]


def fit() -> None:
    """Storm's time as a linear function of the sizes, by least squares on the relative error."""
    import numpy
    import storm

    def answer(constants: str) -> dict[str, Any]:
        result: dict[str, Any] = storm.check(*storm.load(str(OUT), None, OUT.with_suffix(".props"), constants))
        return result

    def tokens(text: str, formulas: dict[str, int]) -> int:
        return sum(formulas.get(token, 1) for token in re.findall(r"[\w.]+|[<>=!]=?|[-+*/?]", text))

    rows = []
    for case, strategy in ((case, strategy) for case in sized() for strategy in ("none", "paper", "auto")):
        pleat("reduce", *asked(case), "-o", OUT, "--strategy", strategy)
        text = re.sub("//.*", "", OUT.read_text())
        formulas: dict[str, int] = {}
        for name, body in re.findall(r"formula (\w+) = (.*);", text):
            formulas[name] = tokens(body, formulas)
        commands = re.findall(r"\[\w*\] ([^;]*?) ->([^;]*);", text)
        # A comparison such as x=1 has three tokens and two nodes.
        guards, updates = (sum(tokens(command[side], formulas) for command in commands) * 2 / 3 for side in (0, 1))
        built = timed(partial(answer, case["size"]["const"]))
        sizes = [1, built["states"], built["transitions"], built["states"] * guards, guards + updates]
        rows.append([size / built["seconds"] / 1e6 for size in sizes])
    weights = numpy.linalg.lstsq(numpy.array(rows), numpy.ones(len(rows)), rcond=None)[0]
    table(["Fixed", "State", "Transition", "Guard node and state", "Node"], [[float(weight) for weight in weights]])
    print(f"{len(rows)} runs, median error {numpy.median(abs(numpy.array(rows) @ weights - 1)):.0%}")


def worst() -> None:
    """The cases that take the most time and memory to reduce."""
    commands = {case["name"]: ["reduce", *asked(case), "-o", OUT] for case in cases()}
    rows = [(name, pleat(*line, repeat=3).seconds, peak_bytes(*line) / 1e6) for name, line in commands.items()]
    shown = {row for column in (1, 2) for row in sorted(rows, key=lambda row: row[column])[-3:]}
    table(["Case", "Seconds", "MB"], sorted(shown))


def many_commands(n: int) -> str:
    steps = "".join(f"[] s={i} -> p : (s'={i + 1}) + 1-p : (s'={i // 2});\n" for i in range(n))
    return f"dtmc const double p; module m s : [0..{n}];\n{steps}endmodule label \"goal\" = s={n};"


def many_modules(n: int) -> str:
    steps = "[] s#=0 -> 0.5 : (s#'=1) + 0.5 : (s#'=3); [] s#=1 -> (s#'=2); [tick] s#>=2 -> (s#'=0);"
    modules = "".join(f"module m# s# : [0..3]; {steps} endmodule\n".replace("#", str(i)) for i in range(n))
    return f"mdp\n{modules}label \"goal\" = " + " & ".join(f"s{i}=2" for i in range(n)) + ";"


def many_parameters(n: int) -> str:
    constants = "".join(f"const double p{i};\n" for i in range(n))
    steps = "".join(f"[] s=0 & x={i} -> p{i} : (s'=1) + 1-p{i} : (x'=0);\n" for i in range(n))
    move = f"[] s=1 & x<{n} -> (s'=0) & (x'=x+1);"
    return f"dtmc\n{constants}module m s : [0..1]; x : [0..{n}];\n{steps}{move} endmodule label \"goal\" = x={n};"


def large_bound(n: int) -> str:
    steps = f"[] s=0 & x<{n} -> 0.5 : (s'=1) + 0.5 : (x'=0); [] s=1 & x<{n} -> (s'=0) & (x'=x+1);"
    return f"dtmc module m s : [0..1]; x : [0..{n}]; {steps} endmodule label \"goal\" = x={n};"


def growth() -> None:
    """Time and memory on generated families."""
    families: list[tuple[Callable[[int], str], list[int]]] = [
        (many_commands, [100, 1_000, 10_000]),
        (many_modules, [10, 100, 1_000]),
        (many_parameters, [100, 1_000, 10_000]),
        (large_bound, [10, 10**9]),
    ]
    rows = []
    for family, n in ((family, n) for family, sizes in families for n in sizes):
        (SCRATCH / "family.prism").write_text(family(n))
        line = ["reduce", SCRATCH / "family.prism", "--prop", 'Pmax=? [F "goal"]', "-o", OUT]
        rows.append([family.__name__.split("_")[1], n, 1000 * pleat(*line, repeat=3).seconds, peak_bytes(*line) / 1e6])
    table(["Family", "n", "ms", "MB"], rows)


def pipeline(n: int) -> str:
    """Each stage hands its variable's value to the next."""
    variables = "".join(f"v{i} : bool init {str(i == 0).lower()};\n" for i in range(n + 1))
    steps = "".join(f"[] s={i} -> p : (v{i + 1}'=v{i}) & (s'={i + 1}) + 1-p : (s'={i + 1});\n" for i in range(n))
    return f"dtmc const double p; module m s : [0..{n}];\n{variables}{steps}endmodule#P=? [F v{n}];"


def relay(n: int) -> str:
    """Each module waits for the variable of the one before it."""
    module = "module m{0} v{0} : [0..2]; [] v{0}=0 & {1} -> p : (v{0}'=1) + 1-p : (v{0}'=2); endmodule\n"
    modules = "".join(module.format(i, f"v{i - 1}=1" if i else "true") for i in range(n))
    return f"dtmc const double p;\n{modules}#P=? [F v{n - 1}=1];"


def handshakes(n: int) -> str:
    """Each module shares an action with the next."""
    steps = "[a{0}] v{0}=0 -> (v{0}'=1); [] v{0}=1 -> p : (v{0}'=2) + 1-p : (v{0}'=3); [a{1}] v{0}=2 -> (v{0}'=3);"
    modules = "".join(f"module m{i} v{i} : [0..3]; {steps.format(i, i + 1)} endmodule\n" for i in range(n))
    return f"mdp const double p;\n{modules}#Pmax=? [F v{n - 1}=2];"


def walk(n: int) -> str:
    steps = f"[] !f & x<{n} -> p : (f'=true) + 1-p : true; [b] f & x<{n} -> (f'=false) & (x'=x+1);"
    return f"dtmc const double p; module m x : [0..{n}]; f : bool; {steps} endmodule\n"


def properties(n: int) -> str:
    return walk(n) + "#" + "".join(f"P=? [F x={i} & !f];\n" for i in range(n))


def reward_items(n: int) -> str:
    items = "".join(f"{'[b] ' * (i % 2)}x={i} : {i % 7 + 1};\n" for i in range(n))
    return f"{walk(n)}rewards\n{items}endrewards#R=? [F x={n}];"


def text() -> None:
    """The time for a generated model, and for one with ten times its text. A `#` stands before the properties."""

    def seconds(family: Callable[[int], str], n: int) -> float:
        for ending, part in zip(("prism", "props"), family(n).split("#"), strict=True):
            (SCRATCH / f"text.{ending}").write_text(part)
        return pleat("reduce", SCRATCH / "text.prism", "-o", OUT, repeat=3).processor_seconds

    sizes = {pipeline: 300, relay: 300, handshakes: 300, properties: 3_000, reward_items: 3_000}
    times = [(family.__name__, n, seconds(family, n), seconds(family, 10 * n)) for family, n in sizes.items()]
    table(["Family", "n", "Seconds", "At 10 n", "Ratio"], [[*row, row[3] / row[2]] for row in times])


if __name__ == "__main__":
    main([fit, worst, growth, text])
