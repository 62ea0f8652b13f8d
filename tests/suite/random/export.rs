//! Writes random programs and their reductions to a folder, for `tests/tools/compare.py` to give to the real tools.
//!
//! `PLEAT_EXPORT` names the folder. Each program gets a subfolder with its input, its output under each strategy in
//! both formats, and a `case.json` with the oracle's values at each valid point. With `PLEAT_THIN=1`, a program gets
//! only one of the strategies and two of its points. One program in five has fixed sizes, and its quotient as DRN:
//! once with parameters, and once for its first point. Another one in five has a clock, and its folds as outputs.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use pleat::{ReduceOptions, Strategy};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::families::Program;
use super::{clocks, families, jani, reduce, scripts, seeds};

const STRATEGIES: [&str; 4] = ["auto", "paper", "none", "eager"];
/// The strategies of a thin export take turns in this order.
const TURNS: [&str; 7] = ["auto", "eager", "auto", "paper", "auto", "eager", "none"];

#[test]
#[ignore = "writes files for tests/tools/compare.py"]
fn export() {
    let folder = std::env::var("PLEAT_EXPORT").expect("PLEAT_EXPORT must name a folder");
    let is_thin = std::env::var("PLEAT_THIN").is_ok_and(|value| value == "1");
    assert!(fs::read_dir(&folder).map_or(true, |mut entries| entries.next().is_none()), "{folder} is not empty");
    let written = seeds().into_par_iter().filter(|seed| write(Path::new(&folder), *seed, is_thin)).count();
    println!("{written} of {} programs have a valid point, and are in {folder}", seeds().count());
    assert!(written > 0);
}

/// Writes one program, unless it has no valid point. Returns whether it has.
fn write(folder: &Path, seed: u64, is_thin: bool) -> bool {
    let rng = &mut Rng::with_seed(seed);
    let has_fixed_sizes = seed % 5 == 4;
    let has_clock = seed % 5 == 2;
    let program = if has_clock { with_a_fold(rng) } else { Program::new(seed, rng) };
    let program = if has_fixed_sizes { program.with_fixed_sizes(rng) } else { program };
    let points = valid_points(rng, &program, if is_thin { 2 } else { usize::MAX });
    if points.is_empty() {
        return false;
    }
    let model = program.read().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    let folder = folder.join(seed.to_string());
    fs::create_dir_all(&folder).unwrap();
    let save = |name: &str, extension: &str, text: &str| {
        fs::write(folder.join(name).with_extension(extension), text).unwrap();
    };
    let (text, properties) = without_time_operator(&program);
    save("input", "prism", &text);
    save("input", "props", &properties);
    let (mut outputs, mut seen) = (Vec::new(), Vec::new());
    let named = STRATEGIES.into_iter().filter(|name| !is_thin || *name == TURNS[seed as usize % TURNS.len()]);
    let named = named.map(|name| match name {
        "auto" => (name, Strategy::Auto),
        "paper" => (name, Strategy::Paper),
        "none" => (name, Strategy::None),
        _ if scripts::is_for_processes(seed) => {
            (name, scripts::on_processes(&mut Rng::with_seed(seed), &model, &program))
        }
        _ => (name, scripts::eager(&mut Rng::with_seed(seed), &model, &program)),
    });
    let strategies: Vec<_> = if has_clock { permitted_folds(&program) } else { named.collect() };
    for (name, strategy) in strategies {
        let reduction = reduce(&model, &strategy).unwrap_or_else(|error| panic!("seed {seed}, {name}: {error}"));
        let prism = reduction.model.to_prism().unwrap();
        if !seen.contains(&prism) {
            save(name, "prism", &prism.model);
            save(name, "props", &prism.properties);
            jani(&reduction.model).inspect(|text| save(name, "jani", text));
            save(name, "steps", &reduction.summary.steps.join(";\n"));
            outputs.push(name);
            seen.push(prism);
        }
    }
    let instance = model.instantiate(&program.points[0]).ok().filter(|_| points[0]["is_graph_preserving"] == true);
    for (name, model) in [("quotient", Some(model)), ("instance", instance)].into_iter().filter(|_| has_fixed_sizes) {
        let quotient = model.and_then(|model| pleat::quotient(&model, &ReduceOptions::default()).ok());
        if let Some(text) = quotient.and_then(|quotient| quotient.to_drn().ok()) {
            save(name, "drn", &text.model);
            save(name, "props", &text.properties);
        }
    }
    let (texts, kinds): (Vec<&str>, Vec<&str>) = program.properties.iter().map(|one| (&one.text[..], one.kind)).unzip();
    save(
        "case",
        "json",
        &json!({ "outputs": outputs, "properties": texts, "kinds": kinds, "points": points }).to_string(),
    );
    true
}

fn with_a_fold(rng: &mut Rng) -> Program {
    std::iter::repeat_with(|| families::clocks::program(rng))
        .find(|program| !permitted_folds(program).is_empty())
        .unwrap()
}

fn permitted_folds(program: &Program) -> Vec<(&'static str, Strategy)> {
    let folds = clocks::folds(&mut Rng::with_seed(0), program).into_iter();
    folds.filter(|(_, script)| program.read().and_then(|model| reduce(&model, script)).is_ok()).collect()
}

/// The first point and others in random order, as far as they are valid, each with the oracle's answer.
fn valid_points(rng: &mut Rng, program: &Program, limit: usize) -> Vec<Value> {
    let mut points = program.points.clone();
    rng.shuffle(&mut points[1..]);
    let valid = points.iter().enumerate().filter_map(|(index, point)| {
        let answer = program.ask_oracle(point)?;
        Some(json!({
            "constants": Value::from_iter(point.iter().copied()),
            "is_graph_preserving": index == 0,
            "has_deadlock": answer.has_deadlock,
            "valuations": answer.valuations,
            "results": answer.results,
            "is_borderline": answer.is_borderline,
            "is_rough": answer.is_rough,
        }))
    });
    valid.take(limit).collect()
}

/// The model and its property file, with a reward in place of `T`, which PRISM does not have.
fn without_time_operator(program: &Program) -> (String, String) {
    let properties = program.property_file();
    let time = if properties.contains('T') { "rewards \"time\"\n  true : 1;\nendrewards\n" } else { "" };
    (program.text() + time, properties.replace('T', "R{\"time\"}"))
}
