"""Every form of property, and awkward names, through every format into Storm."""

import faulthandler
import json
import math
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import stormpy
from stormpy import developer

PLEAT = os.environ.get("PLEAT", str(Path(sys.executable).with_name("pleat")))

# It has a deadlock that earns, rewards on a joint step, and goals that are left again.
MODEL = """{kind}
const int K;
const double q;
module walk
  s : [0..5]; noise : [0..2];
  [go] s=0 -> 0.25 : (s'=1) + 0.75 : (s'=2) & (noise'=mod(noise+1,3));
  [] s=1 -> 0.5 : (s'=0) + 0.5 : (s'=3);
  [go] s=2 -> 0.2 : (s'=4) + 0.3 : (s'=1) + 0.4 : true + 0.1 : (s'=5);
  [] s=3 -> 0.5 : (s'=2) + 0.5 : (s'=4);
  [] s=5 -> 1 : true;
  {choice}
endmodule
module clock
  tick : bool;
  [go] true -> 1 : (tick'=!tick);
endmodule
label "a" = s=3;
label "b" = s!=1;
label "c" = s!=3 & s!=5;
label "end" = s>=4;
rewards "both" s>0 & s<5 : 1; [go] true : 2; [] s=1 : 1; endrewards
rewards "step" [go] s=0 : 1; [] s=3 : 2; endrewards
rewards "stay" s=2 : 3; endrewards
rewards "never" false : 1; endrewards
"""
CHOICE = "[] s=0 -> 0.6 : (s'=3) + 0.4 : (s'=5);"
CONSTANTS = "K=3,q=0.3"

# `~` stands for the direction. In an MDP, each form is asked with `min` and with `max`.
PATHS = [
    *("F a", "G c", "b U a", "c U end", "b W a", "a R b", "!(b U a)", "X b", "!(X b)"),
    *("F<=3 a", "F<3 a", "F<=K a", "F<=0 a", "F[2,4] a", "F=2 a", "F>=2 a", "F>2 a"),
    *("b U<=K end", "c U[2,4] a", "b U[2,4] end", "c U>=2 end", "c U=2 a", "c U=K a"),
    *("G<=3 c", "G<3 c", "G<=K c", "G<=0 c", "G[0,3] c", "!(F<=3 a)", "G<=3 true", "G<=3 false"),
    *("F (P>0.4 [X a])", "G<=2 (P<0.4 [X a])", 'F "deadlock"', 'X (!"init")'),
]
NEGATIONS = ["G[2,4] c", "G>=2 c", "G<K c", "b W<=3 a", "a R<=3 b", "!(b U<=3 a)"]
LTL = ["X (X b)", "F (G end)", "G (F a)", "(F a) & (F end)", "(F a) | (G b)", "F (a & (X end))"]
REWARD_BOUNDS = [
    *('F^{rew{"step"}<=2} end', 'F^{rew{"both"}<=7} a', 'b U^{rew{"stay"}<6} end', 'F^{rew{"never"}<=1} a'),
    'F^{rew{"step"}<=3,rew{"stay"}<=6} end',
]
FORMS = [
    *(f"P~=? [{path}]" for path in PATHS),
    *(f"P~>=0.55 [{path}]" for path in ["F a", "G<=3 c", *NEGATIONS]),
    *("P>0.2 [F a]", "P<=0.6 [G<=K c]", "P>=q [F a]", "P>0.2 [F a] & P<1 [G b]", "P>0.9 [F a] => P>0.9 [G b]"),
    *("P>0.2 [F a] <=> P>0.9 [G b]", "P>0.9 [F a] != P>0.9 [G b]", "P>0.9 [F a] ? a : P>0 [F end]"),
    *("0.1 < P~=? [F a]", "0.9 <= P~=? [F a]", "P~=? [F a] > 0.1", "P~=? [F end] = 1", "P~=? [F a] != 0.25"),
    *('2 > R{"step"}~=? [F end]', "0.1 >= S~=? [end]", "1 - P~=? [F<=3 a]", "1 - P~=? [F a] > 0.1"),
    *("E [F a]", "E [b U a]", "A [G c]", "A [X b]", "E [X a]", "S~=? [s=4]", "S>0.1 [s=5]", "T~=? [F end]"),
    *(f'R{{"{name}"}}~=? [{horizon}]' for name in ("both", "step") for horizon in ("F end", "F a", "C<=3", "C<K", "C")),
    *('R{"both"}~=? [S]', 'R{"never"}~=? [F end]', 'R{"both"}<9 [F end]', 'R{"stay"}~=? [F (P>0.9 [X end])]'),
    *("filter(max, P~=? [F a], b)", "filter(min, P~=? [F end], c)", "filter(forall, P>0 [F a], s<3)"),
]
DISCRETE = [f"P~=? [{path}]" for path in NEGATIONS]
# In a DTMC, Storm's answer to this depends on what its memory happens to hold.
MIXED = ['P~=? [F^{rew{"step"}<=2,steps<=4} end]']
# A list of states has no rewards for single paths, nor for states apart from their steps. In a CTMC, Storm takes these
# at a multiple of the time.
NOT_LISTED = ['R{"both"}~=? [I=2]', 'R{"step"}~=? [I=2]']
BOUNDED = [
    *(f"P~=? [{path}]" for path in REWARD_BOUNDS),
    'P~>=0.5 [G^{rew{"step"}<=2} c]',
    'R{"stay"}~=? [C^{rew{"step"}<=2}]',
]
# pleat does not answer these, so Storm's value on the input counts.
UNANSWERED = [f"P~=? [{path}]" for path in LTL]
SEVERAL = ["multi(Pmax=? [F a], P>=0.3 [F s=5])", "multi(P>=0.7 [F a], P<=0.2 [F s=5])"]
# Storm has no form for these.
GAPS = ["2 * P~=? [F a]", "P~=? [F a] < P~=? [F end]", "A [F end]", "E [G c]", "P>0 [F filter(exists, a, b)]"]
GAPS_IN_TIME = [*DISCRETE, "P~=? [F^{steps<=2} a]"]


def spelt(forms, kind):
    labelled = [re.sub(r'(?<!")\b(a|b|c|end)\b', r'"\1"', form) for form in forms]
    directions = ("min", "max") if kind == "mdp" else ("",)
    return list(dict.fromkeys(form.replace("~", direction) for form in labelled for direction in directions))


def pleat(*arguments):
    run = subprocess.run([PLEAT, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    return run


def number(text):
    return {"true": 1.0, "false": 0.0}.get(str(text).lower()) if str(text)[0] in "tTfF" else float(text)


def own_values(*operands):
    answer = json.loads(pleat("check", *operands, "--json").stdout)
    return [number(values[0]) for values in answer.get("filtered", answer["values"])]


def storm_values(path, constants=""):
    """The value of each property of a model. Storm's refusal or crash takes the place of them all."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        faulthandler.disable()
        os.write(writing, json.dumps(in_storm(path, constants)).encode())
        os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        text = pipe.read()
    os.waitpid(child, 0)
    return json.loads(text) if text else ["crashed"]


def in_storm(path, constants):
    developer.set_log_level(developer.LogLevel.ERR)
    try:
        if path.suffix == ".jani":
            *model, questions = stormpy.parse_jani_model(str(path))
        else:
            is_program = path.suffix == ".prism"
            model = [stormpy.parse_prism_program(str(path), prism_compatibility=True)] if is_program else []
            questions = stormpy.parse_properties(path.with_suffix(".props").read_text(), *model)
        # Storm's Python module leaves a filter to its caller, and shows it only in words.
        filters = [re.search(r"Obtain (.*) of the '(.*?)'-states", str(one)).groups() for one in questions]
        places = [stormpy.parse_properties(among, *model)[0] for _, among in filters if among != '"init"']
        asked = [*questions, *places]
        if model:
            instance, asked = stormpy.instantiate_constants(model[0], constants, asked)
            options = stormpy.BuilderOptions(asked, developer.SymbolicModelDescription(instance))
            built = stormpy.build_model[float](instance, options=options)
        else:
            built = stormpy.build_model_from_drn[float](str(path))
        places = iter(asked[len(questions) :])
        found = []
        for question, (pick, among) in zip(asked, filters, strict=False):
            if among == '"init"':
                found += in_states(built, question, built.initial_states, only_initial_states=True)
            else:
                holds = in_states(built, next(places), range(built.nr_states))
                values = in_states(built, question, [state for state, value in enumerate(holds) if value])
                found.append(max(values) if "maximum" in pick else min(values))
        return found or ["passed over"]
    except Exception as error:  # noqa: BLE001 - Storm's exceptions have no common class of their own.
        return [f"refused: {error}"]


def in_states(built, question, states, **options):
    result = stormpy.model_checking(built, question, **options)
    value_at = result.get_value if result.is_quantitative() else result.__getitem__
    return [number(value_at(state)) for state in states]


def is_same(found, expected):
    return isinstance(found, float) and math.isclose(found, expected, rel_tol=1e-4, abs_tol=1e-7)


def write_input(kind, forms):
    Path("m.prism").write_text(MODEL.format(kind=kind, choice=CHOICE * (kind == "mdp")))
    Path("m.props").write_text("".join(f'"p{at}": {form};\n' for at, form in enumerate(forms)))


def reduce_each(forms, ending, *flags):
    """Returns each property's own output, what Storm makes of it, and the command's notes."""
    # A list of states with parameters would need an instantiator.
    fixed = ("--const", CONSTANTS) if ending == "drn" else ()
    notes = pleat("reduce", "m.prism", "--each", "-o", f"out.{ending}", *fixed, *flags).stderr
    paths = [next(Path().glob(f"out?p{at}.{ending}")) for at in range(len(forms))]
    return paths, [storm_values(path, CONSTANTS)[0] for path in paths], notes


def differences(forms, found, expected):
    triples = zip(forms, found, expected, strict=True)
    return [f"{form}: {value}, not {right}" for form, value, right in triples if not is_same(value, right)]


KINDS = pytest.mark.parametrize("kind", ["dtmc", "mdp", "ctmc"])
ENDINGS = pytest.mark.parametrize("ending", ["prism", "jani", "drn"])


@KINDS
@ENDINGS
@pytest.mark.parametrize("strategy", ["auto", "none"])
def test_storm_gives_each_form_its_value(kind, ending, strategy):
    is_discrete, is_program = kind != "ctmc", ending != "drn"
    with_rewards = NOT_LISTED + BOUNDED + MIXED * (kind == "mdp")
    forms = spelt(FORMS + (DISCRETE + with_rewards * is_program) * is_discrete, kind)
    write_input(kind, forms)
    expected = own_values("m.prism", "--const", CONSTANTS)
    _, found, notes = reduce_each(forms, ending, "--strategy", strategy)
    assert not differences(forms, found, expected)
    assert "cannot answer" not in notes
    if is_program:
        pleat("reduce", "m.prism", "--strategy", strategy, "-o", f"all.{ending}")
        assert not differences(forms, own_values(f"all.{ending}", "--const", CONSTANTS), expected)


@KINDS
@ENDINGS
def test_storm_gives_the_value_of_the_input_where_pleat_has_none(kind, ending):
    forms = spelt(UNANSWERED + SEVERAL * (kind == "mdp"), kind)
    expected = []
    for form in forms:
        write_input(kind, [form])
        expected += storm_values(Path("m.prism"), CONSTANTS)
    write_input(kind, forms)
    assert not differences(forms, reduce_each(forms, ending)[1], expected)


@KINDS
@ENDINGS
def test_what_storm_cannot_say_is_named_and_gets_no_value(kind, ending):
    forms = spelt(GAPS + GAPS_IN_TIME * (kind == "ctmc"), kind)
    write_input(kind, forms)
    paths, found, _ = reduce_each(forms, ending)
    for at, (form, path, value) in enumerate(zip(forms, paths, found, strict=True)):
        is_named = f"cannot answer p{at}." in path.read_text()
        assert is_named == isinstance(value, str), form
        # A reduction may leave a `W` or an `R` that is a plain `G`, and a constant may get a value that suits Storm.
        if not is_named:
            assert form in spelt(DISCRETE, kind)
            assert is_same(value, own_values("m.prism", "--prop", form, "--const", CONSTANTS)[0]), form


def named_model(name, role):
    """A JANI model in which one thing has the given name. It reaches its goal with 1/4, and earns 3 on the way."""
    names = {key: key for key in ("flag", "count", "chance", "bound", "cost", "act", "part", "question")} | {role: name}
    flag, count, chance, bound, cost, act, part, question = names.values()

    def op(left, sign, right):
        return {"op": sign, "left": left, "right": right}

    def asked(title, values):
        return {"name": title, "expression": {"op": "filter", "fun": "max", "states": {"op": "initial"}, "values": values}}

    def destination(probability, *assigned):
        assignments = [{"ref": ref, "value": value} for ref, value in ((count, 1), (cost, 3), *assigned)]
        return {"location": "l", "probability": {"exp": probability}, "assignments": assignments}

    destinations = [destination(chance, (flag, True)), destination(op(1, "-", chance))]
    edge = {"location": "l", "action": act, "guard": {"exp": op(count, "=", 0)}, "destinations": destinations}
    digit = {"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 1}
    return {
        "jani-version": 1,
        "name": "named",
        "type": "dtmc",
        "actions": [{"name": act}],
        "constants": [{"name": chance, "type": "real"}, {"name": bound, "type": "int"}],
        "variables": [
            {"name": flag, "type": "bool", "initial-value": False},
            {"name": count, "type": digit, "initial-value": 0},
            {"name": cost, "type": "real", "transient": True, "initial-value": 0},
        ],
        "properties": [
            asked(question, {"op": "Pmax", "exp": op(True, "U", flag) | {"step-bounds": {"upper": bound}}}),
            asked("earned", {"op": "Emax", "exp": cost, "accumulate": ["steps"], "reach": op(count, "=", 1)}),
        ],
        "automata": [{"name": part, "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": [edge]}],
        "system": {"elements": [{"automaton": part}], "syncs": [{"synchronise": [act], "result": act}]},
    }


NAMES = ["init", "deadlock", "λ", "状态", "größe", "__x", "_", "x_endmodule", "true", "pc", "goal", "T", "a b", "1st"]


@pytest.mark.parametrize("role", ["flag", "count", "chance", "bound", "cost", "act", "part", "question"])
def test_any_name_reaches_storm(role):
    wrong = []
    for name in os.environ.get("NAMES", "").split() or NAMES:
        model = named_model(name, role)
        Path("m.jani").write_text(json.dumps(model))
        given = dict(zip((constant["name"] for constant in model["constants"]), ("0.25", "2"), strict=True))
        for ending in ("prism", "jani", "drn"):
            path = Path(f"out.{ending}")
            fixed = [f"--const={key}={value}" for key, value in given.items() if ending == "drn"]
            pleat("reduce", "m.jani", "--strategy", "none", "-o", path, *fixed)
            text = path.read_text()
            if ending == "jani":
                declared = [constant["name"] for constant in json.loads(text)["constants"]]
            else:
                declared = re.findall(r"^const \w+ (\w+);", text, re.MULTILINE)
            found = storm_values(path, ",".join(map("=".join, zip(declared, given.values(), strict=False))))
            if found != pytest.approx([0.25, 3]):
                wrong.append(f"{name} in {ending}: {found}")
    assert not wrong
