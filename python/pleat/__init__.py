"""Shrinks PRISM and JANI models before a probabilistic model checker sees them.

>>> import pleat
>>> model = pleat.loads(
...     "dtmc const double p; module link s : [0..4]; [] s<3 -> p : (s'=s+1) + 1-p : (s'=4); endmodule",
...     properties=["P=? [F s=3]"],
... )
>>> pleat.check(model, {"p": "1/2"}, exact=True)[0]
Fraction(1, 8)
>>> print(pleat.solve(model)[0])
p^3

`reduce(model).model.to_stormpy()` hands the smaller model to Storm. Long work lets other threads run, and Ctrl-C stops
it. Bad input raises `Error`.
"""

from ._answers import Answer, Rows, Verification, check, sweep, verify
from ._circuits import Circuit, circuits, sensitivity
from ._closed import ClosedForm, Solution, solve
from ._errors import Error
from ._model import Model, PrismText, load, loads
from ._native import VERSION as __version__
from ._policy import Policy, Witness, policy, translate_scheduler, witnesses
from ._reduction import (
    Checkpoint,
    Edge,
    Location,
    Options,
    Quotient,
    Reduction,
    RuleOptions,
    Session,
    Transition,
    quotient,
    reduce,
)
from ._rules import RuleCheck, Simplified, check_rules, simplify
from ._synth import Box, Findings, synth

__all__ = [
    "Answer",
    "Box",
    "Checkpoint",
    "Circuit",
    "ClosedForm",
    "Edge",
    "Error",
    "Findings",
    "Location",
    "Model",
    "Options",
    "Policy",
    "PrismText",
    "Quotient",
    "Reduction",
    "Rows",
    "RuleCheck",
    "RuleOptions",
    "Session",
    "Simplified",
    "Solution",
    "Transition",
    "Verification",
    "Witness",
    "__version__",
    "check",
    "check_rules",
    "circuits",
    "load",
    "loads",
    "policy",
    "quotient",
    "reduce",
    "sensitivity",
    "simplify",
    "solve",
    "sweep",
    "synth",
    "translate_scheduler",
    "verify",
    "witnesses",
]
