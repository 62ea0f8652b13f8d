//! Guesses how long PAYNT will take on a sketch. Only choices depend on this, never a value.
//!
//! PAYNT copies the commands, builds one MDP for all members, and then checks the part of it that belongs to a
//! subfamily, again and again. The first two are counted here. The third is sampled.

use crate::formats::ReadOptions;
use crate::model::{Command, Model};
use crate::space::{Choice, Family, Work};
use crate::strategy::tuning::sketch::{
    FIXED_OF_FOUR, MAX_ROUNDS, PER_BUILT_CHOICE, PER_COPIED_BRANCH, PER_COPIED_NODE, PER_COPY, PER_GUARD_AND_STATE,
    PER_JOINED_HOLE, PER_NODE, PER_ROUND, PER_ROUND_AND_CHOICE, PER_ROUND_AND_STATE, PER_SOLVED_STATE,
    PER_SOLVED_TRANSITION, SAMPLES, STATES_EXPONENT,
};
use crate::syntax::Source;
use crate::term::Term;

/// What PAYNT makes of a sketch's text, before it builds any state.
#[derive(Clone, Copy)]
pub struct Text {
    pub copies: f64,
    /// Microseconds to parse and to copy.
    pub time: f64,
}

/// What the MDP of all members shows.
#[derive(Clone)]
pub struct Measurement {
    pub states: usize,
    pub choices: usize,
    /// Whether a member has no step in a state in which another has one. PAYNT fails there.
    pub has_gap: bool,
    /// Whether a member of a DTMC has several steps in a state. PAYNT takes the best of them, and not their mean.
    pub has_overlap: bool,
    pub has_negative_rewards: bool,
    /// For each hole, the most holes that one choice depends on together with it. It is 0 if none depends on it.
    pub company: Vec<usize>,
    /// Microseconds until the search starts, and for each of its rounds.
    pub start: f64,
    pub round: f64,
}

/// The sketch as PAYNT will read it. The writer splits commands and moves rewards, which changes the copies.
pub fn as_written(model: &Model) -> Option<Model> {
    let text = model.to_sketch().ok()?;
    let options = ReadOptions { property_file: Some(Source::new("", text.properties)), ..ReadOptions::default() };
    Model::read(&Source::new("", text.model), &options).ok()
}

impl Text {
    pub fn of(model: &Model) -> Self {
        let model = &model.clone().with_holes_in_commands();
        let nodes = |command: &Command| command.terms().map(Term::size).sum::<usize>() as f64;
        let time = |command: &Command| {
            let assignments: usize = command.branches.iter().map(|branch| branch.update.variables().count()).sum();
            let parts = (command.branches.len() + assignments) as f64;
            let copy = PER_COPY + PER_COPIED_BRANCH * parts + PER_COPIED_NODE * nodes(command);
            PER_NODE * (nodes(command) + parts) + model.copies(command) * copy
        };
        Self {
            copies: model.commands().map(|command| model.copies(command)).sum(),
            time: model.commands().map(time).sum(),
        }
    }
}

impl Measurement {
    /// `None` if the MDP cannot be built, or has more than `limit` transitions.
    pub fn of(model: &Model, text: Text, limit: usize, work: Work) -> Option<Self> {
        // Storm stops at the goal only if there is one property.
        let family = Family::new(model, model.properties.len() > 1, limit, work).ok()?;
        let mut company = vec![0; model.holes.len()];
        let (mut choices, mut is_seen) = (0, vec![false; family.colours.len()]);
        for choice in family.states.iter().flat_map(|state| family.choices(*state)) {
            choices += 1;
            if !std::mem::replace(&mut is_seen[choice.colour], true) {
                let colour = &family.colours[choice.colour];
                colour.iter().for_each(|(hole, _)| company[*hole] = company[*hole].max(colour.len()));
            }
        }
        let covers = || family.states.iter().map(|state| family.covers[*state]);
        let (space, states) = (&family.space, family.states.len());
        let built = PER_BUILT_CHOICE * (space.choice_count() + space.transitions.len()) as f64;
        let solving = (0..SAMPLES).map(|sample| solving(model, &family, sample)).sum::<f64>() / SAMPLES as f64;
        Some(Self {
            states,
            choices,
            has_gap: covers().any(|cover| cover.has_gap),
            has_overlap: model.kind.shares_steps() && covers().any(|cover| cover.has_overlap),
            has_negative_rewards: space.has_negative_rewards,
            company,
            start: text.time + built + PER_GUARD_AND_STATE * text.copies * space.states as f64,
            round: PER_ROUND
                + PER_ROUND_AND_STATE * states as f64
                + PER_ROUND_AND_CHOICE * choices as f64
                + model.properties.len() as f64 * solving,
        })
    }

    /// Microseconds in all, for a sketch with so many `members` that was made from `input`.
    ///
    /// PAYNT splits a family at the hole whose options differ most in value. Where a choice depends on several holes, it
    /// cannot tell which of them is the cause, and needs more rounds.
    pub fn time(&self, input: &Self, members: f64) -> f64 {
        let pairs = self.company.iter().zip(&input.company).filter(|(now, _)| **now > 0);
        let joined: Vec<f64> = pairs.map(|(now, before)| now.saturating_sub(*before) as f64).collect();
        let blur = PER_JOINED_HOLE.powf(joined.iter().sum::<f64>() / joined.len().max(1) as f64);
        self.start + (members.min(MAX_ROUNDS) * blur).min(members) * self.round
    }

    /// What the search minimises. States count beyond their time, since they slow down every other use of a sketch.
    pub fn cost(&self, input: &Self, members: f64) -> f64 {
        self.time(input, members) * (self.states as f64).powf(STATES_EXPONENT)
    }
}

/// Microseconds to check one property on a subfamily, in which most holes are fixed. The `sample` says which, and how.
fn solving(model: &Model, family: &Family, sample: usize) -> f64 {
    let fits = |(hole, option): &(usize, usize)| {
        let options = model.holes[*hole].1.len();
        (hole + sample) % 4 >= FIXED_OF_FOUR || *option == (hole * (sample + 1) + sample + hole / 4) % options
    };
    let is_taken: Vec<bool> = family.colours.iter().map(|colour| colour.iter().all(fits)).collect();
    let is_taken = |choice: Choice| is_taken[choice.colour];
    let states = family.reached(is_taken);
    let choices = states.iter().flat_map(|state| family.choices(*state)).filter(|choice| is_taken(*choice));
    let transitions: usize = choices.map(|choice| family.successors(choice).count()).sum();
    PER_SOLVED_STATE * states.len() as f64 + PER_SOLVED_TRANSITION * transitions as f64
}
