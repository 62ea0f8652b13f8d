import re
from fractions import Fraction

import pytest

import pleat

ROUTES = """mdp const double jam;
module m s : [0..3];
  [short] s=0 -> 1-jam : (s'=2) + jam : (s'=3);
  [long] s=0 -> (s'=1);
  [on] s=1 -> 0.75 : (s'=2) + 0.25 : (s'=3);
endmodule
label "lost" = s=3;
rewards "legs" [short] true : 1; [long] true : 1; [on] true : 1; endrewards"""


def test_the_policy_follows_the_constants(tmp_path):
    model = pleat.loads(ROUTES, properties=["Pmax=? [F s=2]"])
    assert pleat.policy(model, {"jam": 0.1}).rows == [{"s": 0, "action": "short", "commands": "m.1"}]
    policy = pleat.policy(model, {"jam": 0.5}, exact=True)
    assert (policy.values, str(policy)) == ([Fraction(3, 4)], "[long] m.2")
    assert "long" in policy.to_dot()
    policy.write(tmp_path / "policy.csv")
    assert (tmp_path / "policy.csv").read_text() == "s,action,commands\n0,long,m.2\n"
    chain = pleat.loads(policy.to_prism(), properties=['P=? [F "lost"]', 'R{"legs"}=? [F s>1]'])
    assert list(pleat.check(chain, exact=True).values()) == [Fraction(1, 4), 2]


def test_a_witness_takes_the_worst_choices():
    model = pleat.loads(ROUTES, properties=['P<=0.1 [F "lost"]'])
    [path] = pleat.witnesses(model, {"jam": 0.2})
    assert (path.probability, path.states) == (0.25, [{"s": 0}, {"s": 1}, {"s": 3}])
    assert [step["action"] for step in path.steps] == ["long", "on"]


def test_a_property_without_a_policy_says_why():
    with pytest.raises(pleat.Error, match="no goal"):
        pleat.policy(pleat.loads(ROUTES, properties=["Rmax=? [S]"]), {"jam": 0.2})


def test_a_scheduler_for_a_reduction_is_translated(tmp_path):
    model, small = pleat.loads(ROUTES, properties=['Pmin=? [F "lost"]']), tmp_path / "small.prism"
    pleat.reduce(model, for_policies=True, steps="flatten").model.save(small)
    [label] = re.findall(r"\[(long\w*)\] ", small.read_text().split("endmodule")[0])
    (tmp_path / "scheduler.txt").write_text(f"(0)={label}\n")
    policy = pleat.translate_scheduler(model, small, tmp_path / "scheduler.txt", {"jam": 0.1})
    assert (policy.values, policy.rows) == ([0.25], [{"s": 0, "action": "long", "commands": "m.2"}])
