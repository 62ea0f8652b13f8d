"""Python's values as the library's texts, and the library's results as Python's values."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    FilePath = str | os.PathLike[str]
    # The value of a constant. A string is a decimal or a fraction, such as "1/3".
    Constant = bool | int | float | Fraction | Decimal | str
    # Each is the name or the number, from 1, of a model's property, or a formula.
    Properties = str | int | Iterable[str | int]

T = TypeVar("T")


def spell(value: Any) -> str:
    """A constant's value. A float stands for the decimal that it prints as, so 0.1 is 1/10."""
    if type(value).__module__ == "numpy" and value.ndim == 0:
        # A float32 prints as the short decimal that was meant, but widens to a long one.
        value = float(str(value)) if value.dtype.kind == "f" else value.item()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (str, numbers.Rational, Decimal)):
        return str(value)
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    raise TypeError(f"a constant's value is a number, a bool or a string such as '1/3', not {value!r}")


def spell_all(constants: Mapping[str, Constant] | None) -> list[tuple[str, str]]:
    if isinstance(constants, str):
        raise TypeError(f"give the constants as a dict, such as {{'N': 4, 'p': 0.5}}, not as {constants!r}")
    return [(name, spell(value)) for name, value in ({} if constants is None else constants).items()]


def listed(items: T | Iterable[T]) -> list[T]:
    """The items, of which a single one may stand alone."""
    return list(items) if is_many(items) else [items]  # type: ignore[arg-type, list-item]


def is_many(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def read_file(path: FilePath) -> tuple[str, bytes]:
    with open(path, "rb") as file:
        return os.fspath(path), file.read()


def distinct(titles: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The titles, with a number after each that would repeat an earlier or a taken one."""
    seen, names = set(taken), []
    for title in titles:
        name, count = title, 1
        while name in seen:
            count += 1
            name = f"{title} ({count})"
        seen.add(name)
        names.append(name)
    return names


class ByProperty(Mapping[str, T]):
    """A result for each property, under its name or else its text. An index from 0 finds it too."""

    def __init__(self, titles: Iterable[str], results: Sequence[T]) -> None:
        self._results = dict(zip(distinct(titles), results))

    def __getitem__(self, key: str | int) -> T:
        return list(self._results.values())[key] if isinstance(key, int) else self._results[key]

    def __contains__(self, key: object) -> bool:
        return key in self._results

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._results!r})"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
