//! Tests of the registry.

use std::collections::BTreeSet;

use super::declaration::{Run, Syntax};
use super::{Pass, Step};
use crate::model::Aspects;

fn row(step: &Step) -> String {
    let arguments = match step.action.syntax {
        Syntax::Nothing => "",
        Syntax::Number => " N",
        Syntax::Module => " NAME",
        Syntax::Modules => " m, n",
        Syntax::Actions => " a, b",
        Syntax::Variables => " x, y",
        Syntax::Constants => " N, K",
        Syntax::Condition => " [CONDITION [at PLACES]]",
        Syntax::Locations => " PLACES",
    };
    let stages = step.action.runs.iter().map(|run| match run {
        Run::Network(_) | Run::Opening(_) | Run::Open => "network",
        Run::Module(_) | Run::Closing(_) => "module",
        Run::Flat(_) | Run::Reopening(_) | Run::Program(..) => "flat",
        Run::Graph(_) => "module, flat",
        Run::Setting(_) | Run::Fill => "any",
    });
    let list = |kept: bool| -> Vec<String> {
        Aspects::ALL.iter().filter(|aspect| step.keeps().contains(*aspect) == kept).map(|a| a.to_string()).collect()
    };
    let keeps = match (&list(true)[..], &list(false)[..]) {
        ([], _) => "values only".into(),
        (_, []) => "all".into(),
        (_, [lost]) => format!("all but {lost}"),
        (kept, _) => kept.join(", "),
    };
    let (pass, stages) = (step.pass().map_or("", Pass::name), stages.collect::<Vec<_>>().join(", "));
    format!("| `{}{arguments}` | {pass} | {stages} | {keeps} | {} |\n", step.action.word, step.action.effect)
}

/// With `INSTA_UPDATE=always` it rewrites the table, as that does the snapshots.
#[test]
fn the_table_of_steps_is_current() {
    const HEAD: &str = "| Step | Pass | Stage | Keeps | Effect |\n|---|---|---|---|---|\n";
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/rules.md");
    let page = std::fs::read_to_string(path).unwrap();
    let start = page.find(HEAD).unwrap() + HEAD.len();
    let end = start + page[start..].find("\n\n").unwrap() + 1;
    let rows: String = Step::all().map(|step| row(&step)).collect();
    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        return std::fs::write(path, [&page[..start], &rows, &page[end..]].concat()).unwrap();
    }
    assert!(page[start..end] == rows, "docs/rules.md should have these rows; INSTA_UPDATE=always writes them:\n{rows}");
}

#[test]
fn declarations_are_complete_and_distinct() {
    let words: BTreeSet<_> = Step::all().map(|step| step.action.word).collect();
    assert_eq!(words.len(), Step::all().count(), "two steps have the same word");
    assert_eq!(Pass::ALL.iter().map(|pass| pass.name()).collect::<BTreeSet<_>>().len(), Pass::ALL.len());
    for action in Step::all().map(|step| step.action) {
        assert!(!action.word.is_empty() && !action.effect.is_empty() && !action.runs.is_empty(), "{}", action.word);
    }
}

#[test]
fn a_pass_is_off_with_those_that_it_builds_on() {
    let off = |pass: Pass| Pass::ALL.iter().copied().filter(|other| !other.is_on(&[pass])).collect::<Vec<_>>();
    assert!(off(Pass::Eliminate).starts_with(&[Pass::Eliminate, Pass::Product, Pass::Contract]));
    assert!(Pass::Eliminate.is_on(&[Pass::Contract, Pass::Product]));
}
