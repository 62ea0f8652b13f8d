"""Reductions, in one call or step by step."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypedDict

from . import _native, _storm
from ._handle import Handle
from ._model import Model, PrismText, warn, with_properties
from ._values import counted, listed, read_file

if TYPE_CHECKING:
    from typing import Unpack

    from ._values import Constant, FilePath

Checkpoint = _native.Checkpoint


class RuleOptions(TypedDict, total=False):
    """The keyword arguments that steer the e-graph, for `simplify` and for each function that makes a reduction.

    Attributes:
        rules: Files of further rewrite rules, or folders of them.
        default_rules: With False, the built-in rules are left out.
        egraph_rounds: How often an e-graph tries all rules. The default is 6.
        egraph_nodes: An e-graph with more nodes gets no further round. The default is 150.
        egraph_term_size: A term with more nodes is simplified only part by part. The default is 60.
        egraph_cost: What is minimised: "size", "depth", or the size with weights such as "mod=5,ite=3".
    """

    rules: FilePath | Iterable[FilePath]
    default_rules: bool
    egraph_rounds: int
    egraph_nodes: int
    egraph_term_size: int
    egraph_cost: str


class Options(RuleOptions, total=False):
    """The keyword arguments that steer a reduction, for each function that makes one. `RuleOptions` are among them.

    Attributes:
        strategy: How the steps are chosen. The default is "auto", and "none" leaves the model as it is.
        steps: A script to take in the place of a strategy, such as `"unfold s; eliminate s=1"`.
        target: The tool whose time "auto" cuts. The default is PAYNT for a sketch, and otherwise Storm and PRISM.
        effort: Multiplies the budget of "auto". The default is 1.
        memory: About how many megabytes a state space may take.
        graph_preserving: Assumes that each parametric probability lies strictly between 0 and 1.
        fold_clocks: Lets `reduce` take a clock out of the state, and bound the properties by it.
        for_policies: Lets `reduce` keep the way back for a scheduler, which `translate_scheduler` needs.
        without: Passes to turn off.
    """

    strategy: Literal["auto", "paper", "none"]
    steps: str | Iterable[str]
    target: Literal["storm", "prism", "paynt"]
    effort: int
    memory: int
    graph_preserving: bool
    fold_clocks: bool
    for_policies: bool
    without: str | Iterable[str]


def settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options with their defaults, as the native module takes them."""
    for name in options:
        if name not in Options.__annotations__:
            raise TypeError(
                f"unexpected keyword argument {name!r}: constants go in a dict, as in {{{name!r}: 1}}, "
                f"and the options are {', '.join(Options.__annotations__)}"
            )
    if "steps" in options and "strategy" in options:
        raise ValueError("give `steps` or `strategy`, not both")
    paths: list[FilePath] = listed(options.get("rules", ()))
    rules = [file for path in paths for file in sorted(Path(path).glob("*.rules")) or [Path(path)]]
    return {
        "strategy": "auto",
        "target": None,
        "effort": 1,
        "memory": None,
        "graph_preserving": False,
        "fold_clocks": False,
        "for_policies": False,
        "default_rules": True,
        **dict.fromkeys(["egraph_rounds", "egraph_nodes", "egraph_term_size", "egraph_cost"]),
        **options,
        "steps": ";\n".join(listed(options["steps"])) if "steps" in options else None,
        "without": listed(options.get("without", ())),
        "rules": [read_file(path) for path in rules],
    }


class Reduction:
    """A reduced model with an account of it. As a string it is the summary that the command prints.

    Attributes:
        model: Has the input's open constants, and gives its properties the same values.
        report: What `pleat reduce --report` writes.
    """

    def __init__(self, original: Model, native: tuple[_native.Model, str, str], options: dict[str, Any]) -> None:
        import json

        self.report: dict[str, Any] = json.loads(native[2])
        # Another process takes the steps again, and needs no search.
        replay = {**options, "steps": ";\n".join(self.steps)}
        self.model = Model(Handle(native[0], "reduce", original._handle, replay, path=(0, 0)), original._inputs)
        self._summary = native[1]

    @property
    def steps(self) -> list[str]:
        """The steps taken. `reduce(model, steps=steps)` gives the same model."""
        return list(self.report["steps"])

    def __str__(self) -> str:
        return self._summary

    def __repr__(self) -> str:
        return f"<pleat.Reduction: {'; '.join(self._summary.splitlines())}>"


def reduce(model: Model, constants: Mapping[str, Constant] | None = None, **options: Unpack[Options]) -> Reduction:
    """Rewrites a model into one that gives the same answers from fewer states, for all values of its open constants.

    `constants` fixes some of them first. A model with an ill-formed step draws a warning, and is left as it is.
    """
    with_properties(model)
    model, chosen = model.instantiate(constants), settings(options)
    native, warnings = _native.reduce(model._native, chosen)
    warn(*warnings)
    return Reduction(model, native, chosen)


class Quotient:
    """A minimised state space. Its probabilities, rates and rewards may have open constants.

    Attributes:
        states: The number of states.
        transitions: The number of transitions.
    """

    def __init__(self, handle: Handle[_native.Explicit]) -> None:
        self._handle = handle
        self.states, self.transitions = handle.get().size()

    def to_drn(self) -> PrismText:
        """The states in Storm's explicit format, and the property file."""
        return PrismText(*self._handle.get().to_drn())

    def to_stormpy(self) -> tuple[Any, list[Any]]:
        """Storm's sparse model, parametric if it has open constants, and its properties. This needs stormpy."""
        return _storm.built(*self.to_drn())

    def __repr__(self) -> str:
        return f"<pleat.Quotient: {counted(self.states, 'state')}, {counted(self.transitions, 'transition')}>"


def quotient(model: Model, constants: Mapping[str, Constant] | None = None, **options: Unpack[Options]) -> Quotient:
    """Reduces a model, builds its states and minimises them. That is the smallest input for parameter synthesis.

    The constants that decide which states there are need values. It warns as `reduce` does.
    """
    with_properties(model)
    model, chosen = model.instantiate(constants), settings(options)
    native, warnings = _native.quotient(model._native, chosen)
    warn(*warnings)
    return Quotient(Handle(native, "quotient", model._handle, chosen, path=(0,)))


class Transition(NamedTuple):
    """One outcome of an edge. It exists where its condition holds. In a CTMC, its probability is a rate."""

    target: int
    condition: str
    probability: str
    assignments: dict[str, str]


class Edge(NamedTuple):
    """A guarded command of a location."""

    guard: str
    transitions: list[Transition]


class Location(NamedTuple):
    """A location of the control-flow graph. Its label is the condition on the input's variables that it stands for."""

    number: int
    label: str
    invariant: str
    is_initial: bool
    variables: list[str]
    edges: list[Edge]


class Session:
    """A reduction by hand. It takes only steps that keep every property's value, so any sequence of steps is safe."""

    def __init__(self, model: Model, **options: Unpack[Options]) -> None:
        if "steps" in options or "strategy" in options:
            raise TypeError("a session starts with no step taken: use `take` for steps and `run` for a strategy")
        self._model, self._options = model, settings(options)
        self._native = _native.Session(with_properties(model), self._options)

    def take(self, steps: str) -> None:
        """Takes the steps of a script, such as `"unfold s; eliminate s=1"`: all of them, or none.

        Raises:
            Error: If a step is malformed or refused. The message says which condition failed.
        """
        self._native.take(steps)

    def run(self, strategy: Literal["auto", "paper"] = "auto") -> None:
        """Lets a strategy take the next steps. The stage must be "network"."""
        self._native.run(strategy)

    @property
    def stage(self) -> str:
        """What the steps work on: "network", the graph of one "module", or the "flat" graph of the whole model."""
        return self._native.stage()

    @property
    def steps(self) -> list[str]:
        """The steps so far, without those that changed nothing."""
        return self._native.steps()

    @property
    def locations(self) -> list[Location]:
        """The locations of the graph. Each step renumbers them, and the network has none."""

        def edge(guard: str, transitions: list[tuple[int, str, str, list[tuple[str, str]]]]) -> Edge:
            return Edge(guard, [Transition(*one[:3], dict(one[3])) for one in transitions])

        return [Location(*at[:5], [edge(*one) for one in at[5]]) for at in self._native.locations()]

    def checkpoint(self) -> Checkpoint:
        """Marks the present state, for `restore`."""
        return self._native.checkpoint()

    def restore(self, checkpoint: Checkpoint) -> None:
        """Goes back, or forward, to a checkpoint of this session."""
        self._native.restore(checkpoint)

    def result(self) -> Reduction:
        """The model that the steps so far have led to. The session can go on afterwards."""
        return Reduction(self._model, self._native.result(), self._options)

    def __repr__(self) -> str:
        return f"<pleat.Session: {'; '.join(self.steps) or 'no step yet'}>"
