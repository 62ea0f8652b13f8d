//! The exact values of a state space that is already built, for the reducer.

use super::process::Process;
use crate::algebra::Rational;
use crate::model::Reachability;
use crate::space::{Budget, Space};

/// The value of the space's only property in each initial state, where `None` is infinite. There are none if a weight
/// is no number, if a row is no distribution, or if the work runs out.
pub fn exact_values(space: &Space, question: &Reachability, work: Budget) -> Option<Vec<Option<Rational>>> {
    let weights: Vec<Rational> = space.weights.iter().map(|term| term.as_number().cloned()).collect::<Option<_>>()?;
    let total = |choice| space.row(choice).iter().fold(Rational::ZERO, |sum, (_, at)| &sum + &weights[at.index()]);
    if !(0..space.choice_count()).all(|choice| total(choice).is_one()) {
        return None;
    }
    Process::new(space, &weights, usize::MAX, work).reachability(0, question).ok()
}
