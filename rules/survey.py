"""Asks Z3 what the rules leave to be shortened, in files that `pleat reduce --terms FILE` wrote.

    python rules/survey.py FILE...

A result counts as loose if Z3 proves it equal, in all states in range, to a literal, or to what is left when one of
its parts is replaced by an operand of that part. Two results are twins if they differ and Z3 proves them equal.
Of a long file, evenly spaced results are taken. `--show` prints what was found.
"""

import ast
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import z3

SAMPLE = 60
MAX_CHARACTERS = 300
# Z3's own unit of work for one question, so that the survey does not depend on a clock.
WORK = 200_000


def as_python(text: str) -> str:
    """pleat brackets each conditional, so one can become a call."""
    text, starts = re.sub(r"(?<![<>!])=", "==", text), []
    letters = list(text)
    for at, letter in enumerate(text):
        if letter == "(":
            starts.append(at)
        elif letter == ")":
            starts.pop()
        elif letter == "?":
            letters[starts[-1]] = "ite(("
        if letter in "?:":
            letters[at] = "),(" if letter == "?" else "),"
    text = re.sub(r"!(?!=)", " not ", "".join(letters)).replace("&", " and ").replace("|", " or ")
    return re.sub(r"\b(?!not\b|and\b|or\b)([A-Za-z_]\w*)", r"_\1", text).strip()


def real(number: Any) -> Any:
    return z3.ToReal(number) if z3.is_int(number) else number


FUNCTIONS: dict[str, Any] = {
    "ite": z3.If,
    "min": lambda a, b: z3.If(a <= b, a, b),
    "max": lambda a, b: z3.If(a >= b, a, b),
    "mod": lambda a, b: a % b,
    "floor": lambda a: z3.ToInt(real(a)),
    "ceil": lambda a: -z3.ToInt(-real(a)),
    "And": lambda *parts: z3.And(parts),
    "Or": lambda *parts: z3.Or(parts),
    "Not": z3.Not,
    "USub": lambda a: -a,
    "Add": lambda a, b: a + b,
    "Sub": lambda a, b: a - b,
    "Mult": lambda a, b: a * b,
    "Div": lambda a, b: real(a) / real(b),
    "Eq": lambda a, b: a == b,
    "NotEq": lambda a, b: a != b,
    "Lt": lambda a, b: a < b,
    "LtE": lambda a, b: a <= b,
    "Gt": lambda a, b: a > b,
    "GtE": lambda a, b: a >= b,
}

# An operator or a name or a literal, with its operands.
Tree = tuple[str, tuple["Tree", ...]]


def tree(node: ast.expr) -> Tree:
    match node:
        case ast.Call(func=ast.Name(id=name), args=operands):
            return name[1:], tuple(map(tree, operands))
        case ast.BoolOp(op=op, values=operands):
            return type(op).__name__, tuple(map(tree, operands))
        case ast.UnaryOp(op=op, operand=operand):
            return type(op).__name__, (tree(operand),)
        case ast.BinOp(left=left, op=op, right=right) | ast.Compare(left=left, ops=[op], comparators=[right]):
            return type(op).__name__, (tree(left), tree(right))
    return ast.unparse(node).removeprefix("_"), ()


def parse(text: str) -> Tree:
    return tree(ast.parse(as_python(text), mode="eval").body)


def shorter(term: Tree) -> Iterator[Tree]:
    """The term with one choice, or one operand of `&` or `|`, taken out."""
    head, operands = term
    if head in ("ite", "min", "max"):
        yield from operands[-2:]
    elif head == "mod":
        yield operands[0]
    elif head in ("And", "Or"):
        yield from ((head, operands[:at] + operands[at + 1 :]) for at in range(len(operands)))
    for at, operand in enumerate(operands):
        yield from ((head, (*operands[:at], other, *operands[at + 1 :])) for other in shorter(operand))


class Prover:
    def __init__(self, declarations: list[str]) -> None:
        self.names: dict[str, Any] = {"true": z3.BoolVal(True), "false": z3.BoolVal(False)}
        self.solver = z3.Solver()
        self.solver.set(rlimit=WORK)
        pairs = [declaration.split(":", 1) for declaration in declarations]
        self.names |= {name: {"bool": z3.Bool, "real": z3.Real}.get(kind, z3.Int)(name) for name, kind in pairs}
        for name, kind in pairs:
            if kind.startswith("["):
                low, high = (self.value(parse(end)) for end in kind[1:-1].split(".."))
                self.solver.add(low <= self.names[name], self.names[name] <= high)

    def value(self, term: Tree) -> Any:
        head, operands = term
        if operands:
            return FUNCTIONS[head](*map(self.value, operands))
        return self.names[head] if head in self.names else z3.IntVal(head) if head.isdigit() else z3.RealVal(head)

    def are_equal(self, a: Tree, b: Tree) -> bool:
        x, y = self.value(a), self.value(b)
        return z3.is_bool(x) == z3.is_bool(y) and bool(self.solver.check(x != y) == z3.unsat)


def survey(path: Path, show: bool) -> Counter[str]:
    lines = path.read_text().splitlines()
    prover = Prover([line[4:] for line in lines if line.startswith("var ")])
    terms = [line.split("  =>  ") for line in lines if not line.startswith(("var ", "assume ", "  //"))]
    results = [text for text in dict.fromkeys(term[-1] for term in terms) if len(text) <= MAX_CHARACTERS]
    results = [text for text in results if "pow(" not in text and "log(" not in text]
    sample = {text: parse(text) for text in results[:: len(results) // SAMPLE + 1]}
    literals: list[Tree] = [("true", ()), ("false", ()), ("0", ())]
    loose = [
        text
        for text, term in sample.items()
        if term[1] and any(prover.are_equal(term, other) for other in [*literals, *shorter(term)])
    ]
    by_names = defaultdict(list)
    for text in sample.keys() - loose:
        by_names[frozenset(re.findall(r"\w+", text)).intersection(prover.names)].append(text)
    pairs = (pair for texts in by_names.values() for pair in combinations(sorted(texts), 2))
    twins = sorted((a, b) for a, b in pairs if prover.are_equal(sample[a], sample[b]))
    if show:
        print(*(f"  loose: {text}\n" for text in loose), *(f"  twins: {a}  =  {b}\n" for a, b in twins), sep="", end="")
    rewritten = sum(len(term) - 1 for term in terms)
    return Counter(terms=len(terms), rewritten=rewritten, sampled=len(sample), loose=len(loose), twins=len(twins))


def main() -> None:
    paths = [Path(word) for word in sys.argv[1:] if word != "--show"]
    if not paths:
        sys.exit(__doc__)
    total: Counter[str] = Counter()
    for path in paths:
        counts = survey(path, "--show" in sys.argv)
        total.update(counts)
        print(f"{path.stem}:", ", ".join(f"{count} {what}" for what, count in counts.items()), flush=True)
    print("in all:", ", ".join(f"{count} {what}" for what, count in total.items()))


if __name__ == "__main__":
    main()
