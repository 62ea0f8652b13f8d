"""Formulas that are accurate in floats, for many parameters and open sizes, and sensitivity at a point."""

from __future__ import annotations

from array import array
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from . import _native
from ._handle import Handle
from ._model import Model, asking
from ._reduction import Options, settings
from ._storm import optional
from ._values import ByProperty, counted, is_many, spell_all

if TYPE_CHECKING:
    from typing import Unpack

    from ._values import Constant, FilePath, Properties


class Circuit:
    """The value of a property as a function of the open constants. It prints as `pleat solve` does.

    Attributes:
        constants: The model's open constants.
        parameters: Those of them that are reals.
        constraints: The conditions under which the circuit holds, in PRISM's syntax.
        printed_for: Those under which its text holds, which may leave out small sizes.
        operations: Its size.
    """

    def __init__(self, handle: Handle[_native.Circuit]) -> None:
        native = handle.get()
        self._handle, self.constants, self.parameters = handle, native.constants(), native.parameters()
        self.constraints, self.printed_for = native.constraints(), native.spelt_for()
        self.operations, self._unused = native.operations(), native.unused_constants()

    @property
    def _native(self) -> _native.Circuit:
        return self._handle.get()

    def __call__(self, /, **values: Any) -> Any:
        """The value: a float, or a NumPy array if a constant is given several values. NaN where it does not hold."""
        return self._evaluate(values, gradient=False)[0]

    def gradient(self, /, **values: Any) -> dict[str, Any]:
        """The derivative in each of the parameters."""
        return dict(zip(self.parameters, self._evaluate(values, gradient=True)))

    def write(self, path: FilePath) -> None:
        """Writes the value and the gradient as .py, .c, .rs or .xlsx."""
        self._native.write(path)

    def _evaluate(self, values: dict[str, Any], gradient: bool) -> list[Any]:
        if wrong := (values.keys() ^ set(self.constants)) - set(self._unused):
            raise TypeError(f"these constants are missing or unknown: {', '.join(sorted(wrong))}")
        given = [values.get(name, 0) for name in self.constants]
        given = [float(Fraction(value)) if isinstance(value, str) else value for value in given]
        if not any(map(is_many, given)):
            return list(array("d", self._native.evaluate(array("d", map(float, given)).tobytes(), 1, gradient)))
        numpy = optional("numpy")
        columns = numpy.broadcast_arrays(*(numpy.asarray(value, dtype=float) for value in given))
        results = self._native.evaluate(numpy.stack(columns, axis=-1).tobytes(), columns[0].size, gradient)
        width = len(self.parameters) if gradient else 1
        table = numpy.frombuffer(results).reshape(*columns[0].shape, width)
        return [table[..., at].copy() for at in range(width)]

    def _repr_latex_(self) -> str:
        return f"${self._native.spell(True)}$"

    def __str__(self) -> str:
        return self._native.spell(False)

    def __repr__(self) -> str:
        return f"<pleat.Circuit: {counted(self.operations, 'operation')} on {counted(len(self.constants), 'constant')}>"


def circuits(
    model: Model,
    constants: Mapping[str, Constant] | None = None,
    *,
    properties: Properties | None = None,
    max_states: int | None = None,
    **options: Unpack[Options],
) -> ByProperty[Any]:
    """Gives the `Circuit` of each property of a DTMC or a CTMC. Initial states that differ give a tuple of them.

    Sizes may stay open if the properties are about unbounded reachability, and the counters nest.
    """
    model, chosen = asking(model, properties).instantiate(constants), settings(options)
    found = [
        [Circuit(Handle(one, "circuits", model._handle, max_states, chosen, path=(i, j))) for j, one in enumerate(own)]
        for i, own in enumerate(_native.circuits(model._native, max_states, chosen))
    ]
    return ByProperty(model.properties, [own[0] if len(own) == 1 else tuple(own) for own in found])


def sensitivity(
    model: Model,
    constants: Mapping[str, Constant],
    *,
    properties: Properties | None = None,
    max_states: int | None = None,
    **options: Unpack[Options],
) -> ByProperty[list[dict[str, Any]]]:
    """Ranks the real constants by their elasticity at a point. In an MDP, that is under an optimal policy.

    Returns:
        For each property a dict for each parameter, with `parameter`, `at`, `derivative`, `elasticity`, and
        `estimated`, which is true of a central difference. `pandas.DataFrame(rows)` takes them.
    """
    model = asking(model, properties)
    found = _native.sensitivity(model._native, spell_all(constants), max_states, settings(options))
    keys = ("parameter", "at", "derivative", "elasticity", "estimated")
    return ByProperty(model.properties, [[dict(zip(keys, (*row, rough))) for row in rows] for rough, rows in found])
