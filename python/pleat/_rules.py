"""The simplifier on one expression, and the check of rewrite rules."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from . import _native
from ._reduction import RuleOptions, settings
from ._values import listed

if TYPE_CHECKING:
    from typing import Unpack

    from ._values import FilePath


class Simplified:
    """What the rules make of an expression. It prints as the result.

    Attributes:
        start: The expression in normal form, before any rule.
        result: The simplest form that was found.
        chain: The way from one to the other: each rule, with the subterm before and after.
        misses: For each other rule, "no match", "condition not proved" or "not smaller", and its best match in words.
        explanation: What `pleat simplify --explain` prints.
    """

    def __init__(self, texts: list[str], chain: list[tuple[str, str, str]], misses: list[tuple[str, str, str]]) -> None:
        self.start, self.result, self.explanation, self._dot = texts
        self.chain, self.misses = chain, {rule: (obstruction, detail) for rule, obstruction, detail in misses}

    def to_dot(self) -> str:
        """The e-graph, for Graphviz."""
        return self._dot

    def __str__(self) -> str:
        return self.result

    def __repr__(self) -> str:
        return f"<pleat.Simplified: {self.result}>"


def simplify(
    expression: str,
    variables: str | Iterable[str] = (),
    *,
    assume: str | Iterable[str] = (),
    **options: Unpack[RuleOptions],
) -> Simplified:
    """Simplifies an expression in PRISM's syntax, as a reduction would.

    Args:
        variables: Declarations such as `"x:[0..N]"`, `"b:bool"`, `"n:int"` and `"p:real"`.
        assume: Facts about them, such as `"N>=2"`.
    """
    if unknown := options.keys() - RuleOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    return Simplified(*_native.simplify(expression, listed(variables), listed(assume), settings(options)))


class RuleCheck(NamedTuple):
    """A rule, the valuations at which it was tried, and its counterexample or None."""

    name: str
    trials: int
    failure: str | None


def check_rules(rules: FilePath | Iterable[FilePath] | None = None) -> list[RuleCheck]:
    """Tries each rule of some files or folders on small and on random values. The default is the built-in rules."""
    chosen = settings({} if rules is None else {"rules": rules, "default_rules": False})
    return [RuleCheck(*check) for check in _native.check_rules(chosen)]
