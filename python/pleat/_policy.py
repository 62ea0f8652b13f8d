"""Optimal policies and likely paths, in the model's own variables and commands."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._answers import number
from ._handle import Handle
from ._model import Model
from ._values import counted, read_file

if TYPE_CHECKING:
    from ._values import Constant, FilePath


class Policy:
    """What to do in each state with a choice that the policy reaches. It prints as a decision tree.

    Attributes:
        values: What it attains in each initial state. That is the optimum, unless it stands for a worse scheduler.
        columns: The variables, `left` if the property has a bound, `action` and `commands`.
        rows: A dict for each state, under those names. `pandas.DataFrame(rows)` takes them.
    """

    def __init__(self, handle: Handle[_native.Policy]) -> None:
        self._handle, table = handle, json.loads(handle.get().to_json())
        self.values = [number(value) for value in handle.get().values()]
        self.columns: list[str] = table["columns"]
        self.rows: list[dict[str, Any]] = [dict(zip(self.columns, row)) for row in table["rows"]]

    @property
    def _native(self) -> _native.Policy:
        return self._handle.get()

    def write(self, path: FilePath) -> None:
        """Writes the table as .csv, .tsv or .json."""
        self._native.write(path)

    def to_dot(self) -> str:
        """The decision tree in Graphviz's DOT language."""
        return self._native.tree(True)

    def to_prism(self) -> str:
        """The model under this policy, as a DTMC with its labels and rewards. `loads` reads it."""
        return self._native.to_prism()

    def __str__(self) -> str:
        return self._native.tree(False).rstrip()

    def __repr__(self) -> str:
        return f"<pleat.Policy: {counted(len(self.rows), 'row')}>"


class Witness:
    """A path that counts against a threshold. It prints with the variables that each step changes.

    Attributes:
        probability: That of passing through exactly these states. In an MDP, it is under the property's policy.
        states: A dict of the variables for each state.
        steps: A dict with `action` and `commands` for the step out of each state but the last.
    """

    def __init__(self, probability: _native.Value, path: str, text: str) -> None:
        self.probability, self._text, found = number(probability), text, json.loads(path)
        self.states: list[dict[str, Any]] = found["states"]
        self.steps: list[dict[str, str]] = found["steps"]

    def __str__(self) -> str:
        return self._text.rstrip()

    def __repr__(self) -> str:
        return f"<pleat.Witness: {counted(len(self.steps), 'step')} with probability {self.probability}>"


def policy(
    model: Model, constants: Mapping[str, Constant] | None = None, *, exact: bool = False, max_states: int | None = None
) -> Policy:
    """Gives an optimal policy for the one property of an MDP. For `P<=x` or `P>=x`, the one that does worst."""
    return Policy(Handle.of("policy", model.instantiate(constants)._handle, exact, max_states))


def translate_scheduler(
    model: Model,
    reduced: FilePath,
    scheduler: FilePath,
    constants: Mapping[str, Constant] | None = None,
    *,
    exact: bool = False,
    max_states: int | None = None,
) -> Policy:
    """Gives the policy that a scheduler for a reduction of the model stands for. It does at least as well.

    Args:
        reduced: A file in the PRISM language, of a reduction that was made with `for_policies=True`.
        scheduler: Storm's JSON, with state valuations and choice labels, or PRISM's list of actions.
    """
    files = read_file(reduced), read_file(scheduler)
    return Policy(Handle.of("translate_scheduler", model.instantiate(constants)._handle, *files, exact, max_states))


def witnesses(
    model: Model,
    constants: Mapping[str, Constant] | None = None,
    *,
    count: int = 3,
    exact: bool = False,
    max_states: int | None = None,
) -> list[Witness]:
    """Gives the most likely paths that count against the one property, which is a threshold on a probability."""
    return [Witness(*own) for own in _native.witnesses(model.instantiate(constants)._native, count, exact, max_states)]
