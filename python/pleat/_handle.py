"""Lets the library's objects be pickled and copied.

The library is deterministic and its objects never change. So a pickle holds the call that made an object, and the
process that needs the object makes that call again, once.
"""

from __future__ import annotations

import functools
import operator
import pickle
from typing import Any, Generic, TypeVar

from . import _native

T = TypeVar("T")


class Handle(Generic[T]):
    """A native object, or the way to it: `path` picks it from what the native `function` returns for the `arguments`."""

    def __init__(self, value: T | None, function: str, *arguments: Any, path: tuple[int, ...] = ()) -> None:
        self._value, self._call, self._path = value, (function, arguments), path

    @classmethod
    def of(cls, function: str, *arguments: Any) -> Handle[Any]:
        """Makes the call now."""
        return Handle(_called(function, arguments), function, *arguments)

    def get(self) -> T:
        if self._value is None:
            self._value = functools.reduce(operator.getitem, self._path, _called_again(pickle.dumps(self._call)))
        assert self._value is not None
        return self._value

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_value": None}

    def __deepcopy__(self, memo: object) -> Handle[T]:
        return self


def _called(function: str, arguments: tuple[Any, ...]) -> Any:
    return operator.attrgetter(function)(_native)(*(own.get() if isinstance(own, Handle) else own for own in arguments))


@functools.lru_cache(maxsize=8)
def _called_again(call: bytes) -> Any:
    """A worker gets the same model with each of its tasks."""
    return _called(*pickle.loads(call))
