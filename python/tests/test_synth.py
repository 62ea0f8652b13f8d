from fractions import Fraction

import pytest

import pleat

LINK = """dtmc const int N; const double p;
module link s : [0..N]; lost : bool; [] s<N & !lost -> p : (s'=s+1) + 1-p : (lost'=true); endmodule"""


def link(*properties):
    return pleat.loads(LINK, properties=list(properties))


def test_the_best_point_has_a_bound():
    found = pleat.synth(link("P=? [F s=N]"), {"p": (Fraction(1, 10), 0.9)}, {"N": 3}, maximize=True)
    assert found.point == {"p": 0.9} and found.stop is None
    assert found.value == pytest.approx(0.729) and 0.729 <= found.bound <= 0.73
    assert str(found).startswith("point: p=0.9\nvalue: 0.729\n")


def test_a_partition_is_right_and_can_be_drawn(tmp_path):
    found = pleat.synth(link("P>=0.5 [F s=N]"), "0.1<=p<=0.99, 1<=N<=4", coverage=0.99)
    assert found.shares["unknown"] <= 0.01 and found.shares["holds"] > 0.2
    for region, verdict in found.boxes:
        assert verdict != "holds" or region["p"][0] ** region["N"][1] >= 0.5
        assert verdict != "fails" or region["p"][1] ** region["N"][0] < 0.5
    assert found.counterexample["p"] ** found.counterexample["N"] < 0.5
    found.plot(tmp_path / "where.svg")
    assert "holds" in (tmp_path / "where.svg").read_text()


def test_an_expression_is_optimised_under_a_requirement():
    found = pleat.synth(link("P>=0.5 [F s=N]"), {"N": (1, 20)}, {"p": 0.9}, maximize="2*N+1")
    assert (found.point, found.value, found.bound) == ({"N": 6}, 13, 13)
    assert list(found.requirements.values()) == [pytest.approx(0.9**6)]


def test_no_point_is_told_from_a_search_that_stopped():
    model, region = link("P>=0.95 [F s=N]"), {"N": (2, 9), "p": (0.1, 0.9)}
    found = pleat.synth(model, region, satisfy=True)
    assert (found.point, found.stop) == (None, None)
    assert pleat.synth(model, region, satisfy=True, max_boxes=2).stop == "boxes"


def test_mistakes_raise():
    model = link("P=? [F s=N]")
    with pytest.raises(pleat.Error, match="at p=0, the weight"):
        pleat.synth(model, {"N": 2, "p": (0, 0.5)}, minimize=True)
    with pytest.raises(TypeError, match="only one"):
        pleat.synth(model, {"N": 2, "p": (0.1, 0.5)}, minimize=True, satisfy=True)
    with pytest.raises(TypeError, match="pair"):
        pleat.synth(model, {"N": range(1, 3), "p": 0.5}, minimize=True)
