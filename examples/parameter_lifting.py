"""Goes from a model to Storm's parameter lifting and a plot: for which rates of loss is an upload reliable?

    pip install . stormpy pandas matplotlib
    python examples/parameter_lifting.py lifting.png

A sweep gives the probability of failure at some points. Parameter lifting bounds it on whole intervals.
"""

import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
import stormpy.pars

import pleat

SIZES = {"N": 32, "RETRIES": 3}
ENDS = [hundredths / 100 for hundredths in range(2, 31, 4)]
PRECISION = 0.01


def worst_case(chain: Any, failure: Any, low: float, high: float) -> float:
    """The largest probability of failure for any loss from `low` to `high`, within the relative precision."""
    region = stormpy.pars.parse_region(f"{low}<=loss<={high}", chain.collect_all_parameters())
    value, _ = stormpy.pars.compute_extremal_value(
        chain, failure, region=region, direction=stormpy.pars.OptimizationDirection.MAXIMIZE, precision=PRECISION
    )
    return float(value)


def main(picture: str) -> None:
    model = pleat.load(Path(__file__).with_name("upload.prism"), ["failure"], constants=SIZES)
    # Parameter lifting assumes that no probability is 0 or 1, so the reduction may assume that too.
    chain, [failure] = pleat.quotient(model, graph_preserving=True).to_stormpy()
    program, properties = model.to_stormpy()
    whole = stormpy.build_model[stormpy.RationalFunction](program, properties)
    print(f"states: {whole.nr_states} -> {chain.nr_states}")

    curve = pd.DataFrame(pleat.sweep(model, {"loss": [step / 200 for step in range(4, 61)]}))
    axes = curve.plot(x="loss", y="failure", logy=True, label="sweep", ylabel="probability of failure")
    bounds = [worst_case(chain, failure, low, high) for low, high in pairwise(ENDS)]
    axes.stairs(bounds, ENDS, baseline=None, label="worst case, by parameter lifting")
    axes.legend()
    plt.savefig(picture)

    for (low, high), bound in zip(pairwise(ENDS), bounds, strict=True):
        print(f"{low} <= loss <= {high}: the upload fails with a probability of up to {bound:.3g}")
        highest = curve.failure[curve.loss.between(low, high)].max()
        assert abs(bound / highest - 1) < 2 * PRECISION, "Storm's bound and pleat's sweep disagree"


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "lifting.png")
