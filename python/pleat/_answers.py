"""Values at one point or at many, and the comparison of two models."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import Error
from ._model import Model, asking, with_properties
from ._reduction import Options, settings
from ._storm import optional
from ._values import ByProperty, distinct, is_many, listed, spell

if TYPE_CHECKING:
    from typing import Unpack

    from ._values import Constant, Properties

    Grid = Mapping[str, Constant | Iterable[Constant]]


class Answer(ByProperty[Any]):
    """The value of each property, by its name or its index.

    A value is a float, a bool for a threshold, or with `exact=True` a `Fraction`. An infinite reward is `math.inf`.
    A value that is too small or too large for a float is a `Decimal`.
    Initial states that differ give a tuple of their distinct values, and a filter that prints gives a dict by state.

    Attributes:
        states: The states that were built.
        transitions: Their transitions.
    """

    def __init__(self, model: Model, states: int, transitions: int, results: list[_native.Result]) -> None:
        super().__init__(model.properties, [_value(result) for result in results])
        self.states, self.transitions = states, transitions


def number(value: _native.Value) -> Any:
    return Decimal(value) if isinstance(value, str) else value


def _value(result: _native.Result) -> Any:
    values, listing = [*map(number, result[0])], [(state, number(value)) for state, value in result[1]]
    return dict(listing) if listing else values[0] if len(values) == 1 else tuple(values) or None


def check(
    model: Model,
    constants: Mapping[str, Constant] | None = None,
    *,
    properties: Properties | None = None,
    exact: bool = False,
    max_states: int | None = None,
    **options: Unpack[Options],
) -> Answer:
    """Reduces a model, builds its states and answers its properties.

    Args:
        constants: A value for each open constant that the model uses. A float means its decimal, so 0.1 is 1/10.
        properties: The names or the numbers, from 1, of some of the model's properties, or other formulas. The
            default is all of the model's.
        exact: Computes in fractions, and not in floats with a relative error of at most 1e-6.
        max_states: A model with more states is an error. The default is 100 million.

    Raises:
        Error: If a constant has no value, a reachable step is ill-formed, or a property cannot be answered.
    """
    model = asking(model, properties)
    return Answer(model, *_native.check(model.instantiate(constants)._native, exact, max_states, settings(options)))


class Rows(list[dict[str, Any]]):
    """The result of a sweep: a list with a dict for each point."""

    _index: Any = None
    _levels: Iterable[Any] = ()

    def to_pandas(self) -> Any:
        """The rows as a `DataFrame`. If the points were one, it has their index. This needs pandas."""
        frame = optional("pandas").DataFrame(self, index=self._index)
        return frame.drop(columns=[*self._levels])


def sweep(
    model: Model,
    points: Grid | Iterable[Mapping[str, Any]] | Any,
    constants: Grid | None = None,
    *,
    properties: Properties | None = None,
    exact: bool = False,
    jobs: int | None = None,
    max_states: int | None = None,
    **options: Unpack[Options],
) -> Rows:
    """Reduces once, then answers at many points.

    Args:
        points: A dict that gives each constant one value or several, as in `{"N": range(1, 9), "p": 0.1}`, or a
            range as in PRISM, such as `"0.1:0.1:0.9"`.
            All combinations are taken, and the last constant varies fastest. Or a table with a row for each point: a
            `DataFrame` or a list of dicts. Its columns may be named in another case, and others are passed through.
            So is the index of a `DataFrame`, unless it only counts the rows from 0.
        constants: A further dict of that kind, whose combinations are taken with each point.
        properties: As for `check`.
        jobs: The number of threads. The default is one for each core.

    Returns:
        A dict for each point: its columns as they were given, the value of each property as in `Answer`, and `"error"`.
        That is None, or says why the point has None for its values. An invalid point does not stop the others.
    """
    model = asking(model, properties)
    points, constants = _expanded(points) if isinstance(points, Mapping) else points, _expanded(constants or {})
    grids: list[Mapping[str, Any]] = [grid for grid in (points, constants) if isinstance(grid, Mapping)]
    model = model.instantiate({name: value for grid in grids for name, value in grid.items() if not is_many(value)})
    axes = [*(_grid(points) if isinstance(points, Mapping) else [_table(model, points, constants)]), *_grid(constants)]
    if not all(rows for rows, _ in axes):
        return Rows()
    tables = [table for _, table in axes if table is not None]
    results = _native.sweep(model._native, tables, exact, max_states, jobs or 0, settings(options))
    *titles, error_title = distinct([*model.properties, "error"], (name for rows, _ in axes for name in rows[0]))
    answered = Rows()
    if hasattr(points, "to_dict"):
        frame: Any = points
        answered._index, answered._levels = frame.index.repeat(len(results) // len(frame)), [*_levels(frame)]
    for parts, (values, error) in zip(itertools.product(*(rows for rows, _ in axes)), results):
        row = {name: value for part in parts for name, value in part.items()}
        row.update(itertools.zip_longest(titles, map(_value, values)))
        row[error_title] = error
        answered.append(row)
    return answered


def _expanded(grid: Grid) -> dict[str, Any]:
    """The grid, with the numbers of each range that is spelt as in PRISM."""

    def number(text: str) -> int | float | Fraction:
        exact = Fraction(text)
        return (
            int(exact) if exact.denominator == 1 else float(exact) if Fraction(spell(float(exact))) == exact else exact
        )

    return {
        name: [*map(number, _native.expand(name, given))] if isinstance(given, str) and ":" in given else given
        for name, given in grid.items()
    }


def _grid(grid: Grid) -> list[tuple[list[dict[str, Any]], _native.Table | None]]:
    """For each constant, its values as they were given, and unless it is fixed as the library takes them."""
    axes: list[tuple[list[dict[str, Any]], _native.Table | None]] = []
    for name, given in grid.items():
        values: list[Any] = listed(given)
        table = ([name], [[spell(value)] for value in values]) if is_many(given) else None
        axes.append(([{name: value} for value in values], table))
    return axes


def _levels(frame: Any) -> dict[Any, list[Any]]:
    """The index of a DataFrame as columns, but for those that it has already."""
    if frame.index.names == [None] and frame.index.tolist() == [*range(len(frame))]:
        return {}
    count = frame.index.nlevels
    names = [("index" if count == 1 else f"level_{at}") if own is None else own for at, own in enumerate(frame.index.names)]
    return {name: frame.index.get_level_values(at).tolist() for at, name in enumerate(names) if name not in frame}


def _table(model: Model, points: Any, constants: Grid) -> tuple[list[dict[str, Any]], _native.Table | None]:
    """The rows of a table, and its columns that name constants as the library takes them."""
    if not is_many(points):
        raise TypeError(
            f"give the points as a dict, a list of dicts or a DataFrame (see pandas.read_csv), not as {points!r}"
        )
    rows = [dict(row) for row in (points.to_dict("records") if hasattr(points, "to_dict") else points)]
    levels = _levels(points) if hasattr(points, "to_dict") else {}
    rows = [{**{name: values[at] for name, values in levels.items()}, **row} for at, row in enumerate(rows)]
    # An index gives values only to a constant that gets them nowhere else.
    passed = [name for name in levels if name not in model.constants or name in constants]
    headings = list(dict.fromkeys(heading for row in rows for heading in row if heading not in passed))
    names = _native.constants_named([*map(str, headings)], model._native.declared_constants() or model.constants)
    columns = [(heading, name) for heading, name in zip(headings, names) if name is not None]
    if rows and not columns:
        raise Error(f"no column names a constant: the open constants are {', '.join(model.constants)}")
    cells = [["" if row.get(heading) is None else spell(row[heading]) for heading, _ in columns] for row in rows]
    return rows, ([name for _, name in columns], cells)


class Verification:
    """The outcome of `verify`. It is true if values were compared and no difference was found. It prints its account.

    Attributes:
        found_difference: Whether the values differ somewhere, or PRISM or Storm would get the reduced text wrong.
        compared: The instantiations at which the values are the same.
        skipped: Those that are invalid, against an assumption or too large.
    """

    def __init__(self, found_difference: bool, compared: int, skipped: int, text: str) -> None:
        self.found_difference, self.compared, self.skipped, self._text = found_difference, compared, skipped, text

    def __bool__(self) -> bool:
        return self.compared > 0 and not self.found_difference

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        lines = self._text.splitlines()
        return f"<pleat.Verification: {lines[-1] if self else lines[0]}>"


def verify(
    original: Model, reduced: Model, constants: Grid | None = None, *, effort: int = 1, max_states: int | None = None
) -> Verification:
    """Checks that a reduced model has the original's answers, exactly and in the arithmetic of PRISM and Storm.

    Args:
        constants: One value or several for some constants, as in `sweep`. The others get small values, with 0 and 1
            among the probabilities. A constant that the reduction fixed needs that value here.
        effort: Multiplies the budget of work, which at 1 lasts a few seconds.
    """
    with_properties(original)
    with_properties(reduced)
    grid = _expanded(constants or {})
    fixed = {name: value for name, value in grid.items() if not is_many(value)}
    still_open = {name: value for name, value in fixed.items() if name in reduced.constants}
    models = original.instantiate(fixed), reduced.instantiate(still_open)
    tables = [table for _, table in _grid(grid) if table is not None]
    return Verification(*_native.verify([model._native for model in models], tables, effort, max_states))
