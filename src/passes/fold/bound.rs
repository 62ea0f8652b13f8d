//! Writes a model without its clock, and bounds its properties.
//!
//! Under a bound on steps each round takes the same number of them. A new variable, the *pad*, counts the steps by which
//! a path is ahead, and a cut waits them out: `steps + pad = start + round * ticks`. Under a bound on a reward it holds the last tick, which the next cut earns.

use super::clock::{IDLE, JUMP, Timed, declare};
use super::rounds::Lengths;
use crate::graph::Context;
use crate::model::{
    Accumulation, Bound, Branch, Clock, Command, Formula, Limit, Measure, Model, Path, Reachability, Sync, Update,
};
use crate::passes::stop::require;
use crate::term::{Operator, Term, Type};

/// How a property is checked.
#[derive(Clone, PartialEq)]
pub enum Form {
    /// As a bounded until.
    Until { is_goal_lost_at_limit: bool },
    /// As the reward at the instant at which the last round ends. The condition tells the cuts that succeed then.
    Instant(Term),
    /// As a cumulative reward.
    Cumulative,
}

impl Form {
    /// Whether a cut must be told from the same state a moment later.
    pub fn needs_a_wait(&self) -> bool {
        matches!(self, Self::Until { is_goal_lost_at_limit: true } | Self::Instant(_))
    }

    /// Whether the model must stop once the property is decided.
    pub fn needs_a_stop(&self) -> bool {
        !matches!(self, Self::Until { .. })
    }
}

/// What has been proved of a clock.
pub struct Plan {
    pub cut: Term,
    pub forms: Vec<Form>,
    /// `None` for a bound on a reward.
    pub lengths: Option<Lengths>,
}

impl Plan {
    /// The steps that each round takes in the end.
    pub fn round(&self) -> Option<i64> {
        self.padded().map(|(round, _)| round).or(self.lengths.map(|lengths| lengths.round))
    }

    /// The steps of a round and those before the first, with the waits. `None` if no path needs to wait.
    fn padded(&self) -> Option<(i64, i64)> {
        let wait = i64::from(self.forms.iter().any(Form::needs_a_wait));
        let lengths = self.lengths.filter(|lengths| !lengths.is_uniform || wait > 0)?;
        Some((lengths.round + wait, lengths.start + wait))
    }
}

/// `name` is the clock's.
pub fn bounded(context: &mut Context, timed: &Timed, plan: &Plan, asked: &[Reachability], name: &str) -> Model {
    let (mut model, zero) = (timed.model.clone(), Term::int(0));
    model.fix_variables(&Update::new([(timed.late, Term::bool(false))]));
    let is_overdue = |(asked, form): (&Reachability, &Form)| {
        let [early, late] = timed.cases(&asked.goal);
        Term::bool(*form == Form::Until { is_goal_lost_at_limit: true }).and(&early).and(&late.not())
    };
    let overdue: Vec<Term> = asked.iter().zip(&plan.forms).map(is_overdue).collect();
    let pad = Pad::new(context, &mut model, timed, plan, name);
    let is_ahead = pad.as_ref().map_or(Term::bool(false), |pad| Term::int(1).at_most(&pad.symbol));
    let waits = is_ahead.and(&if plan.lengths.is_some() { plan.cut.clone() } else { Term::any(overdue.clone()) });
    let stopping = asked.iter().zip(&plan.forms).find(|(_, form)| form.needs_a_stop());
    let stops =
        stopping.map_or(Term::bool(false), |(asked, _)| timed.cases(&asked.goal.or(&asked.hold.not()))[0].clone());
    model.rewards.iter_mut().for_each(|reward| reward.state = Term::ite(&waits.or(&stops), &zero, &reward.state));

    // Storm averages what the steps of a Markov chain earn, and rounds. So it is the states that earn a bound's reward.
    let clock = match &pad {
        Some(pad) if plan.lengths.is_none() => {
            Clock::Reward(add_reward(&mut model, name, Term::ite(&plan.cut, &pad.owed(timed), &zero)))
        }
        _ => Clock::Steps,
    };
    pad.iter().for_each(|pad| pad.count_steps(&mut model, timed, &plan.cut));
    model.keep_variables(|id| id != timed.tick);
    require(&mut model, &waits.or(&stops).not());
    let idle = |guard: Term| Command::idle(guard, vec![zero.clone(); model.rewards.len()]);
    let wait = pad.iter().map(|pad| vec![Branch::certain(pad.after(&zero, &Term::bool(true)))]);
    let own: Vec<Command> = wait
        .map(|branches| Command { branches, ..idle(waits.clone()) })
        .chain([idle(stops.and(&waits.not()))])
        .collect();
    model.modules[timed.keeper].commands.extend(own);
    model.modules.iter_mut().for_each(|module| module.commands.retain(|command| !command.guard.is_false()));

    let (round, start) = (plan.round().unwrap_or(1), plan.lengths.map_or(0, |lengths| lengths.start));
    let value = &(&Term::int(round) * &timed.span) + &Term::int(start);
    let bounds = vec![Bound { clock, low: None, high: Some(Limit { value: value.clone(), is_strict: false }) }];
    for (index, (asked, form)) in asked.iter().zip(&plan.forms).enumerate() {
        let [hold, goal] = [&asked.hold, &asked.goal].map(|term| timed.cases(term)[0].clone());
        let operator = match (form, asked.measure) {
            (Form::Instant(success), measure) => {
                let is_reached = Term::ite(&waits, success, &goal);
                let counts = if measure == Measure::Avoidance { is_reached.not() } else { is_reached };
                let outcome = add_reward(&mut model, "outcome", Term::ite(&counts, &Term::int(1), &zero));
                Formula::Reward(asked.direction, outcome, Accumulation::Instant(value.clone()).into())
            }
            (_, Measure::Reward(reward)) => {
                Formula::Reward(asked.direction, reward, Accumulation::Cumulative(bounds.clone()).into())
            }
            _ => {
                let (hold, goal) = (hold.or(&overdue[index]), goal.and(&overdue[index].and(&is_ahead).not()));
                Formula::Probability(
                    asked.direction,
                    Path::until(Path::atom(hold), Path::atom(goal), bounds.clone()).into(),
                )
            }
        };
        // Without the input's labels, the property that was asked is an error in the output, and not another number.
        let property = &mut model.properties[index];
        property.formula = asked.around(operator);
        property.labels = property.atoms().map(|_| None).collect();
    }
    model.drop_unused_rewards();
    model
}

/// The variable that keeps the count of a bound in step with the clock.
struct Pad {
    symbol: Term,
    /// The steps of a round, or `None` for a bound on a reward.
    round: Option<i64>,
    /// Its value from a jump on, if the clock jumps.
    over: Option<Term>,
}

impl Pad {
    fn new(context: &mut Context, model: &mut Model, timed: &Timed, plan: &Plan, name: &str) -> Option<Self> {
        let amounts = || timed.ticks().map(Term::interval).filter(|amount| amount.as_point() != Some(IDLE));
        let longest = amounts().filter_map(|amount| amount.high).fold(1, i64::max);
        let (round, [low, high, start]) = match plan.padded() {
            Some((round, start)) => (Some(round), [1 - round, (round * longest - 1).max(start).max(1), start]),
            None if plan.lengths.is_some() => return None,
            None => (None, [0, longest, 1]),
        };
        let over = amounts().any(|amount| !amount.at_least(0)).then_some(high + 1);
        let name = format!("{name}_{}", if round.is_some() { "pad" } else { "due" });
        let symbol = declare(context, model, &name, Type::Int, [low, over.unwrap_or(high), start].map(Some)).symbol;
        Some(Self { symbol, round, over: over.map(Term::int) })
    }

    /// What a cut earns of the clock's reward.
    fn owed(&self, timed: &Timed) -> Term {
        let all = &timed.span + &Term::int(1);
        self.over.iter().fold(self.symbol.clone(), |owed, over| Term::ite(&self.symbol.equals(over), &all, &owed))
    }

    /// Its update in a step with this tick. Only a step from a cut ticks.
    fn after(&self, tick: &Term, cut: &Term) -> Update {
        let value = match self.round {
            Some(round) => &(&self.symbol + &(&Term::int(round) * tick)) - &Term::int(1),
            None => Term::ite(cut, tick, &self.symbol),
        };
        let value = self.over.iter().fold(value, |value, over| {
            let is_over = tick.equals(&Term::int(JUMP)).or(&self.symbol.equals(over));
            Term::ite(&is_over, over, &Term::apply(Operator::Min, &[value, over - &Term::int(1)]))
        });
        Update::new([(self.symbol.symbols()[0], value)])
    }

    /// Lets the keeper take part in each step, and update this variable. Under a bound on steps, a path that only idles
    /// is lost anyway.
    fn count_steps(&self, model: &mut Model, timed: &Timed, cut: &Term) {
        let (action, zeros) = (model.fresh_action(), vec![Term::int(0); model.rewards.len()]);
        let (tick, is_idle) =
            (|branch: &Branch| branch.update.get(timed.tick).cloned(), |tick: &Term| tick.as_i64() == Some(IDLE));
        let is_counted = |command: &&mut Command| {
            self.round.is_none()
                || !command.branches.iter().any(|branch| tick(branch).is_some_and(|tick| is_idle(&tick)))
        };
        for (index, module) in model.modules.iter_mut().enumerate().filter(|(index, _)| *index != timed.keeper) {
            let silent = module.commands.iter_mut().filter(|command| command.action.is_none()).filter(is_counted);
            if silent.map(|command| command.action = Some(action)).count() > 0 {
                model.syncs.push(Sync {
                    name: module.name.clone(),
                    parts: vec![(index, action)],
                    rewards: zeros.clone(),
                });
            }
        }
        let mut joins = false;
        for sync in model.syncs.iter_mut().filter(|sync| sync.parts.iter().all(|(module, _)| *module != timed.keeper)) {
            sync.parts.push((timed.keeper, action));
            sync.parts.sort();
            joins = true;
        }
        let commands = &mut model.modules[timed.keeper].commands;
        commands.extend(joins.then(|| Command { action: Some(action), ..Command::idle(Term::bool(true), zeros) }));
        for command in commands.iter_mut().filter(is_counted) {
            for branch in &mut command.branches {
                let amount = tick(branch).filter(|tick| !is_idle(tick)).unwrap_or(Term::int(0));
                branch.update = branch.update.beside(&self.after(&amount, cut));
            }
        }
    }
}

/// Adds a reward that no step earns, and returns its index.
fn add_reward(model: &mut Model, name: &str, state: Term) -> usize {
    let names = (0..).map(|number| if number == 0 { name.into() } else { format!("{name}{number}") });
    let name = names.into_iter().find(|name| model.rewards.iter().all(|reward| reward.name != *name));
    model.add_reward(&name.unwrap_or_default(), state)
}
