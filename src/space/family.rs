//! All members of a sketch in one MDP, as PAYNT builds it.
//!
//! Each command is copied for each combination of the holes in it, and each step becomes a choice. A choice's *colour*
//! is the options that its commands assume. Every state and step of a member is here, and more: a path may assume
//! different options of one hole in different states.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::budget::Budget;
use super::explicit::Space;
use super::explore::survey;
use super::survey::{Extent, Origin};
use crate::model::{Command, Formula, Property};
use crate::term::Term;
use crate::{Error, Kind, Model, Result};

/// About what the explorer needs for a transition, with its share of the states.
const BYTES: usize = 40;

/// Positions of holes, ascending, each with the position of an option.
pub type Colour = Vec<(usize, usize)>;

/// What makes a choice. A state that stays where it is has one choice with no commands.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Source {
    pub sync: Option<usize>,
    /// Indices of modules, ascending, each with that of a command.
    pub commands: Vec<(usize, usize)>,
}

/// How many of a state's choices the members have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cover {
    /// Some member has none.
    pub has_gap: bool,
    /// Some member has several.
    pub has_overlap: bool,
}

/// A choice whose commands agree on the options.
#[derive(Clone, Copy)]
pub struct Choice {
    /// Its number in [`Family::space`].
    pub number: usize,
    /// Indices into [`Family::sources`] and [`Family::colours`].
    pub source: usize,
    pub colour: usize,
}

pub struct Family {
    /// It also has the choices whose commands contradict each other, and the states that only those reach.
    pub space: Space,
    pub sources: IndexSet<Source, FxBuildHasher>,
    pub colours: IndexSet<Colour, FxBuildHasher>,
    /// The states that the choices reach, ascending by their distance.
    pub states: Vec<usize>,
    /// For each state of the space. A state that is not reached has the default.
    pub covers: Vec<Cover>,
    /// For each choice of the space its origin, and for each origin its source and its colour.
    origin_of: Vec<u32>,
    marks: Vec<Option<(usize, usize)>>,
}

impl Family {
    /// Builds the MDP, past the states that decide every property only if it `goes_on`.
    ///
    /// # Errors
    /// If an open constant decides which states there are other than as a hole in a command, if a step is ill-formed,
    /// or if the copies or the transitions are more than about `limit`.
    pub fn new(model: &Model, goes_on: bool, limit: usize, work: Budget) -> Result<Self> {
        let (mut unfolded, copies) = unfold(model, limit, work)?;
        if unfolded.is_shaped_by_constants() {
            return Err(Error::new("an open constant decides which states there are"));
        }
        let undecided = Property::unnamed(Formula::Atom(Term::bool(false)));
        unfolded.properties.extend(goes_on.then_some(undecided));
        let extent =
            Extent { memory: limit.saturating_mul(BYTES), allows_negative_rewards: true, ..Extent::probe(limit, work) };
        let survey = survey(&unfolded, Extent { records_origins: true, ..extent })?;
        if let Some(stop) = survey.stop {
            return Err(stop.error);
        }
        if survey.space.is_partial {
            return Err(too_large());
        }
        let (sources, colours, states, marks) = Default::default();
        let covers = vec![Cover::default(); survey.space.states];
        let mut family =
            Self { space: survey.space, sources, colours, states, covers, origin_of: survey.origin_of, marks };
        family.marks = survey.origins.iter().map(|origin| family.mark(origin, &copies)).collect();
        family.states = family.reached(|_| true);
        family.cover(model, work)?;
        Ok(family)
    }

    pub fn choices(&self, state: usize) -> impl Iterator<Item = Choice> {
        self.space.choices(state).filter_map(|number| {
            self.marks[self.origin_of[number] as usize].map(|(source, colour)| Choice { number, source, colour })
        })
    }

    pub fn successors(&self, choice: Choice) -> impl Iterator<Item = usize> {
        self.space.row(choice.number).iter().map(|(target, _)| *target as usize)
    }

    /// The states that are reached by the choices which `is_taken` accepts.
    pub fn reached(&self, is_taken: impl Fn(Choice) -> bool) -> Vec<usize> {
        let mut found: Vec<usize> = (0..self.space.initial).collect();
        let mut is_found: Vec<bool> = (0..self.space.states).map(|state| state < self.space.initial).collect();
        let mut next = 0;
        while let Some(&state) = found.get(next) {
            let targets = self.choices(state).filter(|choice| is_taken(*choice)).flat_map(|c| self.successors(c));
            found.extend(targets.filter(|target| !std::mem::replace(&mut is_found[*target], true)));
            next += 1;
        }
        found
    }

    /// Numbers the source and the colour of an origin, unless its copies contradict each other.
    fn mark(&mut self, origin: &Origin, copies: &Copies) -> Option<(usize, usize)> {
        let mut commands = Vec::from_iter(origin.commands.iter().map(|copy| copies[*copy].0));
        let mut colour = Colour::from_iter(origin.commands.iter().flat_map(|copy| &copies[*copy].1).copied());
        commands.sort_unstable();
        colour.sort_unstable();
        colour.dedup();
        let (source, agrees) = (Source { sync: origin.sync, commands }, colour.is_sorted_by(|a, b| a.0 < b.0));
        agrees.then(|| (self.sources.insert_full(source).0, self.colours.insert_full(colour).0))
    }

    fn cover(&mut self, model: &Model, work: Budget) -> Result<()> {
        let mut known = FxHashMap::<Vec<usize>, Cover>::default();
        for &state in &self.states {
            let offered: Vec<usize> = self.choices(state).map(|choice| choice.colour).collect();
            let mut cover = Cover::default();
            match known.get(&offered) {
                Some(same) => cover = *same,
                None => {
                    let colours = offered.iter().map(|colour| &self.colours[*colour][..]).collect();
                    inspect(model, colours, &mut cover, work)?;
                    known.insert(offered, cover);
                }
            }
            self.covers[state] = cover;
        }
        Ok(())
    }
}

/// Goes through the options of the first hole that the colours mention, until one of them assumes nothing more.
fn inspect(model: &Model, colours: Vec<&[(usize, usize)]>, cover: &mut Cover, work: Budget) -> Result<()> {
    work.spend(1 + colours.len() / 8)?;
    let Some(Some(&(hole, _))) = colours.iter().map(|colour| colour.first()).min() else {
        cover.has_gap |= colours.is_empty();
        cover.has_overlap |= colours.len() > 1;
        return Ok(());
    };
    for option in 0..model.holes[hole].1.len() {
        if cover.has_gap && cover.has_overlap {
            break;
        }
        let left = colours.iter().filter(|colour| colour[0].0 != hole || colour[0].1 == option);
        inspect(model, left.map(|colour| &colour[usize::from(colour[0].0 == hole)..]).collect(), cover, work)?;
    }
    Ok(())
}

/// For each copy, the module and the position of the command that was copied, and the options that it assumes.
type Copies = Vec<((usize, usize), Colour)>;

/// The MDP with the copies as its commands.
fn unfold(model: &Model, limit: usize, work: Budget) -> Result<(Model, Copies)> {
    let (mut unfolded, mut copies) = (Model { kind: Kind::Mdp, ..model.clone() }.with_holes_in_commands(), Vec::new());
    for (index, module) in unfolded.modules.iter_mut().enumerate() {
        for (at, command) in std::mem::take(&mut module.commands).into_iter().enumerate() {
            for (copy, colour) in filled(model, command, limit - copies.len(), work)? {
                module.commands.push(copy);
                copies.push(((index, at), colour));
            }
        }
    }
    Ok((unfolded, copies))
}

/// The copies of a command whose guards are not plainly false. A hole with one option is left out of their colours.
fn filled(model: &Model, command: Command, limit: usize, work: Budget) -> Result<Vec<(Command, Colour)>> {
    let holes = model.holes_in(command.terms());
    let mut copies = vec![(command, Colour::new())];
    for position in holes {
        let ((hole, options), mut longer) = (&model.holes[position], Vec::new());
        for (command, colour) in &copies {
            for (option, value) in options.iter().enumerate() {
                work.spend(1)?;
                let assumed = (options.len() > 1).then_some((position, option));
                let copy = command.at(hole.symbols()[0], value);
                longer.extend(copy.map(|copy| (copy, colour.iter().copied().chain(assumed).collect())));
            }
            if longer.len() > limit {
                return Err(too_large());
            }
        }
        copies = longer;
    }
    if copies.len() > limit { Err(too_large()) } else { Ok(copies) }
}

fn too_large() -> Error {
    Error::new("the members of the sketch have too many steps").about_size()
}
