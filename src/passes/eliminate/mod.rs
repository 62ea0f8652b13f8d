//! Removes a location by joining each transition into it with the steps out of it
//! (Winkler, Lehmann and Katoen, *Out of Control*, section 4.2 and the appendix on self-loops).
//!
//! ```text
//! [] s=0 -> p : (s'=1) + 1-p : (s'=3);
//! [] s=1 -> p : (s'=2) + 1-p : (s'=3);   =>   [] s=0 -> p*p : (s'=2) + 1-p*p : (s'=3);
//! ```
//!
//! [`bypass`] has the rule for the graph of a whole model, and [`local`] the further conditions for one module.
//! Both lose the number of steps. An initial location stays, but only for its initial states.

mod bypass;
mod local;
mod run;

use super::declaration::{Action, Call, Declaration, Locations, Outcome, Run, Syntax};
use crate::graph::module::Role;
use crate::graph::{Context, Graph, Refusal, Shortcut};
use crate::model::{Aspect, Aspects, Model};
pub use bypass::Elimination;
pub use run::Eliminations;

pub static PASS: Declaration = Declaration::new("eliminate", &[&ELIMINATE, &VANISH]);

static ELIMINATE: Action = Action {
    word: "eliminate",
    syntax: Syntax::Locations,
    effect: "Removes locations",
    keeps: Shortcut::SkipStates.keeps(),
    runs: &[
        Run::Module(|context, model, local, call| {
            eliminate(context, &mut local.graph, Some((&local.role, model)), call)
        }),
        Run::Flat(|context, graph, call| eliminate(context, graph, None, call)),
    ],
    // Choices multiply in an elimination, and the result should stay within what the readers take.
    max_transitions: 50_000,
    ..Action::DEFAULT
};

pub static VANISH: Action = Action {
    word: "vanish",
    effect: "Removes immediate locations of a Markov automaton whose time a property needs",
    keeps: Aspects::of(&[Aspect::Traces, Aspect::Choices, Aspect::Time]),
    runs: &[Run::Flat(|context, graph, call| match context.facts.needs.contains(Aspect::Time) {
        true => eliminate(context, graph, None, call),
        false => Err(Refusal::Unused),
    })],
    ..ELIMINATE
};

/// Eliminates all of the locations that the step names, or none.
fn eliminate(context: &mut Context, graph: &mut Graph, module: Option<(&Role, &Model)>, call: &mut Call) -> Outcome {
    let chosen = call.locations(context, graph).filter(|chosen| !chosen.is_empty()).ok_or(Refusal::NoSuchLocation)?;
    let mut result = graph.clone();
    let mut run = Eliminations::new(context, &mut result, module, call.limits);
    for &id in &chosen {
        let plan = run.plan(context, id)?;
        run.apply(plan);
    }
    *graph = result;
    let count = chosen.len();
    call.arguments.locations = Some(Locations::Numbered(chosen));
    Ok(count)
}
