"""Parameter synthesis: the best values, and where a requirement holds."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from . import _native
from ._handle import Handle
from ._model import Model
from ._reduction import Options, settings
from ._values import is_many, listed, spell

if TYPE_CHECKING:
    from typing import Unpack

    from ._values import Constant, FilePath

    # The least and the greatest value of each constant, or its only one.
    Ranges = Mapping[str, tuple[Constant, Constant] | Constant]


class Box(NamedTuple):
    """A closed box of a partition. Its verdict is "holds", "fails" or "unknown"."""

    region: dict[str, tuple[float, float]]
    verdict: str


class Findings:
    """What `synth` has proved. It prints as `pleat synth` does.

    Attributes:
        point: The best point, or one that meets the requirements. With none and no `stop`, no point meets them.
        value: The objective at that point.
        bound: No point that meets the requirements is better than this.
        boxes: The boxes of a partition, which tile the region.
        shares: The part of the region that has each verdict.
        counterexample: A point of a partition at which a requirement fails, if one was found.
        requirements: The number that each requirement compares, at the point or the counterexample.
        stop: Why the search ended early, if it did: "boxes", "time" or "rounding".
        remarks: Why parts of the region stay unknown.
    """

    def __init__(self, handle: Handle[_native.Findings]) -> None:
        native = handle.get()
        self._handle, self._text, found = handle, native.text(), json.loads(native.to_json())
        self.point: dict[str, float] | None = found.get("point")
        self.value, self.bound = (None if found.get(key) is None else float(found[key]) for key in ("value", "bound"))
        self.boxes = [
            Box({name: (low, high) for name, (low, high) in box["region"].items()}, box["verdict"])
            for box in found.get("boxes", [])
        ]
        self.shares: dict[str, float] = found.get("shares", {})
        self.counterexample: dict[str, float] | None = found.get("counterexample")
        self.requirements = {title: float(value) for title, value in found["requirements"].items()}
        self.stop: str | None = found["stop"]
        self.remarks = native.remarks()

    def plot(self, path: FilePath) -> None:
        """Draws a partition over one or two constants, as `--plot` does."""
        self._handle.get().plot(path)

    def __str__(self) -> str:
        return self._text.rstrip()

    def __repr__(self) -> str:
        return f"<pleat.Findings: {', '.join(line for line in str(self).splitlines() if not line.startswith(' '))}>"


def synth(
    model: Model,
    region: str | Ranges,
    constants: Mapping[str, Constant] | None = None,
    *,
    maximize: bool | str = False,
    minimize: bool | str = False,
    satisfy: bool = False,
    precision: float | None = None,
    coverage: float | None = None,
    max_boxes: int | None = None,
    timeout: float | None = None,
    max_states: int | None = None,
    jobs: int = 0,
    **options: Unpack[Options],
) -> Findings:
    """Searches a region of the open constants. Each property with a threshold is a requirement.

    Without a goal, the region is split into boxes where all requirements hold, and boxes where one fails.

    Args:
        region: Such as `{"p": (0.1, 0.9), "N": (1, 8)}`, or `"0.1<=p<=0.9,1<=N<=8"`.
        maximize: `True` for the property with `=?`, or an expression in the constants. So is `minimize`.
        satisfy: Finds any point that meets the requirements.
        precision: How close the bound must be to the best value, as a share of it. The default is 0.001.
        coverage: The share of the region that a partition must decide. The default is 0.95.
        max_boxes: The search stops after so many boxes, as it does after `timeout` seconds.
    """
    asked = {"maximize": maximize, "minimize": minimize, "satisfy": satisfy}
    goals = [(goal, own if isinstance(own, str) else None) for goal, own in asked.items() if own]
    if len(goals) > 1:
        raise TypeError("give only one of maximize, minimize and satisfy")
    text = region if isinstance(region, str) else ",".join(_range(name, ends) for name, ends in region.items())
    goal, limits = goals[0] if goals else ("partition", None), (max_boxes, timeout, max_states, jobs)
    handle = model.instantiate(constants)._handle
    return Findings(Handle.of("synth", handle, text, goal, (precision, coverage), limits, settings(options)))


def _range(name: str, ends: tuple[Constant, Constant] | Constant) -> str:
    if not is_many(ends):
        return f"{name}={spell(ends)}"
    if isinstance(ends, range) or len(texts := [spell(end) for end in listed(ends)]) != 2:
        raise TypeError(f"the range of {name} is a pair of its least and its greatest value, not {ends!r}")
    return f"{texts[0]}<={name}<={texts[1]}"
