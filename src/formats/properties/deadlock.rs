//! States in which no step is enabled. PRISM lets such a state earn its state reward for ever, and Storm does not.

use rustc_hash::FxHashSet;

use crate::Model;
use crate::model::{Aspect, Property};
use crate::term::Term;

/// The condition that no step is enabled.
pub fn condition(model: &Model) -> Term {
    model.enabled(|_| true).not()
}

pub fn remark(model: &Model) -> Option<String> {
    earning(model).map(|_| {
        "Storm lets a deadlock earn no state reward, and the guards do not rule one out. \
         pleat lets it earn, as PRISM does, and so does Storm on pleat's output."
            .into()
    })
}

/// Gives the deadlocks a loop if a property may see what they earn.
pub fn with_loops(mut model: Model) -> Model {
    if let Some(guard) = earning(&model) {
        let idle = model.waiting(guard);
        model.modules[0].commands.push(idle);
    }
    model
}

/// The deadlocks, unless it is proved that no property sees a reward in one.
fn earning(model: &Model) -> Option<Term> {
    // A reward until a goal is infinite behind any other deadlock, and an upper bound alone only looks up to a goal.
    let seen = |property: &Property| {
        let clocks = property.clocks().filter(|_| property.needs().contains(Aspect::Traces));
        Vec::from_iter(property.lasting_rewards().chain(property.instants()).chain(clocks))
    };
    let seen: FxHashSet<usize> = model.properties.iter().flat_map(seen).collect();
    let rewards = model.rewards.iter().enumerate().filter(|(index, _)| seen.contains(index));
    let earns = Term::any(rewards.map(|(_, reward)| reward.state.equals(&Term::int(0)).not()));
    if earns.is_false() {
        return None;
    }
    let mut solver = model.solver();
    model.assumptions.iter().for_each(|assumption| solver.assume(assumption));
    let deadlocks = condition(model);
    (!solver.refutes(&deadlocks) && !solver.refutes(&deadlocks.and(&earns))).then_some(deadlocks)
}
