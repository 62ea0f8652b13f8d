//! Lists the options of each hole from the least promising to the most.
//!
//! ```text
//! hole int STRIDE in {1,2,3};   =>   hole int STRIDE in {3,1,2};
//! ```
//!
//! PAYNT searches depth first, and goes to the last of a hole's options first. The sooner it meets a good member, the
//! more subfamilies it can discard. This pass makes such a descent itself, in floats, and ranks the options on the way.
//!
//! Requires: a DTMC with one property, which asks for a least or a greatest value or has a threshold. Only holes in
//! commands decide which states there are.
//! Keeps: everything. Each hole has the same options, so the floats decide no value.

mod descent;

use super::declaration::{Action, Declaration, Outcome, Run};
use crate::graph::{Context, Refusal};
use crate::model::{Aspects, Direction, Measure, Model};
use crate::term::Relation;
use descent::Descent;

pub static PASS: Declaration = Declaration::new("order", &[&ORDER]);

static ORDER: Action = Action {
    word: "order",
    effect: "Lists the options of each hole so that the most promising comes last",
    keeps: Aspects::ALL,
    runs: &[Run::Network(|context, model, _| order(context, model))],
    counts_all_changes: true,
    ..Action::DEFAULT
};

/// Returns how many holes have a new order.
fn order(context: &mut Context, model: &mut Model) -> Outcome {
    let questions = model.reachabilities().unwrap_or_default();
    let ([question], true) = (&questions[..], model.kind.shares_steps() && !model.holes.is_empty()) else {
        return Err(Refusal::Unused);
    };
    let wanted = match &question.threshold {
        Some((relation, _)) => matches!(relation, Relation::Ge | Relation::Gt),
        None => question.direction.ok_or(Refusal::Unused)? == Direction::Max,
    };
    let sign = if wanted == (question.measure != Measure::Avoidance) { 1.0 } else { -1.0 };
    let reward = if let Measure::Reward(index) = question.measure { Some(index) } else { None };
    let family = super::turn::family(context, model, false)?;
    let merits = Descent::new(model, &family, reward, sign).ok_or(Refusal::Unexplorable)?.merits();
    let mut count = 0;
    for ((_, options), merits) in model.holes.iter_mut().zip(merits) {
        let mut order: Vec<usize> = (0..options.len()).collect();
        order.sort_by(|a, b| merits[*a].total_cmp(&merits[*b]));
        count += usize::from(!order.is_sorted());
        *options = order.into_iter().map(|option| options[option].clone()).collect();
    }
    Ok(count)
}
