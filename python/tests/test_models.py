"""Reading, reducing and writing."""

import doctest
import inspect
import pickle
import sys
from fractions import Fraction
from pathlib import Path

import pytest
import stormpy

import pleat

POINT = {"N": 3, "RETRIES": 1, "loss": Fraction(1, 4)}
VALUES = {"failure": Fraction(7907473, 16777216), "messages": Fraction(3711671, 1048576)}


def test_the_manual_prints_what_it_shows(manual):
    failed, tried = doctest.testfile(str(manual), module_relative=False)
    assert failed == 0 and tried > 20


def test_the_package_is_typed_and_documented():
    assert {"py.typed", "_native.pyi"} <= {path.name for path in Path(pleat.__file__).parent.iterdir()}
    public = [getattr(pleat, name) for name in pleat.__all__ if name != "__version__"]
    assert [item for item in public if not inspect.getdoc(item)] == []


def test_properties_are_chosen_by_name_number_formula_or_file():
    Path("examples/upload.props").rename("all.pctl")
    assert pleat.load("examples/upload.prism", "all.pctl").properties == ["failure", "messages"]
    model = pleat.load(Path("examples/upload.prism"), [2, "failure", "P=? [F c=5]"], property_file="all.pctl")
    assert list(pleat.check(model, POINT, exact=True).values()) == [VALUES["messages"], *[VALUES["failure"]] * 2]
    with pytest.raises(pleat.Error, match="there is no property"):
        pleat.reduce(pleat.load("examples/upload.prism"))


@pytest.mark.parametrize("name", ["small.prism", "small.jani", "small"])
def test_a_saved_reduction_has_the_same_values_from_fewer_states(upload, name):
    pleat.reduce(upload).model.save(name)
    before, after = (pleat.check(m, POINT, exact=True, strategy="none") for m in (upload, pleat.load(name)))
    assert dict(before) == dict(after) == VALUES
    assert after.states < before.states / 4


def test_saving_replaces_no_input_and_writes_what_the_name_says(upload):
    text = Path("examples/upload.props").read_text()
    for name in ["examples/upload.prism", "examples/upload.pm"]:
        with pytest.raises(pleat.Error, match="belongs to the input"):
            pleat.reduce(upload).model.save(name)
    with pytest.raises(ValueError, match=r"cannot be written as \.drn"):
        upload.save("small.drn")
    with pytest.raises(FileNotFoundError):
        upload.save("missing/small.prism")
    assert Path("examples/upload.props").read_text() == text and not Path("examples/upload.pm").exists()


def test_the_target_decides_whether_a_wide_counter_gets_digits():
    step = "[] true -> (t'=mod(t+1,24)) & (x'=max(x-t-1,0));"
    model = pleat.loads(f"dtmc const int N; module m t : [0..23]; x : [0..N] init N; {step} endmodule", ["T=? [F x=0]"])
    texts = [pleat.reduce(model, steps="unfold t", target=tool).model.to_prism().model for tool in ("prism", "storm")]
    assert ["x_high" in text for text in texts] == [True, False]


def test_a_reduction_replays_from_its_steps(upload):
    reduction = pleat.reduce(upload)
    assert str(pleat.reduce(upload, steps=reduction.steps).model) == str(reduction.model)
    assert reduction.report["before"]["commands"] == 16 and "commands 16 ->" in str(reduction)


def test_an_ill_formed_model_draws_a_warning_and_stays():
    model = pleat.loads("dtmc module m s:[0..3]; n:[0..1]; [] s<3 -> (s'=s+1) & (n'=n+1); endmodule", "P=? [F s=3]")
    with pytest.warns(UserWarning, match="^the model is left as it is, because .*sets `n` to 2"):
        assert pleat.reduce(model).model.variables == ["s", "n"]


def test_a_list_of_states_draws_the_same_warning():
    text = "dtmc module m s:[0..2]; [] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=2); endmodule rewards s=0 : -1; endrewards"
    with pytest.warns(UserWarning, match="negative.*\\n.*left as it is"):
        assert pleat.quotient(pleat.loads(text, "R=? [F s>0]")).states == 2


@pytest.mark.parametrize(
    ("file", "constants"),
    [
        ("upload.prism", {"N": 3, "RETRIES": 1, "loss": 0.25}),
        ("courier.prism", {"N": 3, "jam": 0.25}),
        ("repair.prism", {"N": 3, "wear": 0.25}),
        ("ballot.jani", {"ROUNDS": 3, "p": 0.25}),
    ],
)
def test_storm_gets_the_same_values_from_the_program_and_from_the_quotient(file, constants):
    model = pleat.load(f"examples/{file}")
    expected = list(pleat.check(model, constants, strategy="none").values())
    program, properties = pleat.reduce(model).model.to_stormpy()
    program, properties = stormpy.instantiate_constants(program, constants, properties)
    for built, asked in [
        (stormpy.build_model(program, properties), properties),
        pleat.quotient(model, constants).to_stormpy(),
    ]:
        values = [stormpy.model_checking(built, one).get_value(built.initial_states[0]) for one in asked]
        assert values == pytest.approx(expected, rel=1e-5)


def test_stormpy_is_optional(upload, monkeypatch):
    monkeypatch.setitem(sys.modules, "stormpy", None)
    with pytest.raises(ModuleNotFoundError, match="pip install stormpy"):
        upload.to_stormpy()


def test_an_error_has_its_position_and_survives_pickling():
    Path("bad.prism").write_text("dtmc\nmodule m x : [0..1];\n/* é */ [] y=0 -> (x'=1);\nendmodule", encoding="utf-8")
    with pytest.raises(pleat.Error) as caught:
        pleat.load("bad.prism")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.message, error.file, error.line, error.column) == ("unknown name `y`", "bad.prism", 3, 12)
    assert "[] y=0" in str(error)


@pytest.mark.parametrize(
    ("call", "kind", "text"),
    [
        (lambda model: pleat.load("missing.prism"), FileNotFoundError, "missing.prism"),
        (lambda model: pleat.check(model), pleat.Error, '{"N": 4, "p": 0.5}'),
        (lambda model: pleat.check(model, "N=2,p=0.5"), TypeError, "as a dict"),
        (lambda model: pleat.check(model, {"N": [1, 2], "p": 0.5}), TypeError, "a constant's value"),
        (lambda model: pleat.check(model, {"N": 99, "p": 0.5}, max_states=2), pleat.Error, "max_states"),
        (lambda model: pleat.reduce(model, strategy="fast"), ValueError, "auto, paper or none"),
        (lambda model: pleat.reduce(model, target="modest"), ValueError, "storm, prism or paynt"),
        (lambda model: pleat.reduce(model, without="merg"), ValueError, "merge"),
        (lambda model: pleat.reduce(model, efort=2), TypeError, "efort"),
        (lambda model: pleat.check(pleat.reduce(model)), TypeError, "reduction.model"),
    ],
)
def test_a_mistake_gets_advice_in_python_terms(coins, call, kind, text):
    with pytest.raises(kind, match=text):
        call(coins)


def test_a_session_refuses_and_goes_back(coins):
    session = pleat.Session(coins)
    start = session.checkpoint()
    with pytest.raises(pleat.Error, match="it has a self-loop") as caught:
        session.take("unfold f; eliminate !f")
    assert (caught.value.column, session.stage, session.steps) == (11, "network", [])
    session.take("unfold f; eliminate f")
    [location] = session.locations
    assert pleat.Transition(0, "true", "p*p", {"x": "x+2"}) in location.edges[0].transitions
    assert pleat.check(session.result().model, {"N": 5, "p": "1/3"}, exact=True)[0] == Fraction(25, 601)
    session.restore(start)
    assert session.result().model.variables == ["x", "f"]
    with pytest.raises(pleat.Error, match="another session"):
        pleat.Session(coins).restore(start)
