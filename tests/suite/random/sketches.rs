//! Random sketches whose modules take turns. The oracle compares every member before and after a reduction.

use std::collections::BTreeMap;

use fastrand::Rng;
use pleat::{Pass, Reduction, Strategy};
use rayon::prelude::*;

use super::families::{Point, Program, pick};
use super::{MAX_STATES, read, reduce, scripts};
use crate::oracle;

/// The passes whose share of the programs is counted here.
pub const PASSES: [Pass; 4] = [Pass::Clear, Pass::Stop, Pass::Turn, Pass::Order];
const SKETCHES: usize = 600;
const PROGRAMS: usize = 1_500;

const HOLES: [(&str, &str, &[&str]); 3] =
    [("int", "G", &["0", "1", "2"]), ("int", "H", &["2", "1"]), ("double", "Q", &["0", "0.25"])];

#[test]
fn reductions_keep_the_value_of_every_member() {
    let seeds = Vec::from_iter(super::seeds().take(SKETCHES));
    let reductions: Vec<_> = seeds.par_iter().filter_map(|seed| trial(*seed)).collect();
    let mut fired = BTreeMap::from(PASSES.map(|pass| (pass, 0)));
    for pass in reductions.iter().flat_map(|reduction| reduction.summary.passes.keys()) {
        fired.entry(*pass).and_modify(|count| *count += 1);
    }
    let found = || reductions.iter().filter_map(|reduction| reduction.summary.synthesis.as_ref());
    let idle = found().filter(|found| !found.idle_holes.is_empty()).count();
    let has_coin = |step: &String| step.starts_with("turn") && step.contains("go");
    let coins = reductions.iter().filter(|reduction| reduction.summary.steps.iter().any(has_coin)).count();
    println!(
        "{} sketches judged, {idle} with idle holes, {coins} with a joined coin, each pass fired in {fired:?}",
        reductions.len()
    );
    if seeds.len() == SKETCHES {
        assert!(10 * reductions.len() > 9 * SKETCHES, "the oracle judges too few sketches");
        assert!(fired.values().chain([&idle, &coins]).all(|count| 25 * count > SKETCHES), "a mechanism is too rare");
    }
}

/// These two passes need no holes, and the other generators have globals, open ranges and every kind of property.
#[test]
fn clear_and_stop_keep_the_values_of_any_network() {
    let seeds = Vec::from_iter(super::seeds().take(PROGRAMS));
    let is_judged = |seed: &&u64| {
        let program = Program::new(**seed, &mut Rng::with_seed(**seed));
        let (text, properties) = (program.text(), program.property_file());
        let Ok(model) = read(&text, &[], Some(&properties)) else { return false };
        let script = scripts::script(&[if seed.is_multiple_of(8) { "stop" } else { "clear" }.into()]);
        let Some(reduction) = reduce(&model, &script).ok().filter(|r| !r.summary.passes.is_empty()) else {
            return false;
        };
        let output = reduction.model.to_prism().unwrap();
        let judged = program.points.iter().filter_map(|point| {
            compare([&text, &properties], [&output.model, &output.properties], point, **seed, &reduction)
        });
        judged.count() > 0
    };
    let judged = seeds.par_iter().filter(is_judged).count();
    assert!(seeds.len() < PROGRAMS || 25 * judged > PROGRAMS, "only {judged} programs were changed and judged");
}

/// `None` if a member is ill-formed or too large.
fn trial(seed: u64) -> Option<Reduction> {
    let rng = &mut Rng::with_seed(seed);
    let (text, properties) = sketch(rng);
    let model = read(&text, &[], Some(&properties)).unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}"));
    let mut steps: Vec<String> = Vec::new();
    let turns = ["pick", "pick", "rest", "rest_pick", "go", "go, wait", "pick_go", "pick_go, pick_wait", "other1"];
    let others = ["label", "clear", "stop", "order", "slice", "constants"].map(String::from);
    let wanted = Vec::from_iter(turns.iter().map(|actions| format!("turn {actions}")).chain(others));
    for _ in 0..5 {
        steps.push(pick(rng, &wanted));
        if reduce(&model, &scripts::script(&steps)).is_err() {
            steps.pop();
        }
    }
    let strategy = if seed.is_multiple_of(3) { Strategy::Auto } else { scripts::script(&steps) };
    let reduction = reduce(&model, &strategy).unwrap();
    let output = reduction.model.to_sketch().unwrap();
    let (before, after) = (with_constants(&text), with_constants(&output.model));
    let mut values = Vec::new();
    for member in members() {
        values
            .push((compare([&before, &properties], [&after, &output.properties], &member, seed, &reduction)?, member));
    }
    for hole in reduction.summary.synthesis.iter().flat_map(|found| &found.idle_holes) {
        let mut seen = BTreeMap::new();
        for (value, member) in &values {
            let others = Vec::from_iter(member.iter().filter(|(name, _)| name != hole));
            assert_eq!(
                *seen.entry(others).or_insert(value),
                value,
                "seed {seed}: {hole} is not idle\n{text}{properties}"
            );
        }
    }
    let replayed = reduce(&model, &scripts::script(&reduction.summary.steps)).unwrap();
    assert_eq!(replayed.model.to_prism(), reduction.model.to_prism(), "seed {seed}: the trace does not replay");
    Some(reduction)
}

/// The values of the input, if the oracle has them. The output must have the same, from no more states.
fn compare(input: [&str; 2], output: [&str; 2], point: &Point, seed: u64, by: &Reduction) -> Option<Vec<Vec<String>>> {
    let expected = oracle::answer(input[0], input[1], point, MAX_STATES).ok()?;
    let found = oracle::answer(output[0], output[1], point, 10 * MAX_STATES);
    let agrees = |found: &oracle::Answer, at: usize| !found.has_judged(at) || expected.admits(at, &found.results[at]);
    assert!(
        found.as_ref().is_ok_and(|found| {
            found.states <= expected.states && (0..expected.results.len()).all(|at| agrees(found, at))
        }),
        "seed {seed}, at {point:?}: expected {expected:?}\nbut found {found:?}\n{}\nsteps: {}\n{}",
        input.concat(),
        by.summary.steps.join("; "),
        output.concat()
    );
    Some(expected.results)
}

fn members() -> Vec<Point> {
    HOLES.iter().fold(vec![Point::new()], |members, (_, name, options)| {
        let longer =
            |member: &Point| Vec::from_iter(options.iter().map(|option| [&member[..], &[(*name, *option)]].concat()));
        members.iter().flat_map(longer).collect()
    })
}

/// The text with each hole as an open constant. A hole must still have exactly its options.
fn with_constants(text: &str) -> String {
    let line = |line: &str| match line.strip_prefix("hole ").and_then(|rest| rest.split_once(" in {")) {
        Some((declared, listed)) => {
            let (.., options) = HOLES.iter().find(|(ty, name, _)| declared == format!("{ty} {name}")).unwrap();
            let listed = Vec::from_iter(listed.trim_end_matches("};").split(','));
            assert!(listed.len() == options.len() && options.iter().all(|option| listed.contains(option)), "{line}");
            format!("const {declared};\n")
        }
        None => format!("{line}\n"),
    };
    text.lines().map(line).collect()
}

/// A clock, two policies that pick moves, and two walkers that make them. Each part has forms that break a condition of
/// some pass, which are the last in their lists.
fn sketch(rng: &mut Rng) -> (String, String) {
    let kind = pick(rng, &["dtmc", "dtmc", "dtmc", "mdp"]);
    let mut one_of = |usual: &[&'static str], odd: &[&'static str]| {
        let is_odd = rng.usize(..10) == 0 && !odd.is_empty();
        pick(rng, if is_odd { odd } else { usual })
    };
    let clock = one_of(
        &[
            "c : [0..1] init 0; [pick] c=0 -> (c'=1); [go] c=1 -> (c'=0); [wait] c=1 -> (c'=0);",
            "c : [0..1] init 1; [pick] c=0 -> (c'=1); [go] c=1 -> (c'=0); [wait] c=1 -> (c'=0);",
            "c : [0..2] init 0; [pick] c=0 -> (c'=1); [go] c=1 -> (c'=2); [wait] c=1 -> (c'=0); [rest] c=2 -> (c'=0);",
            "c : [0..2] init 2; [pick] c=0 -> (c'=1); [go] c=1 -> (c'=2); [wait] c=1 -> (c'=2); [rest] c=2 -> (c'=0);",
        ],
        &["c : [0..1] init 0; [pick] c=0 -> (c'=1); [go] c=1 -> (c'=0); [wait] true -> (c'=0);"],
    );
    let first = one_of(
        &[
            "[pick] x=0 -> (a'=G); [pick] x>0 -> (a'=H);",
            "[pick] true -> (a'=(y=0 ? G : H));",
            "[pick] x<=G -> (a'=1); [pick] x>G -> (a'=H);",
            "[pick] (x=0 & G=1) | (x>0 & H=1) -> (a'=0); [pick] (x=0 & G!=1) | (x>0 & H!=1) -> (a'=2);",
            "[pick] true -> (a'=H);",
        ],
        &[
            "[pick] true -> (a'=G); [pick] x=H -> (a'=0);",
            "[pick] x=0 -> (a'=G); [pick] x>0 -> true;",
            "[pick] true -> Q : (a'=G) + 1-Q : (a'=H);",
            "[pick] x!=G -> (a'=H);",
        ],
    );
    let gate = one_of(
        &["[go] a>0 -> (a'=0); [wait] a=0 -> true;", "[go] a>0 -> true; [wait] a=0 -> true;", "[wait] false -> true;"],
        &["[go] a>1 -> true; [wait] a=0 -> true;", "[go] true -> true; [wait] a=G -> (a'=1);"],
    );
    let second = one_of(
        &["[pick] true -> (b'=min(G,1));", "[pick] y=0 -> (b'=H-1); [pick] y>0 -> (b'=1);", "[pick] true -> (b'=1-b);"],
        &["[pick] true -> (b'=min(a,1));", "[go] true -> (b'=H-1);"],
    );
    let walker = one_of(
        &[
            "[go] true -> 0.5 : (x'=min(x+a,3)) + 0.5 : (x'=max(x-1,0));",
            "[go] a=1 -> 1-Q : (x'=min(x+1,3)) + Q : (x'=0); [go] a!=1 -> 0.25 : (x'=3) + 0.75 : (x'=a);",
            "[go] true -> a/4 : (x'=min(x+1+b,3)) + 1-a/4 : true;",
            "[pick] true -> (x'=(x=1 ? 2 : x)); [go] true -> 0.5 : (x'=min(x+1,3)) + 0.5 : (x'=a);",
        ],
        &[
            "[go] x<2 -> (x'=x+1); [go] x>0 -> 0.5 : (x'=a) + 0.5 : (x'=3);",
            "[go] x!=H -> 0.5 : (x'=a) + 0.5 : (x'=3);",
        ],
    );
    let other = one_of(
        &[
            "[go] true -> 0.25 : (y'=min(y+1,2)) + 0.75 : (y'=min(y+b,2));",
            "[go] b=0 -> 0.5 : (y'=2) + 0.5 : true; [go] b=1 -> Q+0.25 : (y'=2) + 0.75-Q : (y'=1);",
            "[go] true -> 0.125 : (y'=2) + 0.875 : true; [wait] true -> 0.5 : (y'=2) + 0.5 : true;",
        ],
        &[
            "[] c=1 & y<2 -> 0.5 : (y'=y+1) + 0.5 : (y'=b);",
            "[] y=0 -> (y'=1); [go] true -> 0.5 : (y'=2) + 0.5 : true;",
        ],
    );
    let gusts = [
        "",
        "[rest] true -> 0.25 : (x'=max(x-1,0)) + 0.75 : (x'=min(x+b,3));",
        "[rest] true -> (x'=(y=1 ? 0 : x));",
        "[rest] true -> x/4 : (x'=0) + 1-x/4 : true;",
    ];
    let gust =
        if clock.contains("[rest]") { one_of(&gusts, &["[rest] x<2 -> (x'=x+1); [rest] x>=2 -> true;"]) } else { "" };
    let rewards = [
        "c=1 : a+1;",
        "true : 1;",
        "c>0 : x;",
        "[pick] x=0 : 2;",
        "[go] b=1 : x+a;",
        "[go] true : H;",
        "[wait] true : 3;",
        "[] true : 1;",
    ];
    let earned = [(); 3].map(|()| one_of(&rewards, &[])).join(" ");
    let asked = [
        "Pmax=? [F x=3];\n",
        "Pmin=? [y<2 U x=3];\n",
        "Pmax=? [x<3 U y=2];\n",
        "R{\"r\"}min=? [F y=2];\n",
        "R{\"r\"}max=? [F x=3 | y=2];\n",
        "P>=0.4 [y<2 U x=3];\n",
        "R{\"r\"}<=7 [F y=2];\n",
    ];
    let odd = ["Pmax=? [F x=1 & c=1];\n", "Pmin=? [F a=2];\n"];
    let properties = [one_of(&asked, &odd), one_of(&["", "", "", asked[5], asked[6]], &[])].concat();
    let holes = HOLES.map(|(ty, name, options)| format!("hole {ty} {name} in {{{}}};\n", options.join(","))).concat();
    let text = format!(
        "{kind}\n{holes}module timer {clock} endmodule
module first a : [0..2] init 0; {first} {gate} endmodule
module second b : [0..1] init 0; {second} endmodule
module walker x : [0..3] init 0; {walker} {gust} endmodule
module other y : [0..2] init 0; {other} endmodule
rewards \"r\" {earned} endrewards\n"
    );
    (text, properties)
}
