//! Compares two explorations of one text state by state: one in exact arithmetic, and one in a tool's.

use rustc_hash::FxHashMap;

use super::pair::is_close;
use crate::Model;
use crate::analysis::solve::to_float;
use crate::space::{Survey, Weight, spell_state};

/// An exploration, with its weights as floats.
pub struct Run {
    pub model: Model,
    pub survey: Survey,
    pub weights: Vec<f64>,
}

/// What one choice earns for each reward, and its transitions, sorted by the values of their targets.
struct Choice {
    targets: Vec<Vec<i64>>,
    probabilities: Vec<f64>,
    rewards: Vec<f64>,
}

/// How far a tool's numbers may be from the exact ones.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
}

impl Run {
    pub fn new(model: Model, survey: Survey) -> Self {
        let weights = survey.space.weights.iter().map(|weight| weight.as_number().map_or(f64::NAN, to_float)).collect();
        Self { model, survey, weights }
    }

    fn choices(&self, state: usize) -> Vec<Choice> {
        let space = &self.survey.space;
        let choices = space.choices(state).map(|choice| {
            let row = space.row(choice).iter().filter(|(_, weight)| *weight != Weight::ZERO);
            let mut row: Vec<_> =
                row.map(|(to, p)| (self.survey.state(*to as usize), self.weights[p.index()])).collect();
            row.sort_by(|a, b| a.0.cmp(&b.0));
            let (targets, probabilities) = row.into_iter().unzip();
            let rewards = space.rewards.iter().map(|earned| self.weights[earned[choice].index()]).collect();
            Choice { targets, probabilities, rewards }
        });
        choices.collect()
    }

    /// For each property, whether its goal holds in the state and whether it is undecided there.
    fn labels(&self, state: usize) -> impl Iterator<Item = bool> {
        self.survey.space.goals.iter().chain(&self.survey.space.undecided).map(move |set| set.contains(state))
    }
}

/// Describes the first state that both runs have visited, and in which the `machine` does not do as the `exact` run.
pub fn first_difference(exact: &Run, machine: &Run, tolerance: Tolerance) -> Option<String> {
    let (ours, theirs) = (&exact.survey, &machine.survey);
    let initial = |survey: &Survey| (0..survey.space.initial).map(|state| survey.state(state)).collect::<Vec<_>>();
    if initial(ours) != initial(theirs) {
        return Some("rounding changes the initial states".into());
    }
    let numbers: FxHashMap<Vec<i64>, usize> = (0..theirs.space.states).map(|at| (theirs.state(at), at)).collect();
    (0..ours.space.states).find_map(|state| {
        let values = ours.state(state);
        let twin = *numbers.get(&values)?;
        let what = if exact.labels(state).eq(machine.labels(twin)) {
            compare_choices(&exact.model, &exact.choices(state), &machine.choices(twin), tolerance)?
        } else {
            "rounding changes whether a property's condition holds".into()
        };
        Some(format!("in the state {}, {what}", spell_state(&exact.model, &values)))
    })
}

/// The order of a state's choices means nothing, so each needs only some counterpart on the other side.
fn compare_choices(model: &Model, exact: &[Choice], machine: &[Choice], tolerance: Tolerance) -> Option<String> {
    let difference = |ours: &Choice, theirs: &Choice| compare_choice(model, ours, theirs, tolerance);
    if exact.len() != machine.len() {
        return Some(format!("rounding leaves {} steps enabled, and not {}", machine.len(), exact.len()));
    }
    exact.iter().zip(machine).find_map(|(ours, theirs)| {
        let found = difference(ours, theirs)?;
        let is_moved = machine.iter().any(|other| difference(ours, other).is_none())
            && exact.iter().any(|other| difference(other, theirs).is_none());
        (!is_moved).then_some(found)
    })
}

fn compare_choice(model: &Model, exact: &Choice, machine: &Choice, tolerance: Tolerance) -> Option<String> {
    let differ = |a: f64, b: f64| !is_close(a, b, tolerance.relative) && (a - b).abs() > tolerance.absolute;
    let chance = |choice: &Choice, to| choice.targets.binary_search(to).map_or(0.0, |at| choice.probabilities[at]);
    let step = machine.targets.iter().chain(&exact.targets).find_map(|target| {
        let (right, found) = (chance(exact, target), chance(machine, target));
        differ(right, found).then(|| {
            format!(
                "rounding gives the step to {} the probability {found:?}, and not {right:?}",
                spell_state(model, target)
            )
        })
    });
    step.or_else(|| {
        let (right, found) = exact.rewards.iter().zip(&machine.rewards).find(|(a, b)| differ(**a, **b))?;
        Some(format!("rounding makes a reward {found:?}, and not {right:?}"))
    })
}
