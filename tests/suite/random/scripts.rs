//! Chooses how a random program is reduced: by a strategy, by one pass alone, or by a random script.

use fastrand::Rng;
use pleat::{Model, Pass, ReduceOptions, Session, Source, Strategy};

use super::families::{Program, is_of_processes, pick};
use super::reduce;

const ALONE: [&str; 12] = [
    "slice",
    "constants",
    "split",
    "fuse",
    "rescale",
    "invariants",
    "decide",
    "reset",
    "merge",
    "contract",
    "eliminate",
    "product",
];

/// The seeds take turns among the ways to reduce.
pub fn any(rng: &mut Rng, seed: u64, model: &Model, program: &Program) -> Strategy {
    // Few programs have interchangeable processes, so most of those begin by counting or sorting them.
    let quotient = vec![if seed.is_multiple_of(3) { "sort" } else { "count" }.to_string()];
    // Few programs give these two passes anything to do, so many of those that do get them.
    let rare = if seed.is_multiple_of(3) { Pass::Fuse } else { Pass::Rescale };
    let rare_alone = script(&[unfold_control(program), rare.name().into()]);
    match seed % 8 {
        1.. if reduce(model, &script(&quotient)).is_ok() => {
            let later = ["slice", "invariants", "reset"].into_iter().filter(|_| rng.usize(..8) == 0).map(String::from);
            permitted(model, quotient.into_iter().chain(later).collect())
        }
        1 | 4 | 5 if model.kind() == pleat::Kind::Mdp && program.modules.len() > 1 && !program.is_finite => {
            permitted(model, local_steps(program))
        }
        3..=5 if program.is_finite => {
            let opening =
                format!("{} {}", pick(rng, &["product", "product", "unfold"]), finite_variables(rng, program));
            permitted(model, vec![opening, pick(rng, &["contract", "contract", "merge"]).into()])
        }
        4 | 6 if reduce(model, &rare_alone).is_ok_and(|done| done.summary.passes.contains_key(&rare)) => rare_alone,
        0 | 1 => Strategy::Auto,
        2 => Strategy::Paper,
        3 | 4 => permitted(model, lone_steps(rng, program)),
        7 if rng.bool() => eager(rng, model, program),
        _ => permitted(model, random_steps(rng, program)),
    }
}

/// Unfolds the control variables and eliminates what it can, whatever that costs. This makes the longest terms.
pub fn eager(rng: &mut Rng, model: &Model, program: &Program) -> Strategy {
    let control = &program.modules[0].1[0];
    let mut steps = Vec::from_iter((rng.usize(..3) == 0).then(|| "conditional 2".to_string()));
    steps.extend([format!("unfold {control}"), "split".into()]);
    // One step for many places is cheap, and takes a long chain whole.
    if let Some(end) = [60, 40, 25, 12].iter().find(|end| program.text().contains(&format!("{control}<{end} "))) {
        steps.push(format!("eliminate {control}>0 & {control}<{end}"));
    }
    let mut places = [1, 2, 3, 4, 5, 6];
    rng.shuffle(&mut places);
    steps.extend(places.map(|place| format!("eliminate {control}={place}")));
    steps.extend(["rescale", "merge"].into_iter().filter(|_| rng.bool()).map(String::from));
    permitted(model, steps)
}

/// Whether a seed gets [`on_processes`]: all of that family do, and some of the others.
pub fn is_for_processes(seed: u64) -> bool {
    is_of_processes(seed) || (50..54).contains(&(seed % 100))
}

/// Some of `abandon`, `compose`, `confluence` and `accelerate`, in an order in which each may find work.
pub fn on_processes(rng: &mut Rng, model: &Model, program: &Program) -> Strategy {
    if rng.usize(..10) == 0 {
        return Strategy::Auto;
    }
    let abandon = vec![format!("abandon {}", finite_variables(rng, program))];
    let mut compose = Vec::new();
    if let [(first, ours), .., (last, theirs)] = &program.modules[..] {
        compose.push(format!("compose {first}, {last}"));
        if rng.bool() {
            compose.extend([format!("module {first}_{last}"), format!("unfold {}, {}", ours[0], theirs[0])]);
            compose.extend(["eliminate [2]", "eliminate [1]", "merge", "network"].map(String::from));
        }
    }
    let mut accelerate = vec![unfold_control(program), "accelerate".into()];
    accelerate.extend(
        ["rescale", "accelerate", "eliminate [1]", "invariants"].into_iter().filter(|_| rng.bool()).map(String::from),
    );
    let groups = [(6, abandon), (4, compose), (10, vec!["confluence".into()]), (8, accelerate)];
    permitted(
        model,
        groups.into_iter().filter(|(tenths, _)| rng.usize(..10) < *tenths).flat_map(|group| group.1).collect(),
    )
}

/// Has the result of one script in four written with tables, mostly with `pc` in two digits.
pub fn at_times_with_tables(rng: &mut Rng, strategy: Strategy) -> Strategy {
    match strategy {
        Strategy::Steps(steps) if rng.usize(..4) == 0 && !steps.text().is_empty() => {
            script(&[steps.text().into(), format!("table {}", pick(rng, &[0, 2, 3]))])
        }
        other => other,
    }
}

pub fn script(steps: &[String]) -> Strategy {
    Strategy::Steps(Source::new("steps", steps.join("; ")))
}

/// Those of the steps that are not refused.
pub fn permitted(model: &Model, mut steps: Vec<String>) -> Strategy {
    let mut session = Session::new(model, &ReduceOptions::default()).unwrap();
    steps.retain(|step| session.take_script(&Source::new("step", step)).is_ok());
    script(&steps)
}

fn random_steps(rng: &mut Rng, program: &Program) -> Vec<String> {
    let mut steps = Vec::from_iter(rng.bool().then(|| format!("conditional {}", rng.usize(1..3))));
    steps.extend(["large_weights", "linear_weights"].into_iter().filter(|_| rng.usize(..6) == 0).map(String::from));
    let eliminate = |rng: &mut Rng| format!("eliminate [{}]", rng.usize(..5));
    let is_network = program.modules.len() > 1 && rng.usize(..3) > 0;
    for (name, variables) in program.modules.iter().filter(|_| is_network).take(2) {
        steps.extend([format!("module {name}"), format!("unfold {}", variables[0])]);
        for _ in 0..4 {
            let (other, cleaning) =
                (format!("unfold {}", pick(rng, variables)), pick(rng, &["invariants", "reset", "merge"]));
            steps.push(if rng.bool() {
                eliminate(rng)
            } else {
                pick(rng, &[other.as_str(), cleaning, cleaning]).into()
            });
        }
        steps.push("network".into());
    }
    if is_network && rng.bool() {
        return steps;
    }
    steps.extend((rng.usize(..3) == 0).then(|| format!("product {}", finite_variables(rng, program))));
    steps.push(format!("unfold {}", program.modules[0].1[0]));
    for _ in 0..7 {
        let (variables, condition) = (pick(rng, &program.modules).1, pick(rng, &program.conditions));
        steps.push(match rng.usize(..10) {
            0 => format!("unfold {}", pick(rng, &variables)),
            1 => format!("split {condition}{}", pick(rng, &["", " at [1]", " at [0, 2]"])),
            2..6 => eliminate(rng),
            _ => pick(rng, &ALONE[2..10]).into(),
        });
    }
    steps
}

/// For a program whose sizes are fixed: the default strategy, or `quotient` alone or after other steps.
pub fn on_states(rng: &mut Rng, model: &Model, program: &Program) -> Strategy {
    let before = match rng.usize(..4) {
        0 => return Strategy::Auto,
        1 => lone_steps(rng, program),
        _ => Vec::new(),
    };
    permitted(model, before.into_iter().chain(["quotient".into()]).collect())
}

/// For a program whose sizes are fixed: treats one of them as open for some steps, and at times goes on after `fill`.
pub fn opened(rng: &mut Rng, model: &Model, program: &Program) -> Strategy {
    let mut steps = vec!["open N".to_string()];
    steps.extend(if rng.bool() { lone_steps(rng, program) } else { random_steps(rng, program) });
    if rng.bool() {
        steps.extend(["fill", pick(rng, &ALONE[..10])].map(String::from));
    }
    permitted(model, steps)
}

/// The control variables, and all or some of the others that have literal bounds.
fn finite_variables(rng: &mut Rng, program: &Program) -> String {
    let takes_all = rng.bool();
    let chosen = program.finite.iter().filter(|name| name.starts_with('s') || takes_all || rng.bool());
    chosen.cloned().collect::<Vec<_>>().join(", ")
}

fn unfold_control(program: &Program) -> String {
    format!("unfold {}", program.modules.iter().map(|(_, own)| own[0].as_str()).collect::<Vec<_>>().join(", "))
}

/// One pass, after no more than the unfolding that gives it something to work on.
fn lone_steps(rng: &mut Rng, program: &Program) -> Vec<String> {
    let unfold = unfold_control(program);
    match pick(rng, &ALONE) {
        pass @ ("slice" | "constants") => vec![pass.into()],
        "product" => vec![format!("product {}", finite_variables(rng, program))],
        "contract" => vec![format!("unfold {}", finite_variables(rng, program)), "split".into(), "contract".into()],
        "eliminate" => [unfold].into_iter().chain((0..3).map(|_| format!("eliminate [{}]", rng.usize(..5)))).collect(),
        pass => vec![unfold, pass.into()],
    }
}

/// The per-module rule alone, in every module and wherever it is allowed.
fn local_steps(program: &Program) -> Vec<String> {
    let steps = |(name, own): &(String, Vec<String>)| {
        let eliminations = [3, 2, 1].map(|place| format!("eliminate {}={place}", own[0]));
        [format!("module {name}"), format!("unfold {}", own[0])]
            .into_iter()
            .chain(eliminations)
            .chain(["network".into()])
    };
    program.modules.iter().flat_map(steps).collect()
}
