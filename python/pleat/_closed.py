"""The answer of a Markov chain as a rational function of its open probabilities."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from . import _native
from ._model import Model, with_properties
from ._reduction import Options, settings
from ._storm import optional
from ._values import ByProperty, spell

if TYPE_CHECKING:
    from typing import Unpack

    from ._values import Constant


class ClosedForm:
    """A rational function in lowest terms, or infinity. It prints with `+ - * / ^`, and `sympy.sympify` takes it."""

    def __init__(self, text: str, latex: str, sides: list[_native.Polynomial] | None) -> None:
        self._text, self._latex, self._sides = text, latex, sides

    def __call__(self, /, **values: Constant) -> Fraction | float:
        """The exact value at a point, as in `form(p="1/3")`, or `math.inf`. In floats, a long function's terms cancel.

        It is the model's value only where the solution's constraints hold.
        """
        if self._sides is None:
            return math.inf
        missing = {name for side in self._sides for _, powers in side for name, _ in powers} - values.keys()
        if missing:
            raise TypeError(f"no value is given for {', '.join(sorted(missing))}")
        at = {name: Fraction(spell(value)) for name, value in values.items()}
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


class Solution(ByProperty[Any]):
    """The `ClosedForm` of each property, by its name or its index. Initial states that differ give a tuple of them.

    Attributes:
        parameters: The open constants that the functions may mention.
        constraints: The conditions under which the functions hold, in PRISM's syntax.
    """

    def __init__(
        self, model: Model, parameters: list[str], constraints: list[str], functions: list[list[_native.Function]]
    ) -> None:
        forms = [tuple(ClosedForm(*function) for function in each) for each in functions]
        super().__init__(model.properties, [each[0] if len(each) == 1 else each for each in forms])
        self.parameters, self.constraints = parameters, constraints


def solve(
    model: Model,
    constants: Mapping[str, Constant] | None = None,
    *,
    max_states: int | None = None,
    **options: Unpack[Options],
) -> Solution:
    """Gives the answers of a DTMC or a CTMC as rational functions of its open probabilities, rates and rewards.

    Bounds, and the constants that decide which states there are, need values. An MDP has no single function.
    `circuits` takes open sizes, and far more parameters.
    """
    with_properties(model)
    return Solution(model, *_native.solve(model.instantiate(constants)._native, max_states, settings(options)))
