//! Random programs, reduced in every way and compared with their originals by the oracle and by pleat's checker.
//!
//! `PLEAT_PROGRAMS` sets their number and `PLEAT_SEED` the first seed. The failure with the lowest seed is shrunk, and
//! printed as a file for `tests/cases`.

mod automata;
mod clocks;
mod export;
mod families;
mod formulas;
mod policies;
mod properties;
mod scripts;
mod sketches;
mod synthesis;
mod trial;

use std::collections::BTreeMap;

use pleat::{Model, Pass, ReadOptions, ReduceOptions, Reduction, Source, Strategy};
use properties::{BEYOND_THE_ORACLE, KINDS};
use rayon::prelude::*;
use trial::Trial;

const PROGRAMS: u64 = 5_000;
/// The oracle leaves out an instantiation with more states, or with more pairs of them that a transition links.
const MAX_STATES: usize = 300;
const MAX_LINKS: usize = 350;

/// The seeds run in parallel in batches of this size, so that a failure ends the test soon.
const BATCH: usize = 100;

#[test]
fn reductions_keep_every_value() {
    let (seeds, mut covered) = (Vec::from_iter(seeds()), Vec::new());
    for batch in seeds.chunks(BATCH) {
        let trials = batch.par_iter().filter_map(|seed| Trial::new(*seed));
        for (outcome, trial) in trials.map(|trial| (trial.run(), trial)).collect::<Vec<_>>() {
            covered.push(outcome.unwrap_or_else(|_| panic!("{}", trial.shrunk())));
        }
    }
    let mut fired: BTreeMap<Pass, usize> = Pass::ALL.iter().map(|pass| (*pass, 0)).collect();
    for pass in covered.iter().filter(|coverage| coverage.judged > 0).flat_map(|coverage| &coverage.passes) {
        *fired.get_mut(pass).unwrap() += 1;
    }
    let mut asked: BTreeMap<&str, usize> = KINDS.iter().map(|(kind, _)| (*kind, 0)).collect();
    asked.retain(|kind, _| !BEYOND_THE_ORACLE.contains(kind));
    for kind in covered.iter().filter(|coverage| !coverage.passes.is_empty()).flat_map(|coverage| &coverage.kinds) {
        asked.entry(kind).and_modify(|programs| *programs += 1);
    }
    fired.retain(|pass, _| !sketches::PASSES.contains(pass) && ![Pass::Fold, Pass::Budget].contains(pass));
    let count = seeds.len();
    let valid: usize = covered.iter().map(|coverage| coverage.valid).sum();
    let judged: usize = covered.iter().map(|coverage| coverage.judged).sum();
    println!("{count} programs, {valid} valid instantiations, {judged} of them judged by the oracle");
    println!("programs in which each pass fired: {fired:?}");
    println!("reduced programs in which the oracle judged each kind of property: {asked:?}");
    assert!(count < BATCH || judged > 2 * count, "the oracle judges too few instantiations");
    assert!(
        count < 1_000 || fired.values().all(|programs| 50 * programs > count),
        "a pass fires in under 2% of the programs"
    );
    assert!(
        count < 1_000 || asked.values().all(|programs| 200 * programs > count),
        "a kind of property is judged in under 0.5% of the programs"
    );
}

/// The output of this program has a sum of conditional quotients. The reader must not multiply it out.
#[test]
fn a_sum_of_many_quotients_is_read_back() {
    assert!(Trial::new(150_193).is_some_and(|trial| trial.run().is_ok()));
}

/// At `s=0` one rate is 0, which JANI must not divide by.
#[test]
fn a_rate_that_is_zero_at_one_location_is_read_back() {
    let others = String::from_iter((1..=12).map(|s| format!("[] s={s} -> 1 : (s'=0); ")));
    let text = format!("ctmc module m s : [0..12]; [] s=0 -> s : (s'=2) + 1 : (s'=1); {others} endmodule");
    let written = read(&text, &["P=? [F s=2]".into()], None).unwrap().to_jani().unwrap();
    assert!(
        written.contains(r#""rate":{"exp":1},"guard":{"exp":false}"#) && !written.contains(r#""op":"/""#),
        "{written}"
    );
    assert!(Trial::new(192_066).is_some_and(|trial| trial.run().is_ok()));
}

fn seeds() -> std::ops::Range<u64> {
    let setting = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let first = setting("PLEAT_SEED", 0);
    first..first + setting("PLEAT_PROGRAMS", PROGRAMS)
}

fn read(text: &str, properties: &[String], file: Option<&str>) -> pleat::Result<Model> {
    let mut options = ReadOptions::default();
    (options.properties, options.property_file) = (properties.into(), file.map(|text| Source::new("props", text)));
    Model::read(&Source::new("model", text), &options)
}

/// The model as JANI, unless that format cannot say one of its properties.
fn jani(model: &Model) -> Option<String> {
    model.to_jani().inspect_err(|error| assert!(error.to_string().contains("PRISM"), "{error}")).ok()
}

fn reduce(model: &Model, strategy: &Strategy) -> pleat::Result<Reduction> {
    let mut options = ReduceOptions::default();
    options.strategy = strategy.clone();
    pleat::reduce(model, &options)
}
