//! The states of a [layer](super::clock), and how many states of the model they stand for.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;

use super::clock::{Clock, MAX_TICK, Timeline};
use crate::Result;
use crate::analysis::built::survey_for_answers;
use crate::analysis::check::CheckOptions;
use crate::analysis::valuation::Valuation;
use crate::space::{Extent, Space, Survey};
use crate::sparse::{Components, such_that};

/// A state on a cycle of an MDP takes as long to solve as so many others.
const BY_SOLVER: f64 = 100.0;

pub struct Layer {
    pub space: Space,
    /// For each state its class, and the code of its port or 0.
    pub classes: Vec<u8>,
    pub ports: Vec<u16>,
    /// That of the point at which it was built.
    pub timeline: Timeline,
    /// For each class, whether it has a port. Otherwise its values are the same at all its times.
    moves_on: Vec<bool>,
}

/// The times of one point, from the last to the first.
pub struct Schedule {
    /// Each run with its class in the layer, and its length.
    pub runs: Vec<(usize, u64)>,
    /// For each jump, how many times come before its value in this order.
    pub landings: Vec<i64>,
}

impl Schedule {
    pub fn times(&self) -> u64 {
        self.runs.iter().map(|(_, length)| length).sum()
    }
}

impl Layer {
    /// `None` if the layer is too large, or has an ill-formed step. That may be one which the model never takes.
    pub fn new(clock: &Clock, point: &Valuation, options: &CheckOptions, max_states: usize) -> Result<Option<Self>> {
        Ok(Self::surveyed(clock, point, options, max_states, false)?.map(|(layer, _)| layer))
    }

    /// The same with its survey, which has no space any more. With origins, symmetric states stay apart.
    pub fn surveyed(
        clock: &Clock,
        point: &Valuation,
        options: &CheckOptions,
        max_states: usize,
        records_origins: bool,
    ) -> Result<Option<(Self, Survey)>> {
        let Some(timeline) = clock.timeline(point) else { return Ok(None) };
        let Ok(model) = clock.layer(point, &timeline) else { return Ok(None) };
        let symmetries = if records_origins { Vec::new() } else { options.symmetries(&model) };
        let extent = Extent { max_states, symmetries: &symmetries, records_origins, ..options.extent() };
        let mut survey = match survey_for_answers(&model, extent) {
            Ok(survey) if survey.stop.is_none() && !survey.space.has_negative_rewards => survey,
            Err(error) if error.is_cancelled() => return Err(error),
            Ok(_) | Err(_) => return Ok(None),
        };
        let values: IndexSet<i64, rustc_hash::FxBuildHasher> =
            (0..timeline.classes.len()).map(|class| timeline.value(class)).collect();
        let classes = survey.values(clock.slot).map(|value| values.get_index_of(&value).map(|class| class as u8));
        let ports = survey.values(model.variables.len() - 1).map(|code| u16::try_from(code).ok());
        let (Some::<Vec<u8>>(classes), Some::<Vec<u16>>(ports)) = (classes.collect(), ports.collect()) else {
            return Ok(None);
        };
        let mut moves_on = vec![false; timeline.classes.len()];
        classes.iter().zip(&ports).for_each(|(class, port)| moves_on[usize::from(*class)] |= *port > 0);
        Ok(Some((Self { space: std::mem::take(&mut survey.space), classes, ports, timeline, moves_on }, survey)))
    }

    /// `None` if the model is another one at the point of that timeline.
    pub fn schedule(&self, timeline: &Timeline) -> Option<Schedule> {
        let own = |terms| self.timeline.classes.get_index_of(terms);
        let classes: Vec<usize> = timeline.classes.iter().map(own).collect::<Option<_>>()?;
        let (mut runs, mut landings, mut times) = (Vec::new(), vec![-1; timeline.landings.len()], 0);
        for (class, first, last) in timeline.stretches().rev() {
            // No tick gets further into a run that it never leaves.
            let end = if self.moves_on[classes[class]] { last } else { last.min(first + MAX_TICK) };
            let landing = landings.iter_mut().zip(&timeline.landings).filter(|(_, time)| (first..=last).contains(time));
            landing.for_each(|(own, time)| *own = times + (end - time).max(0));
            runs.push((classes[class], end.abs_diff(first) + 1));
            times += end - first + 1;
        }
        (classes[0] == 0 && timeline.rest == self.timeline.rest).then_some(Schedule { runs, landings })
    }

    /// The times that are solved at the point at which it was built.
    pub fn times(&self) -> u64 {
        self.schedule(&self.timeline).map_or(1, |schedule| schedule.times())
    }

    /// The states on a cycle that passes no port, and is more than a loop.
    pub fn on_cycles(&self) -> FixedBitSet {
        let (space, is_inner) = (&self.space, |target: &u32| self.ports[*target as usize] == 0);
        let inner = |state: u32| space.rows(state as usize).iter().map(|(target, _)| *target).filter(is_inner);
        let (cycles, mut found) =
            (Components::new(space.states, 0..space.states as u32, inner), FixedBitSet::with_capacity(space.states));
        found.extend(cycles.iter().filter(|members| members.len() > 1).flatten().map(|state| *state as usize));
        found
    }

    /// The states that are solved over all times, and about how many of those the model reaches. Of the former, one that
    /// needs a solver counts for many.
    ///
    /// A state is taken to be reached at all times from the shortest path to it to the longest.
    pub fn states_over_time(&self) -> (f64, f64) {
        let (space, end) = (&self.space, self.timeline.end());
        let mut spans = vec![(0.0, end, 0); self.timeline.classes.len()];
        for (class, first, last) in self.timeline.stretches() {
            let last = if self.moves_on[class] { last } else { first };
            spans[class] = (spans[class].0 + (last - first + 1) as f64, first.min(spans[class].1), last);
        }
        let targets = |state: u32| space.rows(state as usize).iter().map(|(target, _)| *target);
        let components = Components::new(space.states, 0..space.initial as u32, targets);
        let needs_solver = if space.is_chain() { such_that(space.states, |_| false) } else { self.on_cycles() };
        let mut times = vec![(end, 0); space.states];
        times[..space.initial].fill((0, 0));
        let (mut solved, mut reached) = (0.0, 0.0);
        for members in components.iter().rev() {
            let entries = members.iter().map(|member| times[*member as usize]);
            let (earliest, latest) = entries.fold((end, 0), |all, one| (all.0.min(one.0), all.1.max(one.1)));
            let is_ticking = members.len() > 1 && members.iter().any(|member| self.ports[*member as usize] > 0);
            let latest = if is_ticking { end } else { latest };
            for &member in members {
                let (code, (count, first, last)) =
                    (i64::from(self.ports[member as usize]), spans[self.classes[member as usize] as usize]);
                let later = if code > MAX_TICK { (earliest, end) } else { (earliest + code, latest + code) };
                for time in targets(member) {
                    let time = &mut times[time as usize];
                    *time = (time.0.min(later.0), time.1.max(later.1));
                }
                if code == 0 {
                    let window = (latest.min(last) - earliest.clamp(first, last) + 1).max(0);
                    solved += if needs_solver[member as usize] { BY_SOLVER * count } else { count };
                    reached += count * window as f64 / (last - first + 1) as f64;
                }
            }
        }
        (solved, reached)
    }
}
