//! Disables a network where a few of its variables show that no goal can be reached any more. The modules stay.
//!
//! ```text
//! [] s=0 -> 1/2 : (s'=1) + 1/2 : (s'=1) & (ok'=false);        [] s=0 & ok -> ...;
//! [] s=1 & x<N -> (x'=x+1);                              =>   [] s=1 & x<N & ok -> ...;      for `F x=N & ok`
//! ```
//!
//! The [lazy product](super::product) follows the values of these variables together, and takes every test of another
//! to succeed. So it finds a relation among them that all reachable states satisfy, and the valuations that are lost.
//!
//! Requires: untils decide all properties.
//! Keeps: each value. A state that is stuck misses every goal, as the lost state did.

use super::declaration::{Action, Call, Declaration, Outcome, Run, Syntax};
use super::product::{self, Prospect};
use super::stop::require;
use crate::graph::{Context, Refusal, Shortcut};
use crate::model::Model;
use crate::term::{Term, meter};

pub static PASS: Declaration =
    Declaration { builds_on: &[&super::decide::PASS], ..Declaration::new("abandon", &[&ABANDON]) };

static ABANDON: Action = Action {
    word: "abandon",
    syntax: Syntax::Variables,
    effect: "Disables all steps where these variables show that no goal can be reached any more",
    keeps: Shortcut::Settle.keeps(),
    runs: &[Run::Network(abandon)],
    ..Action::DEFAULT
};

/// Every step has to test the condition, so it has at most this many cases.
const MAX_CASES: usize = 4;
/// So many cases are tried.
const MAX_TRIES: usize = 16;
/// A case must cover one valuation in so many.
const WORTH_A_TEST: usize = 20;

/// Returns how many valuations are given up.
fn abandon(context: &mut Context, model: &mut Model, call: &mut Call) -> Outcome {
    let valuations = product::prospects(context, model, &call.variables(), call.limits)?;
    let with = |wanted: Prospect| valuations.iter().filter(move |(_, found)| *found == wanted).map(|(facts, _)| facts);
    let (open, mut lost): (Vec<_>, Vec<_>) = (with(Prospect::Open).collect(), with(Prospect::Lost).collect());
    let (mut cases, mut count) = (Vec::new(), 0);
    for _ in 0..MAX_TRIES {
        let Some(first) = lost.first().filter(|_| cases.len() < MAX_CASES) else { break };
        let (case, before) = (widened(first, &open), lost.len());
        lost.retain(|facts| !covers(&case, facts));
        if WORTH_A_TEST * (before - lost.len()) >= valuations.len() {
            count += before - lost.len();
            cases.push(Term::all(case.into_iter().map(|(_, fact)| fact)));
        }
    }
    if cases.is_empty() || require(model, &Term::any(cases).not()) == 0 {
        return Err(Refusal::Unused);
    }
    Ok(count)
}

/// Some of the facts of a valuation, each with its position.
type Case = Vec<(usize, Term)>;

fn covers(case: &Case, facts: &[Term]) -> bool {
    case.iter().all(|(at, fact)| facts[*at] == *fact)
}

/// As few of a lost valuation's facts as still hold together in no `open` one.
fn widened(facts: &[Term], open: &[&Vec<Term>]) -> Case {
    meter::charge(facts.len() * open.len() / 64);
    (0..facts.len()).fold(facts.iter().cloned().enumerate().collect(), |case: Case, dropped| {
        let wider = case.iter().filter(|(at, _)| *at != dropped).cloned().collect();
        if open.iter().any(|other| covers(&wider, other)) { case } else { wider }
    })
}
