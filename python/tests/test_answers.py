"""Values, sweeps, closed forms and verification."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy

import pleat

TRIES = "dtmc const int N; const double p; module m x:[0..N+1]; [] x<N -> p:(x'=x+1) + 1-p:(x'=N+1); endmodule"


def test_each_kind_of_value_has_its_type():
    model = pleat.loads(TRIES, ["P=? [F x=N]", "P>0.5 [F x=N]", "T=? [F x=N]", "P=? [F x=N]"])
    answer = pleat.check(model, {"N": 2, "p": 0.1}, exact=True)
    assert [(value, type(value)) for value in answer.values()][:3] == [
        (Fraction(1, 100), Fraction),
        (False, bool),
        (math.inf, float),
    ]
    assert len(answer) == 4 and answer[3] == answer["P=? [F x=N]"]
    assert pleat.check(model, {"N": 2, "p": 0.1})[0] == 0.01
    several = pleat.loads("dtmc module m x:[0..2]; [] x=1 -> (x'=2); endmodule init x<2 endinit", "P=? [F x=2]")
    assert pleat.check(several)[0] == (0, 1)


@pytest.mark.parametrize("p", [1e-7, "1/10000000", Fraction(1, 10**7), np.float64(1e-7), np.float32(1e-7)])
def test_a_value_is_exact_however_it_is_given_and_however_long(p):
    answer = pleat.check(pleat.loads(TRIES, "P=? [F x=N]"), {"N": np.int64(700), "p": p}, exact=True)
    assert answer[0] == Fraction(1, 10**4900)


def test_a_sweep_goes_into_pandas_and_an_invalid_point_stops_nothing():
    model = pleat.loads(TRIES, '"all": P=? [F x=N]')
    table = pd.DataFrame(pleat.sweep(model, {"N": np.arange(1, 3), "p": (p for p in [0, 0.5, 2])}, jobs=2))
    assert list(table.columns) == ["N", "p", "all", "error"] and table["all"].dtype == float
    assert table.dropna(subset="all")[["N", "p", "all"]].values.tolist() == [
        [1, 0, 0],
        [1, 0.5, 0.5],
        [2, 0, 0],
        [2, 0.5, 0.25],
    ]
    assert table.error.dropna().str.contains("negative probability").tolist() == [True, True]
    assert pleat.sweep(model, {"N": 2, "p": "1/3"}, exact=True) == [
        {"N": 2, "p": "1/3", "all": Fraction(1, 9), "error": None}
    ]
    ranged = pleat.sweep(model, {"N": "1:1", "p": "0:1/6:1/2"}, exact=True)
    assert [(row["p"], row["all"] * 6) for row in ranged] == [
        (0, 0),
        (Fraction(1, 6), 1),
        (Fraction(1, 3), 2),
        (0.5, 3),
    ]
    assert pleat.sweep(model, {"N": [], "p": 1}) == []
    with pytest.raises(pleat.Error, match="no open constant `q`"):
        pleat.sweep(model, {"N": 2, "q": [0.5], "p": [0.5]})


def test_a_table_of_points_keeps_its_other_columns():
    model = pleat.loads(TRIES, '"all": P=? [F x=N]')
    points = pd.DataFrame({"all": ["a", "b", "c"], "n": [1, 2, None]})
    rows = pleat.sweep(model, points, {"p": [0.5]})
    assert rows[1] == {"all": "b", "n": 2, "p": 0.5, "all (2)": 0.25, "error": None}
    assert rows[2]["all (2)"] is None and "must be an integer" in rows[2]["error"]
    with pytest.raises(pleat.Error, match="no column names a constant"):
        pleat.sweep(model, [{"size": 1}])


def test_a_closed_form_goes_into_sympy_whatever_its_parameters_are_called():
    text = """dtmc const double lambda; const double N; module m x:[0..3];
        [] x=0 -> lambda:(x'=1) + 1-lambda:(x'=3); [] x=1 -> N/2:(x'=2) + 1-N/2:(x'=0); endmodule"""
    solution = pleat.solve(pleat.loads(text, ["P=? [F x=2]", "T=? [F x=2]"]))
    a, b = sympy.Symbol("lambda"), sympy.Symbol("N")
    assert sympy.cancel(sympy.sympify(solution[0]) - (a * b / 2) / (1 - a * (1 - b / 2))) == 0
    assert solution[0](**{"lambda": 0.5, "N": 1}) == Fraction(1, 3)
    assert (solution[1].to_sympy(), solution[1]()) == (sympy.oo, math.inf)
    assert solution.parameters == ["lambda", "N"]
    with pytest.raises(TypeError, match="lambda"):
        solution[0](N=1)


def test_verify_passes_fails_and_is_not_true_without_a_comparison(coins):
    reduced = pleat.reduce(coins).model
    same = pleat.verify(coins, reduced, {"N": range(1, 4), "p": [0, 0.5]})
    assert same and same.compared == 6
    assert pleat.verify(coins, pleat.reduce(coins, {"N": 4}).model, {"N": 4})
    text = reduced.to_prism()
    wrong = pleat.loads(text.model.replace("x+2", "x+1"), text.properties)
    different = pleat.verify(coins, wrong, {"N": [3, 4]})
    assert not different and different.found_difference and str(different).startswith("different at N=3")
    nothing = pleat.verify(coins, reduced, {"N": 4, "p": [2]})
    assert not nothing and not nothing.found_difference and nothing.skipped == 1
