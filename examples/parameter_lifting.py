"""Reduces a model once, and has Storm's parameter lifting bound its answer over a whole region of a probability.

It needs `pleat` on the PATH, and `pip install stormpy`.
"""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import stormpy
import stormpy.pars

MODEL = Path(__file__).with_name("upload.prism")
PROPERTY = "P=? [F c=5]"
CONSTANTS = "N=32,RETRIES=3"
REGION = "0.01<=loss<=0.1"


def original_chain() -> tuple[Any, Any]:
    """The parametric chain as Storm builds it, and its properties."""
    program = stormpy.parse_prism_program(str(MODEL))
    program, properties = stormpy.instantiate_constants(program, CONSTANTS, stormpy.parse_properties(PROPERTY, program))
    return stormpy.build_model[stormpy.RationalFunction](program, properties), properties


def reduced_chain() -> tuple[Any, Any]:
    """The same, minimised by pleat."""
    with tempfile.TemporaryDirectory() as folder:
        small = Path(folder) / "small.drn"
        flags = ["--prop", PROPERTY, "--const", CONSTANTS, "--graph-preserving"]
        subprocess.run(["pleat", "reduce", MODEL, *flags, "-o", small], check=True)
        properties = stormpy.parse_properties(small.with_suffix(".props").read_text())
        return stormpy.build_model_from_drn[stormpy.RationalFunction](str(small)), properties


def worst_case(chain: Any, properties: Any) -> tuple[int, float]:
    """The number of states, and the largest value of the property in the region."""
    region = stormpy.pars.parse_region(REGION, chain.collect_all_parameters())
    direction = stormpy.pars.OptimizationDirection.MAXIMIZE
    value, _ = stormpy.pars.compute_extremal_value(
        chain, properties[0], region=region, direction=direction, precision=0.01
    )
    return chain.nr_states, float(value)


def main() -> None:
    original, reduced = worst_case(*original_chain()), worst_case(*reduced_chain())
    for name, (states, value) in (("original", original), ("reduced", reduced)):
        print(f"{name}: {states} states, and for {REGION} the upload fails with probability up to {value:.4f}")
    assert reduced[0] < original[0] and abs(reduced[1] / original[1] - 1) < 0.02


if __name__ == "__main__":
    main()
