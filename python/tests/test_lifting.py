"""Storm's parameter lifting gets the original's value from each output that is meant for it."""

import pytest
import stormpy
import stormpy.pars

import pleat

# Each has its property, a region, and the largest value there.
TWICE = """dtmc const double p; const double q; module m s : [0..4];
  [] s=0 -> p : (s'=1) + 1-p : (s'=4); [] s=1 -> p : (s'=4) + 1-p : (s'=2);
  [] s=2 -> q : (s'=3) + 1-q : (s'=4); [] s>=3 -> true; endmodule"""
LOOP = """dtmc const double p; const double q; module m s : [0..4];
  [] s=0 -> p : (s'=1) + 1-p : (s'=2); [] s=1 -> q : (s'=0) + 1-q : (s'=4);
  [] s=2 -> p : (s'=3) + 1-p : (s'=4); [] s>=3 -> true; endmodule"""
JOINT = """mdp const double p; const double q;
  module a s : [0..3]; [] s=0 -> p : (s'=1) + 1-p : (s'=3); [go] s=1 -> q : (s'=2) + 1-q : (s'=3);
    [] s>=2 -> true; endmodule
  module b t : [0..2]; [go] t=0 -> p : (t'=2) + 1-p : (t'=1); endmodule"""
REWARD = """dtmc const double p; const double q; module m s : [0..3];
  [] s=0 -> p : (s'=1) + 1-p : (s'=3); [] s=1 -> 1-p : (s'=2) + p : (s'=3); [] s=2 -> q : true + 1-q : (s'=3);
  [] s=3 -> true; endmodule rewards s=2 : 1; endrewards"""
REGION = "0.1<=p<=0.9,0.1<=q<=0.9"
CASES = [
    (TWICE, "P=? [F s=3]", 0.225),
    (LOOP, "P=? [F s=3]", 0.57722),
    (JOINT, "Pmax=? [F s=2 & t=1]", 0.225),
    (REWARD, "R=? [F s=3]", 2.5),
]


def handed_over(model, route):
    if route == "list":
        return pleat.quotient(model).to_stormpy()
    reduced = pleat.reduce(model, graph_preserving=True).model
    if route == "jani":
        reduced.save("small.jani")
        program, properties = stormpy.parse_jani_model("small.jani")
    else:
        program, properties = reduced.to_stormpy()
    return stormpy.build_model[stormpy.RationalFunction](program, properties), properties


def largest(built, question, region):
    region = stormpy.pars.parse_region(region, built.collect_all_parameters())
    direction = stormpy.pars.OptimizationDirection.MAXIMIZE
    value, _ = stormpy.pars.compute_extremal_value(built, question, region=region, direction=direction, precision=0.01)
    return float(value)


@pytest.mark.parametrize("route", ["list", "prism", "jani"])
@pytest.mark.parametrize(("text", "question", "expected"), CASES, ids=["twice", "loop", "joint", "reward"])
def test_the_largest_value_is_the_originals(text, question, expected, route):
    built, [question] = handed_over(pleat.loads(text, question), route)
    assert largest(built, question, REGION) == pytest.approx(expected, rel=0.011)


def test_another_output_says_that_it_cannot_be_lifted():
    assert "not linear in p" in pleat.reduce(pleat.loads(TWICE, "P=? [F s=3]")).report["not_liftable"]
