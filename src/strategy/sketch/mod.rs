//! The default strategy for a sketch that PAYNT is to search. It measures each candidate with the [`cost`] model.
//!
//! 1. The steps that keep the modules and the holes as they are: `slice`, `stop` and `clear`.
//! 2. `turn` for some [actions](turns), as long as that pays.
//! 3. `order`, which changes no state.
//! 4. If no turn was joined, the [search](super::search) for ordinary models, which composes the modules.
//!
//! If nothing pays, the sketch stays as it is.

mod cost;
mod turns;

use std::collections::BTreeSet;

use super::search::{Depth, prepare, search};
use crate::graph::{Allowance, Context};
use crate::model::{Formula, Model, Property};
use crate::passes::{Pass, Step};
use crate::session::{Draft, Effort, ReduceOptions, SearchLog, Synthesis};
use crate::space::Budget;
use cost::{MAX_TRANSITIONS, Measurement, Text};

/// A share of the input's cost that the result must stay below. The number of rounds varies by more than the rest.
const CLEAR_GAIN: f64 = 0.8;
/// A factor by which the time before the first round may grow, beyond [`UNNOTICED_START`].
const SLOWER_START: f64 = 1.2;
/// Microseconds by which the time before the first round may always grow.
const UNNOTICED_START: f64 = 500_000.0;
/// Members. The options of a sketch with fewer keep their order.
const WORTH_ORDERING: f64 = 1_000.0;
/// A factor on the cost for ordered options. The gain is anything from none to a factor of five.
const ORDER_GAIN: f64 = 0.75;
/// Times that `turn` is tried, times the effort. Each builds the states twice.
const MAX_TURNS: usize = 12;
/// Work on turns that did not pay, times the effort, after which no more are tried.
const MAX_WASTED: u64 = 500_000;
/// Branches that `turn` may make, times the effort. PAYNT needs about a second to read so many.
const MAX_JOINED: usize = 6_000;
/// Copies of commands, past which the states are not built. PAYNT needs a minute to make so many.
const MAX_COPIES: f64 = 300_000.0;
/// Work for one step or one measurement, times the effort: about a second.
const WORK: u64 = 3_000_000;

/// Returns the result, and how the search went.
pub fn reduce(context: &mut Context, input: Draft, options: &ReduceOptions) -> (Draft, SearchLog) {
    let (model, effort) = (input.network(), options.effort);
    let members = model.combinations(0..model.holes.len());
    let mut search = Search { context, effort, members, idle: BTreeSet::new(), log: SearchLog::default() };
    let text = Text::of(model);
    let unchanged = Candidate { draft: input.clone(), text, measured: search.measure(model, text) };
    let best = match &unchanged.measured {
        Some(measured) => search.measured(&unchanged, measured),
        None => search.unmeasured(&unchanged),
    };
    let synthesis = Synthesis {
        before: unchanged.effort(),
        after: best.as_ref().unwrap_or(&unchanged).effort(),
        idle_holes: search.idle.iter().map(|hole| model.holes[*hole].0.to_string()).collect(),
        is_unchanged: best.is_none(),
    };
    (best.unwrap_or(unchanged).draft, SearchLog { synthesis: Some(synthesis), ..search.log })
}

#[derive(Clone)]
struct Candidate {
    draft: Draft,
    text: Text,
    measured: Option<Measurement>,
}

impl Candidate {
    fn effort(&self) -> Effort {
        let measured = self.measured.as_ref();
        Effort { copies: self.text.copies, states: measured.map(|m| m.states), choices: measured.map(|m| m.choices) }
    }
}

struct Search<'a> {
    context: &'a mut Context,
    effort: u32,
    members: f64,
    /// The positions of the holes that some candidate does without.
    idle: BTreeSet<usize>,
    log: SearchLog,
}

impl Search<'_> {
    /// The best candidate, if it clearly beats the input.
    fn measured(&mut self, input: &Candidate, baseline: &Measurement) -> Option<Candidate> {
        let (mut best, sliced) = (input.clone(), self.sliced(input.draft.clone()));
        let cleared = self.cleared(sliced.clone());
        self.consider(cleared, baseline, &mut best);
        // In a family of MDPs, PAYNT wants one policy for many members, so they must keep their common actions.
        // With negative rewards, what Storm answers depends on the steps that it takes.
        let model = input.draft.network();
        if !model.kind.has_choices() && !baseline.has_negative_rewards && !has_constrained_objective(model) {
            let has_joined = self.join_turns(sliced, baseline, &mut best);
            if self.members >= WORTH_ORDERING {
                self.attempt(&mut best.draft, Step::new(Pass::Order));
            }
            if !has_joined && !baseline.has_overlap {
                let prepared = prepare(self.context, best.draft.clone());
                let (found, _) = search(self.context, prepared, self.effort, Depth::SHORT);
                self.consider(found.draft, baseline, &mut best);
            }
        }
        let share = best.measured.as_ref()?.cost(baseline, self.members) / baseline.cost(baseline, self.members);
        let share = if is_ordered(&best.draft) { ORDER_GAIN * share } else { share };
        if share > CLEAR_GAIN && best.draft.log().len() > input.draft.log().len() {
            self.log.reject(&best.draft, format!("its estimated cost in PAYNT is {share:.2} times that of the input"));
        }
        (share <= CLEAR_GAIN).then_some(best)
    }

    /// Without the states to judge by, only the steps are taken that can add none, and that join no holes.
    fn unmeasured(&mut self, input: &Candidate) -> Option<Candidate> {
        let sliced = self.sliced(input.draft.clone());
        let draft = self.cleared(sliced);
        let written = cost::as_written(draft.network())?;
        let text = Text::of(&written);
        let has_changed = draft.log().iter().skip(input.draft.log().len()).any(|(_, count)| *count > 0);
        if !has_changed || !starts_in_time(text.time, input.text.time) {
            return None;
        }
        Some(Candidate { draft, text, measured: self.measure(&written, text) })
    }

    /// Takes `turn` for one set of actions after the other, and keeps those that lower the cost. Returns whether any did.
    fn join_turns(&mut self, mut network: Draft, baseline: &Measurement, best: &mut Candidate) -> bool {
        let (mut tried, mut wasted, mut has_joined) = (BTreeSet::<Vec<String>>::new(), 0_u64, false);
        self.attempt(&mut network, Step::label());
        let mut entering: Option<Vec<Vec<String>>> = None;
        while tried.len() < MAX_TURNS * self.effort as usize && wasted < MAX_WASTED * u64::from(self.effort) {
            let (start, model) = (self.context.work(), network.network());
            let is_new = |actions: &Vec<String>| !tried.contains(actions);
            let found = turns::certain(model).into_iter().find(is_new).or_else(|| {
                let work = Budget::unlimited(&self.context.monitor).renewed(WORK * u64::from(self.effort));
                let groups: &Vec<_> = entering.get_or_insert_with(|| turns::entering(model, work));
                groups.iter().find(|actions| is_new(actions)).cloned()
            });
            let Some(actions) = found else { break };
            let mut joined = network.clone();
            let allowance = self.allowance().making(MAX_JOINED * self.effort as usize);
            let step = Step::turn(&Vec::from_iter(actions.iter().map(String::as_str)));
            tried.insert(actions);
            if self.log.attempt(self.context, &mut joined, step, allowance) {
                let joined = self.sliced(joined);
                let cleared = self.cleared(joined.clone());
                if self.consider(cleared, baseline, best) {
                    (network, has_joined, entering) = (joined, true, None);
                    continue;
                }
            }
            wasted += self.context.work() - start;
        }
        has_joined
    }

    fn allowance(&self) -> Allowance {
        Allowance::of(self.context, WORK * u64::from(self.effort))
    }

    fn attempt(&mut self, draft: &mut Draft, step: Step) {
        draft.attempt(self.context, step, self.allowance());
    }

    fn sliced(&mut self, mut draft: Draft) -> Draft {
        self.attempt(&mut draft, Step::constants());
        self.attempt(&mut draft, Step::new(Pass::Slice));
        draft
    }

    fn cleared(&mut self, mut draft: Draft) -> Draft {
        let model = draft.network();
        if model.properties.len() > 1 && !has_constrained_objective(model) && model.holes_in(model.atoms()).is_empty() {
            self.attempt(&mut draft, Step::new(Pass::Stop));
        }
        self.attempt(&mut draft, Step::new(Pass::Clear));
        draft
    }

    /// Builds the MDP of all members, and notes the holes that it does without.
    fn measure(&mut self, model: &Model, text: Text) -> Option<Measurement> {
        let work = Budget::unlimited(&self.context.monitor).renewed(WORK * u64::from(self.effort));
        let limit = MAX_TRANSITIONS * self.effort as usize;
        let measured = (text.copies <= MAX_COPIES).then(|| Measurement::of(model, text, limit, work)).flatten();
        let rewards =
            model.rewards.iter().map(|reward| &reward.state).chain(model.syncs.iter().flat_map(|s| &s.rewards));
        let variables = model.variables.iter().flat_map(|v| [&v.low, &v.high, &v.initial]).flatten();
        let properties = model.properties.iter().flat_map(Property::terms);
        let commands = model.commands().flat_map(|command| command.terms()).filter(|_| measured.is_none());
        let read = model.holes_in(rewards.chain(variables).chain(properties).chain(commands).chain([&model.initial]));
        let colours_a_choice = |hole: usize| measured.as_ref().is_some_and(|measured| measured.company[hole] > 0);
        let is_idle = |hole: &usize| model.holes[*hole].1.len() > 1 && !read.contains(hole) && !colours_a_choice(*hole);
        self.idle.extend((0..model.holes.len()).filter(is_idle));
        measured
    }

    /// Makes a draft the best candidate if it is, and returns whether it is.
    fn consider(&mut self, draft: Draft, baseline: &Measurement, best: &mut Candidate) -> bool {
        let candidate = match self.examine(&draft, baseline) {
            Ok((text, measured)) => Candidate { draft, text, measured: Some(measured) },
            Err(reason) => {
                self.log.reject(&draft, reason.into());
                return false;
            }
        };
        let cost_of = |one: &Candidate| one.measured.as_ref().map_or(f64::INFINITY, |m| m.cost(baseline, self.members));
        let (cost, lowest) = (cost_of(&candidate), cost_of(best));
        if cost < lowest {
            *best = candidate;
        } else {
            let reason = format!("its estimated cost in PAYNT is {:.2} times that of an earlier one", cost / lowest);
            self.log.reject(&candidate.draft, reason);
        }
        cost < lowest
    }

    fn examine(&mut self, draft: &Draft, baseline: &Measurement) -> Result<(Text, Measurement), &'static str> {
        const SLOW_START: &str = "PAYNT would take longer to copy and build it than a short search can save";
        let written = cost::as_written(&draft.to_model(self.context, false)).ok_or("its text is too large")?;
        let text = Text::of(&written);
        if !starts_in_time(text.time, baseline.start) {
            return Err(SLOW_START);
        }
        let measured = self.measure(&written, text).ok_or("the states of its members cannot be built together")?;
        let conditions = [
            (starts_in_time(measured.start, baseline.start), SLOW_START),
            (baseline.has_gap || !measured.has_gap, "only some members have a step in one of its states"),
            (baseline.has_overlap || !measured.has_overlap, "PAYNT would read its overlapping guards as a choice"),
        ];
        conditions.into_iter().find(|(holds, _)| !holds).map_or(Ok((text, measured)), |(_, reason)| Err(reason))
    }
}

fn is_ordered(draft: &Draft) -> bool {
    draft.log().iter().any(|(step, _)| step.pass() == Some(Pass::Order))
}

/// Whether there are thresholds beside a value to optimise. Such a sketch keeps the steps behind its goals.
///
/// PAYNT 0.5 gives up a subfamily whose best member for the objective breaks a constraint, though another member may
/// meet it. It seldom singles out one member while there are choices behind the goals. Without them it often does, and
/// then calls a feasible sketch infeasible.
fn has_constrained_objective(model: &Model) -> bool {
    let is_threshold = |property: &Property| matches!(property.formula, Formula::Threshold(..));
    model.properties.iter().any(is_threshold) && !model.properties.iter().all(is_threshold)
}

/// A search may end after one round, so the time before it must not grow by much.
fn starts_in_time(start: f64, input: f64) -> bool {
    start <= SLOWER_START * input + UNNOTICED_START
}
