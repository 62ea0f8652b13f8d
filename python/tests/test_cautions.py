"""What would be a wrong value in silence."""

import warnings
from decimal import Decimal

import pytest

import pleat


@pytest.mark.parametrize("name", ["small.prism", "small.jani"])
def test_another_question_draws_a_warning(upload, name):
    pleat.reduce(upload).model.save(name)
    with pytest.warns(UserWarning, match="reduced for failure; messages"):
        pleat.load(name, "P=? [F<=2 true]")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pleat.load(name)


def test_a_sketch_without_holes_draws_a_warning():
    with pytest.warns(UserWarning, match="decision tree"):
        pleat.reduce(pleat.load("examples/courier.prism")).model.to_sketch()


def test_a_value_beyond_a_float_keeps_its_digits():
    text = "dtmc const double p; module m s : [0..3]; [] s<2 -> p : (s'=s+1) + 1-p : (s'=3); endmodule"
    model = pleat.loads(text, "P=? [F s=2]")
    answer = pleat.check(model, {"p": "1e-300"})
    assert answer[0] == Decimal("1e-600")
