//! Circuits of random programs, with their sizes open and given: their values, gradients, text and written code.

use std::process::Command;

use fastrand::Rng;
use num_traits::ToPrimitive;
use pleat::{BigRational, CheckOptions, Checker, Circuit, Language, Model, Notation, ReduceOptions};

use super::clocks::require_in_share;
use super::families::counters::{Chain, chain};
use super::families::{Point, Program};
use super::trial::answer;
use super::{MAX_LINKS, MAX_STATES, read};
use crate::oracle;
use crate::support::Folder;

/// So many chains are written in each language.
const WRITTEN: u64 = 40;

fn float(text: &str) -> f64 {
    text.parse()
        .ok()
        .or_else(|| text.parse::<BigRational>().ok()?.to_f64())
        .unwrap_or_else(|| f64::from(text == "true"))
}

fn numbers(circuit: &Circuit, point: &Point) -> Vec<f64> {
    let value = |name: &str| point.iter().find(|(other, _)| *other == name).map_or(0.0, |(_, text)| float(text));
    circuit.constants().into_iter().map(value).collect()
}

fn is_near(found: f64, expected: f64) -> bool {
    found == expected || (expected.is_finite() && (found - expected).abs() <= 1e-9 * expected.abs())
}

fn circuits(model: &Model) -> pleat::Result<Vec<Vec<Circuit>>> {
    let mut options = CheckOptions::default();
    options.max_states = 5 * MAX_STATES;
    Checker::new(model, &ReduceOptions::default())?.circuits(&options)
}

/// A chain with its circuit, and the oracle's value at each point that it can judge.
type Solved = (Chain, Model, Circuit, Vec<(Point, f64)>);

fn solved(seed: u64) -> Option<Solved> {
    let chain = chain(&mut Rng::with_seed(seed));
    let model = read(&chain.text, std::slice::from_ref(&chain.property), None).unwrap();
    let circuit = match circuits(&model) {
        Ok(mut all) => all.remove(0).remove(0),
        Err(error) => {
            assert!(error.message().starts_with("there is no formula in the sizes"), "{error} in seed {seed}");
            return None;
        }
    };
    let judged = chain.points.iter().filter_map(|point| {
        let expected =
            oracle::answer_if_sparse(&chain.text, &format!("{};", chain.property), point, MAX_STATES, MAX_LINKS / 2)
                .ok()?;
        Some((point.clone(), float(&expected.results[0][0])))
    });
    let judged = judged.collect();
    Some((chain, model, circuit, judged))
}

/// The derivative of the first property in a constant, from exact values a hair apart.
fn slope(model: &Model, point: &Point, name: &str) -> Option<f64> {
    let step = BigRational::new(1.into(), 1_000_000_000_000_000_000u64.into());
    let [before, after] = [-step.clone(), step.clone()].map(|by| {
        let moved = |text: &str| Some((text.parse::<BigRational>().ok()? + &by).to_string());
        let texts = point.iter().map(|(own, text)| if *own == name { moved(text) } else { Some(text.to_string()) });
        let texts: Vec<String> = texts.collect::<Option<_>>()?;
        let point: Vec<(&str, &str)> =
            point.iter().zip(&texts).map(|((name, _), text)| (*name, text.as_str())).collect();
        let [only] = &answer(model, &point, true).ok()?.results[0][..] else { return None };
        only.to_rational()
    });
    ((after? - before?) / (step.clone() + step)).to_f64()
}

/// The value of a closed form at a point, if its conditions hold there.
fn printed(circuit: &Circuit, text: &str, point: &Point) -> Option<f64> {
    let (formula, definitions) = text.split_once("\nwhere\n").unwrap_or((text, ""));
    let definitions: String = definitions.lines().map(|line| format!("const double {line};")).collect();
    let model = format!(
        "dtmc const int N; const int M; const double p; const double q; {definitions} module m s : bool; endmodule"
    );
    let ask = |question: &str| {
        answer(&read(&model, &[], Some(&format!("{question};"))).unwrap(), point, true)
            .ok()
            .map(|found| found.results[0][0].clone())
    };
    let holds = circuit.spelt_for().iter().all(|fact| ask(fact).and_then(|value| value.as_bool()) == Some(true));
    holds.then(|| ask(formula))?.map(|value| value.to_f64())
}

#[test]
fn a_formula_in_the_sizes_is_right_at_every_size() {
    require_in_share(10, &["power", "recurrence", "two counters", "reads a counter", "infinite", "gradient"], |seed| {
        let Some((chain, model, circuit, judged)) = solved(seed) else {
            return Vec::new();
        };
        let (text, mut met) = (circuit.spell(Notation::Text).unwrap(), Vec::new());
        let about = format!("seed {seed}\n{}\n{}\n{text}\n{:?}", chain.text, chain.property, circuit.spelt_for());
        let is_recurrence = text.contains("\n  v1");
        for (point, expected) in &judged {
            let found = circuit.value(&numbers(&circuit, point)).unwrap();
            assert!(is_near(found, *expected), "{found}, not {expected}, at {point:?} in {about}");
            met.extend(expected.is_infinite().then_some("infinite"));
            if let Some(found) = (!is_recurrence && !text.contains("inf") && !text.contains("undefined"))
                .then(|| printed(&circuit, &text, point))
                .flatten()
            {
                assert!(is_near(found, *expected), "the text gives {found}, not {expected}, at {point:?} in {about}");
                met.extend((text.contains("^N") || text.contains("^(")).then_some("power"));
            }
        }
        if let Some((point, value)) = judged.first().filter(|(point, _)| *point == chain.points[0]) {
            for (name, found) in ["p", "q"].into_iter().zip(circuit.gradient(&numbers(&circuit, point)).unwrap()) {
                let Some(expected) = slope(&model, point, name) else { continue };
                assert!(
                    (found - expected).abs() <= 1e-9 * (expected.abs() + value),
                    "{found}, not {expected}, in {name} in {about}"
                );
                met.extend((expected != 0.0).then_some("gradient"));
            }
            met.extend(is_recurrence.then_some("recurrence"));
            met.extend((text.contains("(x,y)") || text.contains("(y,x)")).then_some("two counters"));
            met.extend((text.contains("^x") || text.contains("x/")).then_some("reads a counter"));
        }
        met
    });
}

#[test]
fn circuits_and_derivatives_fit_every_kind_of_property() {
    require_in_share(10, &["circuit", "open sizes", "derivative", "derivative under a policy"], |seed| {
        let rng = &mut Rng::with_seed(seed);
        let mut program = Program::new(seed, rng);
        program.properties.truncate(1);
        let program = if seed % 2 == 0 { program.with_fixed_sizes(rng) } else { program };
        let point = &program.points[0];
        let Some((model, expected)) = program.read().ok().zip(program.ask_oracle(point)) else {
            return Vec::new();
        };
        let (about, mut met) =
            (format!("seed {seed} at {point:?}\n{}{}", program.text(), program.property_file()), Vec::new());
        if !expected.has_judged(0) || expected.is_rough[0] {
            return met;
        }
        if let Ok(all) = circuits(&model) {
            let found: Vec<f64> =
                all[0].iter().map(|circuit| circuit.value(&numbers(circuit, point)).unwrap()).collect();
            let is_among = |value: &String| {
                found.iter().any(|own| is_near(*own, float(value)) || (own - float(value)).abs() < 1e-14)
            };
            assert!(expected.results[0].iter().all(is_among), "{found:?}, not {:?}, in {about}", expected.results[0]);
            met.push(if seed % 2 == 0 { "circuit" } else { "open sizes" });
        }
        let found = pleat::sensitivity(&model, point, &ReduceOptions::default(), &CheckOptions::default());
        for own in found.iter().flatten().filter(|own| !own.is_estimate && own.value.is_finite()) {
            assert!(oracle::are_near(&[own.value.to_string()], &expected.results[0]), "{own:?} in {about}");
            // Where two policies tie, the slope of each is right.
            let is_smooth =
                |row: &&pleat::Influence| model.kind() != pleat::Kind::Mdp || is_smooth(&model, point, &row.parameter);
            for (row, expected) in own
                .influences
                .iter()
                .filter(is_smooth)
                .filter_map(|row| Some((row, slope(&model, point, &row.parameter)?)))
            {
                assert!(
                    (row.derivative - expected).abs() <= 1e-8 * (1.0 + expected.abs() + own.value.abs()),
                    "{row:?}, not {expected}, in {about}"
                );
                let kind = if model.kind() == pleat::Kind::Mdp { "derivative under a policy" } else { "derivative" };
                met.extend((expected != 0.0).then_some(kind));
            }
        }
        met
    });
}

/// Whether the slope a little to one side is about the same.
fn is_smooth(model: &Model, point: &Point, name: &str) -> bool {
    let moved = |text: &str| {
        Some((text.parse::<BigRational>().ok()? + BigRational::new(1.into(), 1_000_000_000_000u64.into())).to_string())
    };
    let beside = point.iter().map(|(own, text)| Some((*own, if *own == name { &*moved(text)?.leak() } else { *text })));
    let beside = beside.collect::<Option<Point>>().and_then(|beside| slope(model, &beside, name));
    slope(model, point, name).zip(beside).is_some_and(|(a, b)| (a - b).abs() <= 1e-9 * (1.0 + a.abs()))
}

/// Runs written code at each judged point. It must give the exact value, and the library's gradient.
fn require_right_code(language: Language) {
    let (folder, mut calls, mut expected) = (Folder::new(), String::new(), Vec::new());
    for (seed, (chain, model, open, judged)) in (0..WRITTEN).filter_map(|seed| Some((seed, solved(seed)?))) {
        let sizes = &chain.points[seed as usize % chain.points.len()][..2];
        let given =
            model.instantiate(sizes).and_then(|model| circuits(&model)).ok().map(|mut all| all.remove(0).remove(0));
        let all = [("open", Some(open), &[][..]), ("given", given, sizes)];
        for (kind, circuit, sizes) in all
            .into_iter()
            .filter_map(|(kind, own, sizes)| Some((kind, own.filter(|own| own.operations() < 1_500)?, sizes)))
        {
            let name = format!("{kind}{seed}");
            let file = format!("{name}.{}", ["py", "c", "rs"][language as usize]);
            folder.write(&file, circuit.to_code(language).unwrap());
            calls += &match language {
                Language::Python => format!("import {name}\n"),
                Language::Rust => format!("#[path = \"{file}\"] mod {name};\n"),
                _ => String::new(),
            };
            let mut own = String::new();
            for (point, value) in judged.iter().filter(|(point, _)| point.starts_with(sizes)) {
                let x = numbers(&circuit, point);
                expected.push((format!("{name} at {point:?}"), *value, circuit.gradient(&x).unwrap()[1]));
                own += &match language {
                    Language::Python => format!(
                        "x = dict(zip({name}.CONSTANTS, {x:?}))\nprint({name}.value(**x), {name}.gradient(**x)['q'])\n"
                    ),
                    Language::Rust => {
                        format!("println!(\"{{:e}} {{:e}}\", {name}::value(&{x:?}), {name}::gradient(&{x:?})[1]);\n")
                    }
                    _ => format!(
                        "{{ double x[] = {{{}}}, g[2]; gradient(x, g); printf(\"%.17g %.17g\\n\", value(x), g[1]); }}\n",
                        format!("{x:?}").trim_matches(['[', ']'])
                    ),
                };
            }
            if language == Language::C {
                folder
                    .write("main.c", format!("#include <stdio.h>\n#include \"{file}\"\nint main(void) {{ {own} }}\n"));
                run(&folder, "cc -std=c99 -Wall -Wextra -pedantic -Werror main.c -o main -lm");
                own = run(&folder, &folder.path("main").to_string_lossy());
            }
            calls += &own;
        }
    }
    let output = match language {
        Language::Python => {
            folder.write("main.py", calls);
            run(&folder, "python3 main.py")
        }
        Language::Rust => {
            folder.write("main.rs", format!("fn main() {{ {calls} }}"));
            run(&folder, "rustc --edition 2021 -D warnings main.rs -o main");
            run(&folder, &folder.path("main").to_string_lossy())
        }
        _ => calls,
    };
    assert!(expected.len() > 2 * WRITTEN as usize && output.lines().count() == expected.len());
    for (line, (about, value, derivative)) in output.lines().zip(expected) {
        let found: Vec<f64> = line.split(' ').map(|text| text.parse().unwrap()).collect();
        assert!(is_near(found[0], value), "{line}, not {value}, in {about}");
        // A derivative is a difference, so its error goes with the value over the least probability.
        assert!(
            (found[1] - derivative).abs() <= 1e-8 * (derivative.abs() + value),
            "{line}, not {derivative}, in {about}"
        );
    }
}

fn run(folder: &Folder, line: &str) -> String {
    let words: Vec<&str> = line.split(' ').collect();
    let output = Command::new(words[0]).args(&words[1..]).current_dir(folder.path("")).output().unwrap();
    assert!(output.status.success(), "{line}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn written_rust_is_right() {
    require_right_code(Language::Rust);
}

#[test]
#[ignore = "it needs a C compiler and Python"]
fn written_c_and_python_are_right() {
    require_right_code(Language::C);
    require_right_code(Language::Python);
}
