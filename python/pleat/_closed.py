"""The answer of a Markov chain as a rational function of its open probabilities."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from . import _native
from ._model import Model, asking
from ._reduction import Options, settings
from ._storm import optional
from ._values import ByProperty, spell

if TYPE_CHECKING:
    from typing import Unpack

    from ._values import Constant, Properties


class ClosedForm:
    """A rational function in lowest terms, or infinity. It prints with `+ - * / ^`, and `sympy.sympify` takes it."""

    def __init__(self, text: str, latex: str, sides: list[_native.Polynomial] | None, model: Model) -> None:
        self._text, self._latex, self._sides = text, latex, sides
        self._open, self._given = model.constants, dict(model._native.given())

    def __call__(self, /, **values: Constant) -> Fraction | float:
        """The exact value at a point, as in `form(p="1/3")`, or `math.inf`. In floats, a long function's terms cancel.

        It is the model's value only where the solution's constraints hold.

        Raises:
            TypeError: If a parameter has no value, or a name is no open constant. One that was given a value before
                the model was solved may only repeat it.
        """
        for name in values.keys() - self._open:
            if name not in self._given:
                raise TypeError(f"this function has no constant {name}: it takes {', '.join(self._open) or 'none'}")
            if not _is_same(spell(values[name]), self._given[name]):
                raise TypeError(f"this function was solved with {name}={self._given[name]}: solve with {name} open")
        if self._sides is None:
            return math.inf
        used = {name for side in self._sides for _, powers in side for name, _ in powers}
        if missing := used - values.keys():
            raise TypeError(f"no value is given for {', '.join(sorted(missing))}")
        at = {name: Fraction(spell(value)) for name, value in values.items() if name in used}
        above, below = (
            sum(
                (factor * math.prod(at[name] ** power for name, power in powers) for factor, powers in side), Fraction()
            )
            for side in self._sides
        )
        return above / below

    def to_sympy(self) -> Any:
        """The function over `sympy.Symbol(name)` for each parameter. This needs SymPy."""
        sympy = optional("sympy")
        if self._sides is None:
            return sympy.oo

        def summand(factor: Fraction, powers: list[tuple[str, int]]) -> Any:
            number = sympy.Rational(factor.numerator, factor.denominator)
            return sympy.Mul(number, *(sympy.Symbol(name) ** power for name, power in powers))

        above, below = (sympy.Add(*(summand(*one) for one in side)) for side in self._sides)
        return above / below

    def to_latex(self) -> str:
        """A LaTeX formula, without the dollar signs."""
        return self._latex

    def _sympy_(self) -> Any:
        return self.to_sympy()

    def _repr_latex_(self) -> str:
        return f"${self._latex}$"

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<pleat.ClosedForm: {self._text}>"


def _is_same(first: str, second: str) -> bool:
    try:
        return Fraction(first) == Fraction(second)
    except (ValueError, ZeroDivisionError):
        return first == second


class Solution(ByProperty[Any]):
    """The `ClosedForm` of each property, by its name or its index. Initial states that differ give a tuple of them.

    Attributes:
        parameters: The open constants that the functions may mention.
        constraints: The conditions under which the functions hold, in PRISM's syntax.
    """

    def __init__(
        self, model: Model, parameters: list[str], constraints: list[str], functions: list[list[_native.Function]]
    ) -> None:
        forms = [tuple(ClosedForm(*function, model) for function in each) for each in functions]
        super().__init__(model.properties, [each[0] if len(each) == 1 else each for each in forms])
        self.parameters, self.constraints = parameters, constraints


def solve(
    model: Model,
    constants: Mapping[str, Constant] | None = None,
    *,
    properties: Properties | None = None,
    max_states: int | None = None,
    **options: Unpack[Options],
) -> Solution:
    """Gives the answers of a DTMC or a CTMC as rational functions of its open probabilities, rates and rewards.

    Bounds, and the constants that decide which states there are, need values. An MDP has no single function.
    `circuits` takes open sizes, and far more parameters. `properties` is as for `check`.
    """
    model = asking(model, properties).instantiate(constants)
    return Solution(model, *_native.solve(model._native, max_states, settings(options)))
