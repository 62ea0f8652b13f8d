//! Replaces the members of a group by a counter for each local state: Donaldson and Miller's generic representatives.
//!
//! A command *names* the members that it assigns or singles out, and must treat the others alike. It is rewritten once
//! for each way to place the named members in local states. Of all the states with the same counts, the share in which
//! they are placed so is a quotient of falling factorials. Those states are bisimilar, so each has the average of their
//! steps, and that share is the weight of the rewritten command.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::broadcast::{self, Listeners};
use super::census::Census;
use super::counted::{binomial, falling, with_counts};
use super::local::{self, LocalStates};
use super::members::{Content, Members, content};
use super::{check_size, joint};
use crate::algebra::Rational;
use crate::graph::{Context, Refusal};
use crate::model::{Branch, Command, Model, Trail, Update, Variable};
use crate::term::{SymbolId, Term, Type};

/// A command may single out this many members that it does not assign.
const MAX_SINGLED_OUT: usize = 3;

pub fn count(context: &mut Context, model: &Model, members: &Members, limit: usize) -> Result<Model, Refusal> {
    let is_concerned = |c: &Command| c.writes().any(|id| members.own(id)) || c.terms().any(|t| members.occur_in(t));
    let (joints, mut rest) = joint::separate(model, is_concerned);
    let mut steps: Vec<(Vec<Command>, Option<Listeners>)> = Vec::new();
    for mut joint in joints {
        let listeners = Listeners::take_from(&mut joint, members);
        steps.push((joint.commands(context, &Term::bool(true), limit)?, listeners));
    }
    let states = local_states(context, members, &steps, limit)?;
    let counters = counters(context, model, members, &states);
    let symbols: Vec<Term> = counters.iter().map(|counter| counter.symbol.clone()).collect();
    let (anonymous, placed) = ((0..members.len()).collect(), vec![0; states.len()]);
    let census = Census { members, states: &states, counters: &symbols, anonymous, placed, values: Update::default() };

    rest.model.variables.retain(|variable| !members.own(variable.id()));
    observe_counts(&mut rest.model, &census)?;
    let mut counter = Counter { context, census, limit, branches: 0, shares: IndexMap::new() };
    // Copies of a command are rewritten once, which a large group needs.
    let mut distinct: IndexMap<Content, (Command, i64)> = IndexMap::new();
    for (commands, listeners) in &steps {
        for command in commands {
            if listeners.is_some() {
                counter.add(command, listeners.as_ref(), 1)?;
            } else {
                let command = with_written_first(members, command);
                distinct.entry(content(&command)).or_insert((command, 0)).1 += 1;
            }
        }
    }
    distinct.values().try_for_each(|(command, copies)| counter.add(command, None, *copies))?;
    let commands = counter.weighted_commands(model)?;

    rest.model.variables.extend(counters.iter().cloned());
    rest.model.remarks.push(format!("The variables count_... count {} by their values.", members.description()));
    let counted = rest.with(commands, limit)?;
    counters.into_iter().for_each(|counter| context.declare(counter));
    Ok(counted)
}

fn local_states(
    context: &mut Context,
    members: &Members,
    steps: &[(Vec<Command>, Option<Listeners>)],
    limit: usize,
) -> Result<LocalStates, Refusal> {
    let leading = steps.iter().flat_map(|(commands, _)| commands).filter(|c| members.written_by(c).contains(&0));
    let listening = steps.iter().flat_map(|(_, listeners)| listeners).flat_map(Listeners::responses);
    let commands: Vec<(usize, &Command)> = leading.map(|command| (0, command)).chain(listening).collect();
    local::reachable(context, members, &commands, limit)
}

/// A counter for each local state, named after its values.
fn counters(context: &Context, model: &Model, members: &Members, states: &LocalStates) -> Vec<Variable> {
    let first = model.fresh_id().max(context.fresh_id());
    let mut names: BTreeSet<String> = model.symbols().map(Term::to_string).collect();
    let all = Term::int(members.len() as i64);
    let counter = |(index, state): (usize, &Vec<Term>)| {
        let values: Vec<String> = state.iter().map(|value| value.to_string().replace('-', "minus")).collect();
        let mut name = format!("count_{}", values.join("_"));
        while !names.insert(name.clone()) {
            name.push('_');
        }
        let initial = if index == 0 { all.clone() } else { Term::int(0) };
        let id = SymbolId(first.0 + index as u32);
        Variable::new(id, &name, Type::Int, Some(Term::int(0)), Some(all.clone()), Some(initial))
    };
    states.iter().enumerate().map(counter).collect()
}

/// Rewrites the atoms and the state rewards, which are the only terms about members that are left in the model.
fn observe_counts(model: &mut Model, census: &Census) -> Result<(), Refusal> {
    let mut is_counted = true;
    let mut counted = |term: &Term| {
        let Some(counted) = census.fold(term).or_else(|| census.by_cases(term)) else {
            is_counted = false;
            return term.clone();
        };
        // Counts that do not add up stand for no valuation of the input, so nothing is known of a value there.
        let otherwise = if term.ty() == Type::Bool { Term::bool(false) } else { Term::int(0) };
        if counted.is_total() || counted == *term {
            counted
        } else {
            Term::ite(&census.is_complete(), &counted, &otherwise)
        }
    };
    for reward in model.rewards.iter_mut().filter(|reward| census.members.occur_in(&reward.state)) {
        let state = counted(&reward.state);
        let is_harmless = state.interval().at_least(0);
        reward.state = if is_harmless { state } else { Term::ite(&census.is_complete(), &state, &Term::int(0)) };
    }
    model.map_terms(&mut counted);
    if is_counted { Ok(()) } else { Err(Refusal::NotCountable) }
}

/// The image of the command under a permutation that moves the members that it assigns to the front.
fn with_written_first(members: &Members, command: &Command) -> Command {
    let written = members.written_by(command);
    let order = written.iter().copied().chain((0..members.len()).filter(|member| !written.contains(member)));
    members.renamed(command, order.zip(0..))
}

struct Counter<'a> {
    context: &'a mut Context,
    /// With no member placed.
    census: Census<'a>,
    limit: usize,
    /// The number of branches in `shares`.
    branches: usize,
    /// Each command with the numbers of members that it places in each local state, and how often it is enabled for
    /// each set of such members, with the actions that it stands for.
    shares: IndexMap<(Content, Vec<i64>), (Rational, Trail)>,
}

impl<'a> Counter<'a> {
    /// Adds the steps that some copies of a command stand for. It names as few members as it can.
    fn add(&mut self, command: &Command, listeners: Option<&Listeners>, copies: i64) -> Result<(), Refusal> {
        let members = self.census.members;
        let mut choices = Vec::new();
        if let Some(listeners) = listeners {
            choices.push((0..members.len()).filter(|member| !listeners.members.contains(member)).collect());
        } else {
            let written = members.written_by(command);
            let read = &members.read_by(command.terms()) - &written;
            choices.push(written.clone());
            choices.extend(read.iter().map(|member| &written | &BTreeSet::from([*member])));
            choices.extend((2..=MAX_SINGLED_OUT).contains(&read.len()).then(|| &written | &read));
        }
        for named in choices.into_iter().map(Vec::from_iter) {
            let rewritten = match self.rewrite(command, &named, listeners) {
                Err(Refusal::NotCountable) => continue,
                other => other?,
            };
            let orders = falling(members.len() as i64, named.len() as i64);
            let own = &command.trail;
            for (command, placed, ways) in rewritten {
                let alike = placed.iter().fold(&ways * &copies.into(), |all, number| &all * &falling(*number, *number));
                let share = alike.checked_div(&orders).ok_or(Refusal::NotCountable)?;
                let (total, trail) = self.shares.entry((content(&command), placed)).or_insert_with(|| {
                    self.branches += command.branches.len();
                    (Rational::ZERO, Trail::default())
                });
                trail.add(own);
                *total = &*total + &share;
            }
            return check_size(self.context, self.branches, self.limit);
        }
        Err(Refusal::NotCountable)
    }

    /// The commands over the counters, each with the members that it places and the number of its copies.
    fn rewrite(
        &mut self,
        command: &Command,
        named: &[usize],
        listeners: Option<&Listeners>,
    ) -> Result<Vec<(Command, Vec<i64>, Rational)>, Refusal> {
        let mut rewritten = Vec::new();
        for (census, places, command) in self.placements(command, named)? {
            let reads_counts = command.terms().any(|term| census.members.occur_in(term));
            for counted in with_counts(self.context, &census, command, &places, self.limit)? {
                let needs_invariant = listeners.is_some() || (reads_counts && counted.may_be_ill_formed());
                let steps = match listeners {
                    Some(listeners) => broadcast::join(self.context, &census, counted, listeners, self.limit)?,
                    None => {
                        vec![(counted, (0..census.states.len()).map(|at| census.count(at)).collect(), Rational::ONE)]
                    }
                };
                for (counted, staying, ways) in steps {
                    let command = counted.into_command(&census, &staying, needs_invariant);
                    if !self.context.solver.refutes(&command.guard) {
                        rewritten.push((command, census.placed.clone(), ways));
                    }
                }
                check_size(self.context, rewritten.len(), self.limit)?;
            }
        }
        Ok(rewritten)
    }

    /// Each way to place the named members in which the command may be enabled, with what is left of the command.
    fn placements(&mut self, command: &Command, named: &[usize]) -> Result<Vec<Placement<'a>>, Refusal> {
        let mut placements = vec![(self.census.clone(), Vec::new(), command.clone())];
        for member in named {
            let mut longer = Vec::new();
            for (census, places, command) in &placements {
                for (index, state) in census.states.iter().enumerate() {
                    let Some(command) = local::placed(command, &census.members.placing(*member, state)) else {
                        continue;
                    };
                    longer.push((census.placing(*member, index), [&places[..], &[(*member, index)]].concat(), command));
                }
                check_size(self.context, longer.len(), self.limit)?;
            }
            placements = longer;
        }
        Ok(placements)
    }

    /// Gives each command its weight: not at all in an MDP, as a factor of the rates in a CTMC, and in a DTMC as the
    /// number of its copies that are enabled.
    fn weighted_commands(self, model: &Model) -> Result<Vec<Command>, Refusal> {
        let (mut commands, mut size) = (Vec::new(), 0);
        for (((guard, branches, rewards), placed), (share, trail)) in self.shares {
            let branches = branches.into_iter().map(|(update, probability)| Branch { probability, update }).collect();
            let mut command = Command { branches, trail, ..Command::idle(guard, rewards) };
            let places = self.census.counters.iter().zip(placed).filter(|(_, number)| *number > 0);
            let mut copies = vec![(command.guard.clone(), Rational::ONE)];
            if model.kind.has_rates() {
                let weight = places.fold(Term::number(share), |weight, (counter, number)| {
                    let factor = |at: i64| &(counter - &Term::int(at)) / &Term::int(at + 1);
                    (0..number).fold(weight, |weight, at| &weight * &factor(at))
                });
                command.branches.iter_mut().for_each(|branch| branch.probability = &branch.probability * &weight);
            } else if model.kind.shares_steps() {
                copies[0].1 = share;
                // A set of members is enabled by the copy whose bound is the place of the last of them in their state.
                for (counter, number) in places {
                    let lasts = (number..=self.census.members.len() as i64)
                        .map(|last| (Term::int(last).at_most(counter), binomial(last - 1, number - 1)));
                    let pairs = copies.iter().flat_map(|copy| lasts.clone().map(move |last| (copy, last)));
                    copies = pairs.map(|((guard, ways), (bound, sets))| (guard.and(&bound), ways * &sets)).collect();
                    copies.retain(|(guard, _)| !guard.is_false());
                    check_size(self.context, copies.len(), self.limit)?;
                }
            }
            for (guard, number) in copies {
                let number = number.to_i64().ok_or(if number.is_integer() {
                    Refusal::TooLarge
                } else {
                    Refusal::NotCountable
                })?;
                size = (number as usize).saturating_mul(command.branches.len().max(1)).saturating_add(size);
                check_size(self.context, size, self.limit)?;
                commands.extend(std::iter::repeat_n(Command { guard, ..command.clone() }, number as usize));
            }
        }
        Ok(commands)
    }
}

/// The census of the other members, each named member with its local state, and the command there.
type Placement<'a> = (Census<'a>, Vec<(usize, usize)>, Command);
