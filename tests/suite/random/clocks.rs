//! Random programs with clocks: folded, answered layer by layer, and stopped where they are out of budget.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use fastrand::Rng;
use pleat::{CheckOptions, Checker, Layering, Points, ReduceOptions, Strategy};
use rayon::prelude::*;

use super::families::{Program, clocks, pick};
use super::trial::{answer, everywhere, is_buildable, spelt};
use super::{MAX_STATES, jani, read, reduce, scripts, seeds};
use crate::oracle;

/// The two steps that fold, each following some of the program's variables.
pub fn folds(rng: &mut Rng, program: &Program) -> [(&'static str, Strategy); 2] {
    let followed: String = program.finite.iter().filter(|_| rng.u8(..8) > 0).map(|name| format!(", {name}")).collect();
    ["fold", "fold_to_reward"].map(|word| (word, scripts::script(&[format!("{word} t{followed}")])))
}

/// The same on a graph, from which some locations have gone.
fn folds_of_a_graph(rng: &mut Rng, model: &pleat::Model) -> [(&'static str, Strategy); 2] {
    let mut steps = Vec::from_iter(["stop", "conditional 1"].into_iter().filter(|_| rng.bool()).map(String::from));
    steps.push(pick(rng, &["flatten", "unfold s", "unfold s", "unfold s, f"]).into());
    steps.extend(["invariants", "decide", "reset", "merge"].into_iter().filter(|_| rng.bool()).map(String::from));
    steps.extend((0..2).map(|_| format!("eliminate [{}]", rng.usize(..4))));
    let Strategy::Steps(first) = scripts::permitted(model, steps) else { unreachable!() };
    ["fold", "fold_to_reward"].map(|word| (word, scripts::script(&[first.text().into(), format!("{word} t")])))
}

/// Runs a trial for each seed, and counts what the trials have met. Each of `wanted` must be met in one of 500.
fn require_all(wanted: &[&str], trial: impl Fn(u64) -> Vec<&'static str> + Send + Sync) {
    require_in_share(1, wanted, trial);
}

/// The same for the first of so many `parts` of the seeds.
pub fn require_in_share(parts: usize, wanted: &[&str], trial: impl Fn(u64) -> Vec<&'static str> + Send + Sync) {
    let mut counts: BTreeMap<&str, usize> = wanted.iter().map(|name| (*name, 0)).collect();
    let tried: Vec<u64> = seeds().take(seeds().count().div_ceil(parts)).collect();
    let met: Vec<_> = tried.par_iter().flat_map(|seed| trial(*seed)).collect();
    met.into_iter().for_each(|met| *counts.entry(met).or_default() += 1);
    println!("{counts:?}");
    assert!(seeds().count() < 1_000 || wanted.iter().all(|name| 500 * counts[name] >= tried.len()), "{counts:?}");
}

#[test]
fn a_folded_clock_keeps_every_value() {
    const FORMS: [&str; 8] = ["F<=", "U<=", "I=", "C<=", "rew{", "t_pad", "t_due", "t_mod"];
    require_all(&[&FORMS[..], &["pc :"]].concat(), |seed| {
        let rng = &mut Rng::with_seed(seed);
        let program = clocks::program(rng);
        let program = if seed % 5 == 0 { program.with_fixed_sizes(rng) } else { program };
        let Ok(model) = program.read() else { return Vec::new() };
        let mut met = Vec::new();
        let scripts = [folds(rng, &program), folds_of_a_graph(rng, &model)].concat();
        for reduction in scripts.iter().filter_map(|(_, script)| reduce(&model, script).ok()) {
            let output = reduction.model.to_prism().unwrap();
            let text = format!("{}{}", output.model, output.properties);
            let about = format!("seed {seed}\n{}{}\n{text}", program.text(), program.property_file());
            let reread = jani(&reduction.model).map(|text| read(&text, &[], None));
            let judged = program.points.iter().filter_map(|point| Some((point, program.ask_oracle(point)?)));
            let judged = judged.inspect(|(point, expected)| {
                let found = oracle::answer(&output.model, &output.properties, point, 100 * MAX_STATES);
                assert_eq!(
                    found.as_ref().map(|found| &found.results),
                    Ok(&expected.results),
                    "at {point:?} in {about}"
                );
                for checked in reread.iter().map(|model| answer(model.as_ref().unwrap(), point, true)) {
                    let values = checked.map(|checked| Vec::from_iter(checked.results.iter().map(|all| spelt(all))));
                    let is_large = values.as_ref().is_err_and(|error| error.message().contains("more than"));
                    assert!(
                        is_large || values.as_ref() == Ok(&expected.results),
                        "{values:?} from JANI at {point:?} in {about}"
                    );
                }
                let build = |text: &str| everywhere(text).and_then(|model| answer(&model, point, false));
                if is_buildable(&program, point)
                    && build(&program.text()).is_ok()
                    && let Err(error) = build(&output.model)
                {
                    assert!(error.message().contains("more than"), "{error} at {point:?} in {about}");
                }
            });
            if judged.count() > 1 {
                met.extend(FORMS.into_iter().chain(["pc :"]).filter(|form| text.contains(form)));
            }
        }
        met
    });
}

#[test]
fn layers_give_the_values_of_all_states() {
    require_all(&["layers", "shared layers"], |seed| {
        let rng = &mut Rng::with_seed(seed);
        let mut program = if seed % 3 == 0 { Program::new(seed, rng) } else { clocks::program(rng) };
        if seed % 9 == 1 && program.lines[0] == "dtmc" {
            program.lines[0] = "ctmc".into();
        }
        program.properties.retain(|property| property.kind == "reachability");
        let Some(model) = program.read().ok().filter(|_| !program.properties.is_empty()) else { return Vec::new() };
        let about = format!("seed {seed}\n{}{}", program.text(), program.property_file());
        let (mut options, mut points, mut met) = (CheckOptions::default(), Points::default(), Vec::new());
        (options.layering, options.max_states, options.jobs) = (Layering::Always, 10 * MAX_STATES, 1);
        let mut reducing = ReduceOptions::default();
        reducing.without = vec![pleat::Pass::Product, pleat::Pass::Unfold];
        let expected: Vec<_> = program
            .points
            .iter()
            .map(|point| Some((program.ask_oracle(point)?, answer(&model, point, false).ok()?)))
            .collect();
        let compare = |at: usize, found: pleat::Result<pleat::Answer>| {
            let Some((expected, plain)) = &expected[at] else { return false };
            let found = found.unwrap_or_else(|error| panic!("{error} at {:?} in {about}", program.points[at]));
            for index in (0..found.results.len()).filter(|index| expected.has_judged(*index)) {
                let values = spelt(&found.results[index]);
                assert!(
                    oracle::are_near(&values, &expected.results[index]),
                    "{values:?} at {:?} in {about}",
                    program.points[at]
                );
            }
            // Only ports add states.
            found.states > plain.states
        };
        let first =
            model.instantiate(&program.points[0]).and_then(|model| Checker::new(&model, &reducing)?.check(&options));
        met.extend(compare(0, first).then_some("layers"));
        let names = program.points[0].iter().map(|(name, _)| name.to_string()).collect();
        let rows = program.points.iter().map(|point| point.iter().map(|(_, value)| value.to_string()).collect());
        points.add_table(names, rows.collect()).unwrap();
        let mut states = Vec::new();
        let swept = Checker::new(&model, &reducing).unwrap().sweep(&points, 0..points.count(), &options, |row| {
            let count = row.answer.as_ref().map_or(0, |found| found.states);
            states.push(compare(states.len(), row.answer).then_some(count));
            ControlFlow::Continue(())
        });
        assert!(swept.is_ok(), "{swept:?} in {about}");
        met.extend((states.iter().flatten().count() > 1).then_some("shared layers"));
        met
    });
}

#[test]
fn a_run_that_is_out_of_budget_was_lost() {
    require_all(&["fewer states in a network", "fewer states in a graph"], |seed| {
        let rng = &mut Rng::with_seed(seed);
        let program = clocks::race(rng);
        let Ok(model) = program.read() else { return Vec::new() };
        let graph =
            pick(rng, &["flatten", "unfold s; reset; merge", "unfold s, f; invariants; split; decide; reset; merge"]);
        let stages = [
            ("fewer states in a network", "slice", "budget t, x, s, f"),
            ("fewer states in a graph", graph, "budget t, x"),
        ];
        let smaller = stages.into_iter().filter(|(_, first, last)| {
            let texts = [vec![first.to_string()], vec![first.to_string(), last.to_string()]]
                .map(|steps| reduce(&model, &scripts::script(&steps)));
            let [Ok(before), Ok(after)] = texts else { return false };
            let text = after.model.to_prism().unwrap();
            let judged = program.points.iter().filter_map(|point| Some((point, program.ask_oracle(point)?)));
            let saved = judged.filter(|(point, expected)| {
                let found =
                    oracle::answer(&text.model, &text.properties, point, 10 * MAX_STATES).map(|found| found.results);
                let about = [program.text(), program.property_file(), text.model.clone()].concat();
                assert_eq!(found.as_ref(), Ok(&expected.results), "at {point:?} in seed {seed}\n{about}");
                let [before, after] =
                    [&before, &after].map(|one| answer(&one.model, point, false).map_or(0, |found| found.states));
                after < before
            });
            saved.count() > 0
        });
        smaller.map(|(name, ..)| name).collect()
    });
}
