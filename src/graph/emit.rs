//! Turns a graph back into a model with one module, whose variable `pc` numbers the locations.
//!
//! A variable that leaves the scope is set to its resting value, so each state of the graph is one state of the
//! model. Edges that are the same in several locations become one command.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::embed::restore_rates;
use super::join::join_branches;
use super::numbering::Numbering;
use super::{Context, Edge, Graph, LocationId, View, tables};
use crate::model::{Branch, Command, Kind, Model, Module, Update, Variable};
use crate::term::{SymbolId, Term};

/// Whom a model is made for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// For pleat itself: a branch for each transition.
    Plain,
    /// For another tool: with few branches and assignments, and with [tables] if `pc` is given a radix.
    Text(Option<usize>),
}

/// The model that has the graph's behaviour, and the constants and properties of `original`.
pub fn emit(context: &mut Context, graph: &Graph, original: &Model, style: Style) -> Model {
    let in_use = graph.variables();
    let mut variables: Vec<Variable> = original.variables.iter().filter(|v| in_use.contains(v.id())).cloned().collect();
    // The rates of a Markov automaton are worked out again from its plain commands.
    let style = if original.kind == Kind::Ma { Style::Plain } else { style };
    let radix = if let Style::Text(radix) = style { radix } else { None };
    let order = if radix.is_some() { tables::order(graph) } else { graph.ids().collect() };
    let numbering = Numbering::new(graph, original, &order, radix.unwrap_or(usize::MAX));
    let at = |id: LocationId| numbering.at(id);
    let among = |ids: &[LocationId]| match radix {
        Some(_) => numbering.among(ids),
        None => Term::any(ids.iter().copied().map(at)),
    };

    let mut model = Model { modules: Vec::new(), syncs: Vec::new(), ..original.clone() };
    let mut views = (0..original.observed_views().len()).map(|index| {
        let by_location = |term: fn(&View) -> &Term| {
            let groups = group(graph.ids().map(|id| (term(&graph[id].views[index]).clone(), id)));
            // Digits past the last location are never reached, so a view that is the same everywhere need not test them.
            Term::any(
                groups.map(|(term, places)| if places.len() == order.len() { term } else { among(&places).and(&term) }),
            )
        };
        View { goal: by_location(|view| &view.goal), hold: by_location(|view| &view.hold) }
    });
    model.properties.iter_mut().for_each(|property| property.set_observed(&mut views));
    let jump = |id: LocationId| numbering.values(id);
    let own = edges(graph).map(|(source, edge)| {
        if style == Style::Plain {
            return (source, command(context, graph, source, edge, &jump));
        }
        let edge = join_branches(context, edge);
        (source, without_idle_assignments(command(context, graph, source, &edge, &jump)))
    });
    let mut commands = if radix.is_some() { tables::joined(&numbering, own) } else { joined(own, &among) };
    if original.keeps_sojourn() {
        commands.iter_mut().for_each(restore_rates);
    }
    model.rewards.iter_mut().for_each(|reward| reward.state = Term::int(0));
    if graph.kind.has_rates() {
        for (index, reward) in model.rewards.iter_mut().enumerate() {
            let rates = commands
                .iter_mut()
                .map(|c| Term::ite(&c.guard, &std::mem::replace(&mut c.rewards[index], Term::int(0)), &Term::int(0)));
            reward.state = Term::sum(rates);
        }
        commands.retain(|command| !command.branches.is_empty());
    }
    for index in (0..model.rewards.len()).filter(|index| !graph.kind.has_rates() && original.is_instant(*index)) {
        model.rewards[index].state = state_reward(graph, index, &among);
        commands.iter_mut().for_each(|command| command.rewards[index] = Term::int(0));
    }
    let absorbing = among(&Vec::from_iter(graph.ids().filter(|id| graph[*id].edges.is_empty())));
    if !absorbing.is_false() {
        commands.push(model.waiting(absorbing));
    }

    let mut digits = numbering.digits.clone();
    if original.variables.iter().all(|variable| variable.initial.is_some()) {
        for digit in &mut digits {
            let choose = |otherwise: Option<Term>, (id, condition): &(LocationId, Term)| {
                let value = Update::new(jump(*id)).wp(&digit.symbol);
                Some(otherwise.map_or(value.clone(), |otherwise| Term::ite(condition, &value, &otherwise)))
            };
            digit.initial = graph.initial.iter().rev().fold(None, choose);
        }
        model.initial = context.at_start(&original.initial);
    } else {
        model.initial = Term::any(graph.initial.iter().map(|(id, condition)| {
            let resting = variables.iter().filter(|v| v.initial.is_none() && !graph[*id].scope.contains(v.id()));
            Term::all(
                resting.map(|v| v.symbol.equals(&context.resting_value(v.id()))).chain([at(*id), condition.clone()]),
            )
        }));
    }
    let location = (graph.locations.len() > 1).then(|| digits[0].id());
    variables.extend(digits.into_iter().filter(|_| location.is_some()));
    let name = if let [only] = &original.modules[..] { only.name.clone() } else { "main".into() };
    Model { variables, modules: vec![Module { name, commands, location }], ..model }
}

/// Which states of the input are which of the `model` that was made of the graph, in lines such as `s=1 & x<N -> pc=2,
/// y=0`. The other variables keep their values. A state that no line has was skipped. Without a graph, none is.
pub fn map(context: &Context, graph: Option<&Graph>, model: &Model) -> Vec<String> {
    let Some(graph) = graph else { return vec!["true ->".into()] };
    let lines = graph.ids().flat_map(|id| {
        let value = |variable: &Variable| match model.modules[0].location {
            Some(pc) if pc == variable.id() => Term::int(id.0 as i64),
            _ => context.resting_value(variable.id()),
        };
        let fixed = model.variables.iter().filter(|variable| !graph[id].scope.contains(variable.id()));
        let fixed = Vec::from_iter(fixed.map(|variable| format!(" {}={}", variable.symbol, value(variable)))).join(",");
        // A sink that a pass has added stands for no state in particular.
        let labels = [&graph[id].label].into_iter().chain(&graph[id].aliases);
        let labels = labels.filter(move |label| !label.is_empty() || !graph[id].edges.is_empty());
        labels.map(move |label| format!("{} ->{fixed}", Term::all(label.iter().cloned())))
    });
    lines.collect()
}

/// What each state earns of a reward that only states earn. All edges that are enabled there carry that value.
fn state_reward(graph: &Graph, index: usize, among: &dyn Fn(&[LocationId]) -> Term) -> Term {
    let earned = graph.ids().map(|id| {
        let values = group(graph[id].edges.iter().map(|edge| (edge.rewards[index].clone(), edge.guard.clone())));
        (values.fold(Term::int(0), |otherwise, (value, guards)| Term::ite(&Term::any(guards), &value, &otherwise)), id)
    });
    Term::sum(group(earned).map(|(value, places)| Term::ite(&among(&places), &value, &Term::int(0))))
}

type Jump<'a> = &'a dyn Fn(LocationId) -> Vec<(SymbolId, Term)>;

/// The graph's edges as commands. `at` tests for a location, and `jump` gives the assignments that enter one.
pub fn commands(context: &Context, graph: &Graph, at: &dyn Fn(LocationId) -> Term, jump: Jump) -> Vec<Command> {
    let own = edges(graph).map(|(source, edge)| (source, command(context, graph, source, edge, jump)));
    joined(own, &|ids| Term::any(ids.iter().copied().map(at)))
}

fn edges(graph: &Graph) -> impl Iterator<Item = (LocationId, &Edge)> {
    graph.ids().flat_map(|source| graph[source].edges.iter().map(move |edge| (source, edge)))
}

/// The command of an edge, without the test for its location.
fn command(context: &Context, graph: &Graph, source: LocationId, edge: &Edge, jump: Jump) -> Command {
    let here = jump(source);
    let branches = edge.transitions.iter().map(|transition| {
        let leaving = graph[source].scope.iter().filter(|id| !graph[transition.target].scope.contains(*id));
        let resets = leaving.map(|id| (id, context.resting_value(id)));
        let moves = jump(transition.target).into_iter().filter(|assignment| !here.contains(assignment));
        Branch { probability: transition.mass(), update: transition.update.beside(&Update::new(resets.chain(moves))) }
    });
    let (action, trail) = (edge.action, edge.trail.clone());
    Command { action, branches: branches.collect(), trail, ..Command::idle(edge.guard.clone(), edge.rewards.clone()) }
}

/// Drops the assignments of a value that the guard has just tested for.
fn without_idle_assignments(mut command: Command) -> Command {
    let known = Update::new(command.writes().filter_map(|id| Some((id, command.fixes(id)?))));
    for update in command.branches.iter_mut().map(|branch| &mut branch.update) {
        *update =
            Update::new(update.iter().filter(|(id, own)| known.get(*id) != Some(own)).map(|(id, v)| (id, v.clone())));
    }
    command
}

/// Makes one command of those that are the same in several locations.
fn joined(own: impl Iterator<Item = (LocationId, Command)>, among: &dyn Fn(&[LocationId]) -> Term) -> Vec<Command> {
    let (mut groups, mut copies) = (IndexMap::<_, (Command, Vec<_>), FxBuildHasher>::default(), FxHashMap::default());
    for (source, command) in own {
        let body = (command.action, command.guard.clone(), command.branches.clone(), command.rewards.clone());
        // Equal edges of one location count twice in a Markov chain, so the n-th copies are grouped with each other.
        let copy = *copies.entry((source, body.clone())).and_modify(|count| *count += 1).or_insert(0);
        let trail = command.trail.clone();
        let (first, places) = groups.entry((body, copy)).or_insert((command, Vec::new()));
        first.trail.add(&trail);
        places.push(source);
    }
    groups.into_values().map(|(first, places)| Command { guard: among(&places).and(&first.guard), ..first }).collect()
}

/// Each distinct key, with all that came with it.
fn group<K: Eq + std::hash::Hash, V>(entries: impl Iterator<Item = (K, V)>) -> impl Iterator<Item = (K, Vec<V>)> {
    let mut groups: IndexMap<K, Vec<V>, FxBuildHasher> = IndexMap::default();
    entries.for_each(|(key, value)| groups.entry(key).or_default().push(value));
    groups.into_iter()
}
