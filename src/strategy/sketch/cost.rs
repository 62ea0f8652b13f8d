//! Guesses how long PAYNT will take on a sketch. The times are of PAYNT 0.5, fitted as `docs/sketches.md` says.
//!
//! PAYNT copies the commands, builds one MDP for all members, and then checks the part of it that belongs to a
//! subfamily, again and again. The first two are counted here. The third is sampled.

use crate::formats::ReadOptions;
use crate::model::{Command, Model};
use crate::space::{Budget, Choice, Family};
use crate::syntax::Source;
use crate::term::Term;

/// Microseconds to parse a node of the text and to translate it to JANI.
const PER_NODE: f64 = 25.0;
/// Microseconds to make and to compile one copy of a command.
const PER_COPY: f64 = 120.0;
/// Microseconds on top for each branch and each assignment of a copy.
const PER_COPIED_BRANCH: f64 = 25.0;
/// Microseconds on top for each node of a copy.
const PER_COPIED_NODE: f64 = 1.5;
/// Microseconds to test one copy's guard in one state.
const PER_GUARD_AND_STATE: f64 = 0.02;
/// Microseconds to build and to colour one choice or one transition.
const PER_BUILT_CHOICE: f64 = 2.0;
/// Microseconds that a round of the search takes on any sketch.
const PER_ROUND: f64 = 900.0;
/// Microseconds of a round for each state of all members together.
const PER_ROUND_AND_STATE: f64 = 0.1;
/// Microseconds of a round for each choice of all members together.
const PER_ROUND_AND_CHOICE: f64 = 0.02;
/// Microseconds of a round for each property and each state of the subfamily.
const PER_SOLVED_STATE: f64 = 1.5;
/// Microseconds of a round for each property and each transition of the subfamily.
const PER_SOLVED_TRANSITION: f64 = 0.3;
/// Rounds that a search is taken to need, unless the sketch has fewer members.
const MAX_ROUNDS: f64 = 500.0;
/// A factor on the rounds for each hole that the holes of a choice gain.
const PER_JOINED_HOLE: f64 = 2.0;
/// Subfamilies whose sizes are averaged.
const SAMPLES: usize = 4;
/// Of four holes, so many are fixed in a sampled subfamily. Most rounds come deep in the search.
const FIXED_OF_FOUR: usize = 3;
/// An exponent on the states, as a factor on the time. It lets a tiny sketch shrink, though that saves little.
const STATES_EXPONENT: f64 = 0.15;
/// Transitions of all members together that are built to measure a candidate, times the effort.
pub const MAX_TRANSITIONS: usize = 4_000_000;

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
    pub fn of(model: &Model, text: Text, limit: usize, work: Budget) -> Option<Self> {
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
