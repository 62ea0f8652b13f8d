"""Choosing properties, spreading work over processes, and the simplifier."""

import copy
import multiprocessing
import os
import pickle
from fractions import Fraction
from functools import partial

import pandas as pd
import pytest

import pleat

POINT = {"N": 2, "RETRIES": 1, "loss": 0.25}
REPAIR = """ctmc const double l; const double r; const double T;
module m up : bool init true; [] up -> l : (up'=false); [] !up -> r : (up'=true); endmodule"""


@pytest.fixture
def repair():
    return pleat.loads(REPAIR, ['"soon": P=? [F<=T !up]', '"available": S=? [up]'])


def test_a_call_chooses_among_the_properties(repair, upload):
    with pytest.raises(pleat.Error):
        pleat.solve(repair, {"T": 1})
    for model in (repair, pleat.reduce(repair).model):
        for chosen in ("available", 2, ["available"]):
            assert pleat.solve(model, properties=chosen)["available"](l=1, r=3) == Fraction(3, 4)
        assert dict(pleat.check(model, {"l": 1, "r": 1}, properties="available")) == {"available": 0.5}
        assert pleat.sweep(model, {"l": 1, "r": [3]}, properties=2) == [
            {"l": 1, "r": 3, "available": 0.75, "error": None}
        ]
    assert pleat.check(repair, {"l": 1, "r": 3}, properties="S=? [!up]")[0] == 0.25
    assert [*pleat.check(upload, POINT, properties=["messages", 1])] == ["messages", "failure"]
    for wrong in ("nothing", 0, 3, []):
        with pytest.raises(pleat.Error):
            pleat.check(upload, POINT, properties=wrong)
    with pytest.warns(UserWarning, match="reduced for"):
        pleat.check(pleat.reduce(upload).model, POINT, properties="P=? [X true]")


@pytest.mark.parametrize("again", [lambda own: pickle.loads(pickle.dumps(own)), copy.copy, copy.deepcopy])
def test_everything_survives_a_pickle_and_a_copy(upload, again):
    session = pleat.Session(upload)
    session.take("unfold c")
    reductions = [pleat.reduce(upload), pleat.reduce(upload, {"N": 3}), pleat.reduce(upload, strategy="none")]
    for reduction in [*reductions, session.result(), pleat.reduce(upload, graph_preserving=True)]:
        assert (again(reduction).report, str(again(reduction).model)) == (reduction.report, str(reduction.model))
    for model in (upload, upload.instantiate({"N": 2}), reductions[0].model.instantiate({"N": 2})):
        assert again(model).to_prism() == model.to_prism()
    answer, circuit = pleat.check(upload, POINT, exact=True), pleat.circuits(upload)["failure"]
    assert again(answer) == answer and again(answer).states == answer.states
    assert again(circuit)(**POINT) == circuit(**POINT)
    assert again(pleat.solve(upload, {"N": 2, "RETRIES": 1}))["failure"](loss=0.25) == answer["failure"]
    quotient = pleat.quotient(upload, {"N": 2, "RETRIES": 1})
    assert again(quotient).to_drn() == quotient.to_drn()
    safe = pleat.load("examples/upload.prism", "P<=0.1 [F c=5]")
    for result in (
        pleat.policy(pleat.load("examples/courier.prism", "best"), {"N": 1, "jam": 0.3}),
        pleat.synth(safe, {"loss": (0.01, 0.5)}, {"N": 2, "RETRIES": 1}),
        pleat.witnesses(safe, POINT),
        pleat.verify(upload, upload, POINT),
        pleat.Error("cause"),
    ):
        assert str(again(result)) == str(result)


def test_processes_and_a_dask_cluster_spread_a_sweep(upload):
    from dask.distributed import Client, LocalCluster

    small, parts = pleat.reduce(upload).model, [{"N": size, "RETRIES": range(3), "loss": 0.1} for size in (1, 2, 3)]
    expected = [pleat.sweep(upload, part, exact=True) for part in parts]
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        assert pool.map(partial(pleat.sweep, small, exact=True), parts) == expected
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster, Client(cluster) as client:
        assert client.gather(client.map(partial(pleat.sweep, small, exact=True), parts)) == expected
        assert str(client.submit(pleat.reduce, upload).result().model) == str(small)


def test_a_closed_form_refuses_a_constant_that_it_does_not_have(repair):
    form = pleat.solve(repair, {"r": 1}, properties="available")[0]
    assert form(l=1) == form(l=1, r=1.0) == form(l=1, T=5) == Fraction(1, 2)
    with pytest.raises(TypeError, match="solved with r=1"):
        form(l=1, r=99)
    with pytest.raises(TypeError, match="no constant k"):
        form(l=1, k=1)


def test_floats_keep_their_digits(repair):
    value = pleat.check(repair, {"l": 1e-11, "r": 1}, properties="available")[0]
    assert 1 - value == pytest.approx(1e-11, rel=1e-4, abs=0)


def test_a_sweep_keeps_the_index(upload):
    sites = pd.DataFrame({"loss": [0.0, 0.5]}, index=pd.Index(["roof", "cellar"], name="site"))
    rows = pleat.sweep(upload, sites, {"N": 1, "RETRIES": [0, 1]}, properties="failure")
    assert rows[2] == {"site": "cellar", "loss": 0.5, "N": 1, "RETRIES": 0, "failure": 0.75, "error": None}
    assert rows.to_pandas().loc["cellar", "failure"].tolist() == [0.75, 0.5625]
    chosen = pd.DataFrame({"N": [1, 2, 3], "RETRIES": 0, "loss": 0.5}).iloc[[2, 0]]
    assert chosen.join(pleat.sweep(upload, chosen).to_pandas()["failure"]).loc[0, "failure"] == 0.75
    assert pleat.sweep(upload, chosen.set_index("N"))[1]["failure"] == 0.75


def test_a_saved_model_keeps_its_link_and_its_permissions(upload, tmp_path):
    (tmp_path / "target").touch(0o600)
    os.symlink("target", tmp_path / "small.jani")
    upload.save(tmp_path / "small.jani")
    assert (tmp_path / "target").read_text() == upload.to_jani()
    assert (tmp_path / "target").stat().st_mode & 0o777 == 0o600


def test_the_simplifier_and_the_check_of_rules(tmp_path):
    nested = "min(min(x+1,N)+1,N)"
    assert str(pleat.simplify(nested, "x:[0..N]")) == "min(x+2,N)"
    assert pleat.simplify(nested, "x:[0..N]", assume="x<N-1").result == "x+2"
    assert pleat.simplify(nested, "x:[0..N]", egraph_rounds=0).result == nested
    found = pleat.simplify("mod(N-mod(N-x,N),N)", "x:[0..N-1]", rules="examples/rules", default_rules=False)
    assert (found.chain[0][0], found.to_dot()[:7]) == ("mirror_twice", "digraph")
    assert "no_remainder" in found.misses
    (tmp_path / "own.rules").write_text("cancel(x: real): x / x => 1; same(x: real): min(x, x) => x;")
    false, true = pleat.check_rules(tmp_path / "own.rules")
    assert "false at x=0" in false.failure and true.failure is None and true.trials > 0
