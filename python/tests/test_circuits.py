import html
import math
import re
import runpy
import zipfile
from fractions import Fraction

import numpy as np
import pytest

import pleat

WALK = """dtmc const int N; const double p; const double unused;
module m x : [0..N] init 1; [] x>0 & x<N -> p : (x'=x+1) + 1-p : (x'=x-1); endmodule"""


def ruin(n, p):
    odds = (1 - p) / p
    return (1 - odds) / (1 - odds**n)


def test_a_circuit_broadcasts_arrays_and_gives_nan_where_it_does_not_hold():
    circuit = pleat.circuits(pleat.loads(WALK, ["P=? [F x=N]"]))[0]
    sizes, chances = np.array([[1], [2], [50]]), np.array([0.25, 0.625])
    assert circuit(N=sizes, p=chances) == pytest.approx(ruin(sizes, chances), rel=1e-12, abs=0)
    assert circuit(N=3, p="1/4") == pytest.approx(1 / 13)
    slopes = circuit.gradient(N=[2, 3], p=0.25)
    assert slopes["p"] == pytest.approx([1, 7 / 16 / (13 / 16) ** 2]) and not slopes["unused"].any()
    assert np.isnan(circuit(N=[0, 2.5, 3], p=[0.5, 0.5, 1.5])).all() and circuit(N=[], p=0.5).shape == (0,)
    with pytest.raises(TypeError, match="N, q"):
        circuit(p=0.5, q=1)


def test_written_python_takes_any_name_and_refuses_an_invalid_point(tmp_path):
    model = pleat.loads(re.sub(r"\bp\b", "lambda", WALK), ["P=? [F x=N]"])
    pleat.circuits(model)[0].write(tmp_path / "f.py")
    code = runpy.run_path(str(tmp_path / "f.py"))
    assert code["value"](N=10**9, **{"lambda": 0.75}) == pytest.approx(2 / 3, rel=1e-12)
    assert code["gradient"](N=10**9, **{"lambda": 0.75}) == pytest.approx({"lambda": 16 / 9, "unused": 0})
    with pytest.raises(ValueError, match="does not hold"):
        code["value"](N=0, **{"lambda": 0.75})
    with pytest.raises(pleat.Error, match="xlsx"):
        pleat.circuits(model)[0].write(tmp_path / "f.txt")


def test_the_cells_of_a_sheet_hold_the_formula(tmp_path):
    pleat.circuits(pleat.loads(WALK, ["P=? [F x=N]"]), {"N": 30})[0].write(tmp_path / "f.xlsx")
    book = zipfile.ZipFile(tmp_path / "f.xlsx")
    formulas = {
        (sheet, cell): html.unescape(formula)
        for sheet, part in (("Formula", 1), ("Steps", 2))
        for cell, formula in re.findall(
            r'<c r="(\w+)"[^>]*><f>(.*?)</f>', book.read(f"xl/worksheets/sheet{part}.xml").decode()
        )
    }

    def cell(p, *wanted):
        known = {("Formula", "B6"): p}
        names = {"known": known, "IF": lambda test, a, b: a if test else b, "NA": lambda: math.nan}
        for address in [*(own for own in formulas if own[0] == "Steps"), wanted]:
            known[address] = eval(re.sub(r"(\w+)!\$(\w)\$(\d+)", r"known['\1','\2\3']", formulas[address]), names)
        return known[wanted]

    step = Fraction(1, 10**20)
    slope = (ruin(30, Fraction(1, 4) + step) - ruin(30, Fraction(1, 4))) / step
    assert cell(0.25, "Formula", "B2") == pytest.approx(ruin(30, 0.25), rel=1e-12, abs=0)
    assert cell(0.25, "Formula", "C6") == pytest.approx(float(slope), rel=1e-9, abs=0)
    assert math.isnan(cell(1.5, "Formula", "B2"))


def test_sensitivity_gives_rows_for_a_table():
    rows = pleat.sensitivity(pleat.loads(WALK, ["P=? [F x=N]"]), {"N": 2, "p": "1/4"})[0]
    assert rows == [{"parameter": "p", "at": 0.25, "derivative": 1, "elasticity": 1, "estimated": False}]
