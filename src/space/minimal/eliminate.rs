//! State elimination in one pass, from the goal backwards.
//!
//! States are visited in the postorder of a depth-first search, so all successors of a state are done, but for those
//! that close a cycle. The state takes over the choices of each finished successor that no property can tell was
//! there, as far as that keeps it small. States that end up with the same choices become one.
//!
//! In an MDP the scheduler then picks for each successor in advance. It loses nothing, since it knows which state each
//! pick is for. Where the paths have no cycle, a state is left with one choice that leads to sinks: its value.
//!
//! Without questions, the space keeps the time of a Markov automaton. Only immediate states are then taken over, a
//! choice is never made before a delay that it follows, and none is dropped.

use std::cmp::Ordering;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::smallvec;

use super::arithmetic::Arithmetic;
use super::choices::{self, Choice, Choices, Label};
use super::outlook::Outlook;
use super::{Minimal, Task, Vanishing};
use crate::Result;
use crate::algebra::Rational;
use crate::model::{Direction, Measure, Reachability, WeightLimits};
use crate::space::explicit::Space;
use crate::space::weights::Weight;
use crate::sparse::postorder;

/// How large a state may become by taking over the choices of its successors.
#[derive(Clone, Copy, Debug)]
pub struct Growth {
    /// The transitions that it may gain.
    pub transitions: usize,
    /// A successor with more transitions than this is not taken over.
    pub successor: usize,
    /// The most choices that one choice may become.
    pub choices: usize,
    /// The bits of a numerator or a denominator.
    pub bits: u64,
    /// The nodes of a weight that has open constants.
    pub nodes: usize,
    pub weights: WeightLimits,
}

impl Growth {
    /// No state gains a transition, and weights stay short, since each distinct one is read and evaluated on its own.
    pub const NONE: Self =
        Self { transitions: 0, successor: 48, choices: 4, bits: 400, nodes: 16, weights: WeightLimits::NONE };
}

/// A state with more choices than this is not searched for dominated ones.
const MAX_RIVALS: usize = 32;
/// So many transitions are combined for one unit of work.
const TRANSITIONS_PER_UNIT: usize = 3;
const UNFINISHED: u32 = u32::MAX;

pub fn eliminate(space: &Space, questions: &[Reachability], task: &Task, numbers: &mut Arithmetic) -> Result<Minimal> {
    let mut is_pinned = vec![false; space.states];
    let row =
        |state: usize| if !questions.is_empty() && choices::is_sink(space, state) { &[] } else { space.rows(state) };
    let successors = |state: u32| row(state as usize).iter().map(|(target, _)| *target);
    let pin = |state: u32| is_pinned.get_mut(state as usize).map(|is_pinned| *is_pinned = true);
    let order = postorder(space.states, 0..space.initial as u32, successors, pin).unwrap_or_default();
    let node_of = vec![UNFINISHED; space.states];
    let mut run = Run { space, questions, task, numbers, is_pinned, node_of, nodes: IndexMap::default() };
    let mut outlook = Outlook::new(space.states, order.len(), task);
    for state in order {
        let node = run.node(state)?;
        outlook.note(&node.choices)?;
        let entry = run.nodes.entry(node);
        run.node_of[state as usize] = entry.index() as u32;
        entry.or_insert(state);
    }
    let Run { nodes, node_of, numbers, .. } = run;
    let node = |state: u32| node_of[state as usize] as usize;
    let choices_of = |state: u32, _: &mut _| {
        nodes.get_index(node(state)).map_or_else(Choices::new, |(node, _)| node.choices.clone())
    };
    Ok(choices::rebuild(space, |state| nodes[node(state)], choices_of, &mut numbers.weights))
}

/// What a finished state does. Its targets are the first states of other nodes, or states that were not finished.
#[derive(PartialEq, Eq, Hash)]
struct Node {
    label: Label,
    choices: Choices,
    /// Whether a predecessor may take over the choices: they are distributions, and no property sees the state.
    is_transparent: bool,
}

struct Run<'a, 'n> {
    space: &'a Space,
    questions: &'a [Reachability],
    task: &'a Task<'a>,
    numbers: &'a mut Arithmetic<'n>,
    /// Whether a state closes a cycle. It then stays, whether or not its predecessors take it over.
    is_pinned: Vec<bool>,
    node_of: Vec<u32>,
    /// Each node with its first state.
    nodes: IndexMap<Node, u32, FxBuildHasher>,
}

impl<'a> Run<'a, '_> {
    fn node(&mut self, state: u32) -> Result<Node> {
        let (space, label) = (self.space, choices::label(self.space, state as usize));
        if !self.questions.is_empty() && choices::is_sink(space, state as usize) {
            return Ok(Node { label, choices: Choices::new(), is_transparent: false });
        }
        let name = |target: u32| self.nodes.get_index(self.node_of[target as usize] as usize).map_or(target, |n| *n.1);
        let own =
            space.choices(state as usize).map(|choice| Choice::of(space, choice, name, &mut self.numbers.weights));
        let mut own: Choices = own.collect();
        choices::normalise(&mut own);
        self.task.work.spend(1 + choices::size(&own) / TRANSITIONS_PER_UNIT)?;
        let are_distributions = !self.task.kind.has_rates() || self.without_loop(&mut own[0], state);
        let limit = choices::size(&own) + self.task.growth.transitions;
        // Known rates that stay are far apart, and PRISM divides them by their sum. So none may get smaller still.
        let is_known = || own.iter().flat_map(Choice::weights).all(|weight| self.numbers.literal(weight).is_some());
        let is_full = self.numbers.memory() > self.task.memory;
        let choices = if is_full || (!are_distributions && self.task.growth.weights.large && is_known()) {
            own
        } else {
            let bold = self.within_limits(&own, state, true).filter(|choices| choices::size(choices) <= limit);
            bold.or_else(|| self.within_limits(&own, state, false)).unwrap_or(own)
        };
        let has_loop = choices.iter().flat_map(|choice| &choice.row).any(|(target, _)| *target == state);
        let is_unseen = match self.questions {
            [] => !choices.iter().any(|choice| self.takes_time(choice)),
            _ => label.iter().all(|(_, is_undecided)| *is_undecided),
        };
        Ok(Node { label, choices, is_transparent: are_distributions && is_unseen && !has_loop })
    }

    fn takes_time(&self, choice: &Choice) -> bool {
        self.questions.is_empty() && self.space.sojourn.is_some_and(|index| choice.rewards[index] != Weight::ZERO)
    }

    /// Whether the time and the traces allow a choice of the state to go on through a successor.
    fn may_pass(&self, state: u32, choice: &Choice, target: u32) -> bool {
        let next = self.nodes.get_index(self.node_of[target as usize] as usize).map(|(node, _)| node);
        let is_alike = |next: &Node| {
            self.task.vanishing == Some(Vanishing::All) || next.label == choices::label(self.space, state as usize)
        };
        !self.questions.is_empty()
            || next.is_some_and(|next| is_alike(next) && (next.choices.len() == 1 || !self.takes_time(choice)))
    }

    /// As [`Run::taking_over`], without the successors that break the limits on weights. A small product is often added
    /// to a larger one, so those count only in a second attempt.
    fn within_limits(&mut self, own: &Choices, state: u32, is_bold: bool) -> Option<Choices> {
        let limits = self.task.growth.weights;
        let choices = self.taking_over(own, state, is_bold, WeightLimits { large: false, ..limits })?;
        if self.numbers.are_admitted(choices.iter().flat_map(Choice::weights)) {
            return Some(choices);
        }
        let choices = self.taking_over(own, state, is_bold, limits)?;
        self.numbers.are_admitted(choices.iter().flat_map(Choice::weights)).then_some(choices)
    }

    /// The choices with their successors taken over: if `is_bold` all small ones, and otherwise those with one transition.
    /// No product breaks the `limits`. `None` if a number grows too long.
    fn taking_over(&mut self, own: &Choices, state: u32, is_bold: bool, limits: WeightLimits) -> Option<Choices> {
        let mut choices = Choices::new();
        for choice in own {
            let first = choices.len();
            choices.push(Choice { row: smallvec![], rewards: choice.rewards.clone() });
            for &(target, weight) in &choice.row {
                if self.may_pass(state, choice, target) {
                    self.follow(&mut choices, first, (target, weight), is_bold, limits);
                } else {
                    choices[first..].iter_mut().for_each(|choice| choice.row.push((target, weight)));
                }
            }
        }
        for choice in &mut choices {
            choice.normalise(&mut self.numbers.weights);
            if choice.row.iter().any(|(target, _)| *target == state) && !self.task.kind.has_rates() {
                self.without_loop(choice, state);
            }
        }
        // Where every scheduler wants its goal, none has a use for a choice that only stays.
        if choices.len() > 1 && !self.questions.is_empty() && self.questions.iter().all(Reachability::seeks_goal) {
            choices.retain(|choice| !matches!(choice.row[..], [(target, _)] if target == state));
        }
        choices::normalise(&mut choices);
        self.drop_dominated(&mut choices);
        let Growth { bits, nodes, .. } = self.task.growth;
        let is_short = |weight: Weight| {
            let term = self.numbers.weights.term(weight);
            term.coefficient_bits() <= bits && term.size() <= nodes
        };
        let is_old = |weight: Weight| own.iter().flat_map(Choice::weights).any(|old| old == weight);
        let is_fit = !choices.is_empty() && choices.iter().flat_map(Choice::weights).all(|w| is_short(w) || is_old(w));
        is_fit.then_some(choices)
    }

    /// Adds a transition, or what follows it, to the choices from `first` on.
    fn follow(
        &mut self,
        choices: &mut Choices,
        first: usize,
        (target, weight): (u32, Weight),
        is_bold: bool,
        limits: WeightLimits,
    ) {
        let (growth, numbers, count) = (self.task.growth, &mut *self.numbers, choices.len() - first);
        let node = self.nodes.get_index(self.node_of[target as usize] as usize).map(|(node, _)| node);
        let limit = if is_bold && !self.is_pinned[target as usize] { growth.successor } else { 1 };
        let next = node.filter(|node| node.is_transparent).map(|node| &node.choices).filter(|next| {
            // Behind a weight of 0 a state is not reached, and its own weights may be undefined.
            choices::size(next) <= limit
                && count * next.len() <= growth.choices
                && (numbers.is_positive(weight)
                    || next.iter().flat_map(Choice::weights).all(|w| numbers.weights.term(w).is_total()))
                && (limits == WeightLimits::NONE
                    || next.iter().flat_map(Choice::weights).all(|later| numbers.may_multiply(weight, later, limits)))
        });
        let Some(next) = next else {
            return choices[first..].iter_mut().for_each(|choice| choice.row.push((target, weight)));
        };
        crate::term::meter::charge(count * choices::size(next) / TRANSITIONS_PER_UNIT);
        for at in first..first + count {
            for (index, step) in next.iter().enumerate().rev() {
                let mut joined = if index == 0 { std::mem::take(&mut choices[at]) } else { choices[at].clone() };
                joined.row.extend(step.row.iter().map(|(end, later)| (*end, numbers.weights.multiply(weight, *later))));
                for (total, reward) in joined.rewards.iter_mut().zip(&step.rewards) {
                    let earned = numbers.weights.multiply(weight, *reward);
                    *total = numbers.weights.add(*total, earned);
                }
                if index == 0 { choices[at] = joined } else { choices.push(joined) }
            }
        }
    }

    /// Repeats the choice until it leaves the state, if it is proved that it will and the limits on weights allow that.
    /// Rates become probabilities.
    fn without_loop(&mut self, choice: &mut Choice, state: u32) -> bool {
        let leaving = || choice.row.iter().filter(|(target, _)| *target != state).map(|(_, weight)| *weight);
        let total = leaving().fold(Weight::ZERO, |total, weight| self.numbers.weights.add(total, weight));
        let total = self.numbers.canonical(total);
        let leaves = leaving().chain([total]).any(|weight| self.numbers.is_positive(weight));
        if !leaves {
            return false;
        }
        let mut rescaled = choice.clone();
        rescaled.row.retain(|(target, _)| *target != state);
        rescaled.map_weights(|weight| self.numbers.weights.divide(weight, total));
        let is_admitted = self.numbers.are_admitted(rescaled.weights());
        if is_admitted {
            *choice = rescaled;
        }
        is_admitted
    }

    /// Drops each choice that another beats for every property. Both must treat all states but sinks alike.
    fn drop_dominated(&self, choices: &mut Choices) {
        let mut at = 0;
        while !self.questions.is_empty() && at < choices.len() && (2..=MAX_RIVALS).contains(&choices.len()) {
            if (0..choices.len()).any(|other| other != at && self.is_no_worse(&choices[other], &choices[at])) {
                choices.remove(at);
            } else {
                at += 1;
            }
        }
    }

    fn is_no_worse(&self, ours: &Choice, theirs: &Choice) -> bool {
        let is_open = |(target, _): &&(u32, Weight)| !choices::is_sink(self.space, *target as usize);
        ours.row.iter().filter(is_open).eq(theirs.row.iter().filter(is_open))
            && self.questions.iter().enumerate().all(|(index, question)| {
                let Some(order) = self.compare(index, ours, theirs) else { return false };
                let wants_more = match question.measure {
                    Measure::Reward(_) => question.direction == Some(Direction::Max),
                    Measure::Probability | Measure::Avoidance => question.seeks_goal(),
                };
                order != if wants_more { Ordering::Less } else { Ordering::Greater }
            })
    }

    /// Which of two choices that differ only in sinks and rewards reaches a goal more often, or earns more until then.
    fn compare(&self, index: usize, ours: &Choice, theirs: &Choice) -> Option<Ordering> {
        let mass = |choice: &Choice, is_goal: bool| {
            let is_counted =
                |state: usize| choices::is_sink(self.space, state) && self.space.goals[index][state] == is_goal;
            let mut weights = choice.row.iter().filter(|(target, _)| is_counted(*target as usize));
            weights.try_fold(Rational::ZERO, |total, (_, weight)| Some(&total + self.numbers.literal(*weight)?))
        };
        let is_same = ours.row == theirs.row;
        match self.questions[index].measure {
            Measure::Probability | Measure::Avoidance if is_same => Some(Ordering::Equal),
            Measure::Probability | Measure::Avoidance => Some(mass(ours, true)?.cmp(&mass(theirs, true)?)),
            Measure::Reward(reward) => {
                let earned = |choice: &Choice| self.numbers.literal(choice.rewards[reward]);
                match if is_same {
                    [false; 2]
                } else {
                    [mass(ours, false)?, mass(theirs, false)?].map(|m| m.is_positive())
                } {
                    [false, false] if ours.rewards[reward] == theirs.rewards[reward] => Some(Ordering::Equal),
                    [false, false] => Some(earned(ours)?.cmp(earned(theirs)?)),
                    [we_miss, they_miss] => Some(we_miss.cmp(&they_miss)),
                }
            }
        }
    }
}
