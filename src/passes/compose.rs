//! Makes one module of several. An action that only they share becomes a step of the new module's own, and a variable
//! that only they read becomes private. `module` can then shrink what neither could alone.
//!
//! ```text
//! module a  [go] x=0 -> (x'=1);        module a_b
//! module b  [go] y=0 -> (y'=1);   =>     [] x=0 & y=0 -> (x'=1) & (y'=1);
//! ```
//!
//! Keeps: the states with their steps.

use super::declaration::{Action, Call, Declaration, Outcome, Run, Syntax};
use crate::graph::{Context, Refusal};
use crate::model::{Aspects, Model};

pub static PASS: Declaration = Declaration::new("compose", &[&COMPOSE]);

static COMPOSE: Action = Action {
    word: "compose",
    syntax: Syntax::Modules,
    effect: "Makes one module of these, named by their names with `_` between them",
    // The PRISM language declares the variables of a module together, so their order may change.
    keeps: Aspects::RENAMING,
    runs: &[Run::Network(compose)],
    ..Action::DEFAULT
};

/// Returns how many modules went.
fn compose(context: &mut Context, model: &mut Model, call: &mut Call) -> Outcome {
    let place = |name: &String| model.modules.iter().position(|module| module.name == *name);
    let mut chosen: Vec<usize> =
        call.arguments.modules.iter().map(place).collect::<Option<_>>().ok_or(Refusal::Unused)?;
    chosen.sort_unstable();
    chosen.dedup();
    if chosen.len() < 2 {
        return Err(Refusal::Unused);
    }
    let mut name = Vec::from_iter(chosen.iter().map(|at| model.modules[*at].name.as_str())).join("_");
    while place(&name).is_some() {
        name.push('_');
    }
    let composed = model.compose(&chosen, call.limits.transitions, &mut |guard| !context.solver.refutes(guard));
    *model = composed.ok_or(Refusal::TooLarge)?;
    model.modules[chosen[0]].name = name;
    Ok(chosen.len() - 1)
}
