//! Random Markov automata. The oracle judges pleat's checker on each, and on its reduction as written and read again.
//!
//! With `PLEAT_EXPORT` set to a folder, the models and their values go there, for `tests/tools/automata.py`.

use std::collections::BTreeMap;

use fastrand::Rng;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use pleat::{CheckOptions, Model, ReduceOptions, Session, Source, Strategy};
use rayon::prelude::*;

use super::families::pick;
use super::{read, reduce};
use crate::oracle;

/// There is one automaton for so many programs of the other tests.
const SHARE: usize = 10;
const MAX_STATES: usize = 120;

/// `G` and `H` stand for conditions, and `#` for `min` or `max`.
const PROPERTIES: [(&str, &str); 16] = [
    ("reachability", "P#=? [F G]"),
    ("reachability", "P#=? [H U G]"),
    ("reward", "T#=? [F G]"),
    ("reward", "R{\"r\"}#=? [F G]"),
    ("time bound", "P#=? [F<=0.75 G]"),
    ("time bound", "P#=? [F<=2 G]"),
    ("time bound", "P#=? [H U<=1.5 G]"),
    ("time bound", "P#=? [F<=0 G]"),
    ("interval", "P#=? [H U[0.5,1.25] G]"),
    ("interval", "P#=? [F>=0.5 G]"),
    ("long run", "S#=? [G]"),
    ("long run", "R{\"r\"}#=? [S]"),
    ("cumulative", "R{\"r\"}#=? [C<=1.5]"),
    ("total", "R{\"r\"}#=? [C]"),
    ("next", "P#=? [X G]"),
    ("nested", "P#=? [F<=1 (P>0.37 [H U G])]"),
];

struct Automaton {
    text: String,
    properties: Vec<(&'static str, String)>,
    points: Vec<[(&'static str, &'static str); 3]>,
}

fn automaton(rng: &mut Rng) -> Automaton {
    let (modules, is_open) = (rng.usize(1..=3), rng.bool());
    let limit = if is_open { "N" } else { "2" };
    let top = if modules == 1 { 5 } else { 4 - modules / 2 - modules / 3 };
    let condition = |rng: &mut Rng| match rng.usize(..6) {
        0 => format!("c={limit}"),
        1 => format!("(c>0 & s{}={})", rng.usize(..modules), rng.usize(..=top)),
        2 => format!("s{}>={}", rng.usize(..modules), rng.usize(1..=top)),
        _ => format!("s{}={}", rng.usize(..modules), rng.usize(1..=top)),
    };
    let mut text = "ma\nconst int N;\nconst double p;\nconst double v;\n".to_string();
    for module in 0..modules {
        text += &format!("module m{module}\n  s{module} : [0..{top}];\n");
        text += &if module == 0 { format!("  c : [0..{limit}];\n") } else { String::new() };
        for at in 0..=top {
            let is_immediate = at < top && rng.usize(..5) < if at == 0 { 1 } else { 3 };
            for number in 0..rng.usize(1..=2) + usize::from(is_immediate && rng.usize(..4) == 0) {
                // A last Markovian command beside immediate ones fires only where those are blocked.
                let is_immediate = is_immediate && (number == 0 || rng.usize(..3) > 0);
                let update = |rng: &mut Rng| {
                    let target =
                        if is_immediate && rng.usize(..8) > 0 { rng.usize(at + 1..=top) } else { rng.usize(..=top) };
                    let count = pick(rng, &["", "", "", " & (c'=min(c+1,L))", " & (c'=max(c-1,0))", " & (c'=0)"]);
                    format!(
                        "(s{module}'={target}){}",
                        if module == 0 { count.replace('L', limit) } else { String::new() }
                    )
                };
                let weights: &[&str] = match is_immediate {
                    true => pick::<&[&str]>(rng, &[&["1"], &["1"], &["0.25", "0.75"], &["p", "1-p"]]),
                    false => pick::<&[&str]>(rng, &[&["1"], &["3"], &["0.5", "2"], &["v"], &["1", "c"], &["2", "4*p"]]),
                };
                let branches = Vec::from_iter(weights.iter().map(|weight| format!("{weight} : {}", update(rng))));
                let head = if is_immediate { pick(rng, &["[]", "[]", "[]", "[a]", "[b]"]) } else { "<>" };
                let extra = match rng.usize(..8) {
                    0 => format!(" & c<{limit}"),
                    1 => format!(" & !({})", condition(rng)),
                    _ => String::new(),
                };
                text += &format!("  {head} s{module}={at}{extra} -> {};\n", branches.join(" + "));
            }
        }
        text += "endmodule\n";
    }
    text += &format!("rewards \"r\"\n  {} : {};\n", condition(rng), pick(rng, &["1", "c+1", "v"]));
    for label in ["[a]", "[b]", "[]"].into_iter().filter(|label| text.contains(label)).collect::<Vec<_>>() {
        text += &if rng.usize(..if label == "[]" { 6 } else { 2 }) == 0 {
            format!("  {label} true : 2;\n")
        } else {
            String::new()
        };
    }
    text += "endrewards\n";
    let properties = (0..1 + usize::from(rng.usize(..4) == 0)).map(|_| {
        let (kind, form) = PROPERTIES[rng.usize(..PROPERTIES.len())];
        let (goal, hold) = (condition(rng), format!("!({})", condition(rng)));
        (kind, form.replace('#', pick(rng, &["min", "max"])).replace('G', &goal).replace('H', &hold))
    });
    let properties = properties.collect();
    let point = |_| {
        [
            ("N", pick(rng, &["1", "2", "3"])),
            ("p", pick(rng, &["0", "0.3", "0.5", "1"])),
            ("v", pick(rng, &["0.25", "5"])),
        ]
    };
    Automaton { text, properties, points: (0..2).map(point).collect() }
}

/// Opens a graph, and then tries each step and each location, whatever that costs.
fn eagerly(rng: &mut Rng, model: &Model) -> Model {
    let mut session = Session::new(model, &ReduceOptions::default()).unwrap();
    let controls = Vec::from_iter(model.variables().into_iter().map(|own| own.name).filter(|name| name != "c"));
    let mut attempt = |step: &str| session.take_script(&Source::new("steps", step)).is_ok();
    attempt(pick(rng, &["slice", "conditional 1", "conditional 8"]));
    attempt(&format!("{} {}", pick(rng, &["unfold", "product"]), controls[..rng.usize(1..=controls.len())].join(", ")));
    for _ in 0..14 {
        let others = ["split", "invariants", "decide", "reset", "merge", "contract", "rescale", "accelerate", "fuse"];
        let at = rng.usize(..10);
        let _ =
            attempt(&format!("vanish [{at}]")) || attempt(&format!("eliminate [{at}]")) || attempt(pick(rng, &others));
    }
    session.result().unwrap().model
}

fn float(text: &str) -> f64 {
    text.parse().unwrap_or_else(|_| text.parse::<BigRational>().unwrap().to_f64().unwrap())
}

/// The kinds of property that were judged, each with whether the reduction saved states.
fn trial(seed: u64) -> Vec<(&'static str, bool)> {
    let rng = &mut Rng::with_seed(seed);
    let Automaton { text, properties, points } = automaton(rng);
    let formulas = Vec::from_iter(properties.iter().map(|(_, formula)| formula.clone()));
    let model = read(&text, &formulas, None).unwrap();
    let quotient = || reduce(&model, &Strategy::Steps(Source::new("steps", "quotient"))).ok();
    let reduced = match seed % 4 {
        0 => reduce(&model, &Strategy::Auto).unwrap().model,
        1 => quotient().unwrap_or_else(|| reduce(&model, &Strategy::Paper).unwrap()).model,
        _ => eagerly(rng, &model),
    };
    let (prism, jani) = (reduced.to_prism().unwrap(), reduced.to_jani().unwrap());
    let forms = [model, read(&prism.model, &[], Some(&prism.properties)).unwrap(), read(&jani, &[], None).unwrap()];
    let (mut judged, mut exported) = (Vec::new(), Vec::new());
    for point in points {
        let asked = formulas.join(";") + ";";
        let Ok(expected) = oracle::answer(&text, &asked, &point, MAX_STATES) else { continue };
        let context = || format!("seed {seed} at {point:?}\n{text}\n{asked}\n\n{}\n{}", prism.model, prism.properties);
        let mut states = Vec::new();
        for (number, form) in forms.iter().enumerate() {
            let mut options = CheckOptions::default();
            options.exact = !expected.is_rough.contains(&true) && (seed / 4 + number as u64).is_multiple_of(2);
            let found = pleat::check(&form.instantiate(&point).unwrap(), &options);
            let is_zeno = |error: &pleat::Error| error.message().contains("Zeno");
            for (at, own) in expected.results.iter().enumerate() {
                let found = found.as_ref().map(|all| (&all.results[at], all.refusals[at].as_ref()));
                match (own.first(), found) {
                    (None, Err(error) | Ok((_, Some(error)))) => {
                        assert!(is_zeno(error) || options.exact, "{error}\n{}", context())
                    }
                    (None, _) => {}
                    (Some(own), Ok((values, None))) if expected.has_judged(at) => {
                        let (own, value) = (float(own), values[0].to_f64());
                        let tolerance = if expected.is_rough[at] { 2e-5 * own + 1e-9 } else { 1e-6 * own };
                        let is_close = own == value || (own.is_finite() && (own - value).abs() <= tolerance);
                        assert!(is_close, "form {number} gives {value}, not {own}\n{}", context());
                    }
                    (Some(_), found) => assert!(!expected.has_judged(at), "form {number}: {found:?}\n{}", context()),
                }
            }
            states.extend(found.ok().map(|found| found.states));
        }
        let [before, after, _] = states[..] else { continue };
        // Storm needs an immediate state under a bound on time.
        let first = usize::from(prism.model.contains("[] !started ->"));
        assert!(after <= expected.states + first, "the states grow from {} to {after}\n{}", expected.states, context());
        judged.extend(
            (0..formulas.len()).filter(|at| expected.has_judged(*at)).map(|at| (properties[at].0, after < before)),
        );
        let values = Vec::from_iter(expected.results.iter().map(|own| own.first().map(|text| float(text).to_string())));
        exported.push(serde_json::json!({"constants": BTreeMap::from(point), "values": values}));
    }
    if let Some(folder) = std::env::var_os("PLEAT_EXPORT").map(|all| std::path::Path::new(&all).join(seed.to_string()))
    {
        let kinds = Vec::from_iter(properties.iter().map(|(kind, _)| kind));
        let case = serde_json::json!({"kinds": kinds, "points": exported}).to_string();
        let files = [
            ("input.ma", text),
            ("input.props", formulas.join(";\n") + ";\n"),
            ("output.ma", prism.model),
            ("output.props", prism.properties),
            ("output.jani", jani),
            ("case.json", case),
        ];
        std::fs::create_dir_all(&folder).unwrap();
        files.iter().for_each(|(name, content)| std::fs::write(folder.join(name), content).unwrap());
    }
    judged
}

#[test]
fn automata_keep_their_values() {
    let seeds = super::seeds();
    let seeds = Vec::from_iter(seeds.clone().take(seeds.count().div_ceil(SHARE)));
    let mut counts: BTreeMap<&str, [usize; 2]> = PROPERTIES.iter().map(|(kind, _)| (*kind, [0; 2])).collect();
    for (kind, is_smaller) in seeds.par_iter().flat_map(|seed| trial(*seed)).collect::<Vec<_>>() {
        counts
            .entry(kind)
            .and_modify(|[all, smaller]| (*all, *smaller) = (*all + 1, *smaller + usize::from(is_smaller)));
    }
    println!("{} automata. Values judged, and those of them from fewer states: {counts:?}", seeds.len());
    assert!(seeds.len() < 500 || counts.values().all(|[all, smaller]| 50 * all > seeds.len() && *smaller > 0));
}
