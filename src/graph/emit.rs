//! Turns a graph back into a model with one module, whose variable `pc` numbers the locations.
//!
//! A variable that leaves the scope is set to its resting value, so each state of the graph is one state of the
//! model. Edges that are the same in several locations become one command.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::embed::restore_rates;
use super::{Context, Edge, Graph, Location, LocationId, View};
use crate::model::{ActionId, Branch, Command, Model, Module, Trail, Update, Variable};
use crate::term::{SymbolId, Term, Type};

/// The model that has the graph's behaviour, and the constants and properties of `original`.
pub fn emit(context: &Context, graph: &Graph, original: &Model) -> Model {
    let in_use = graph.variables();
    let mut variables: Vec<Variable> = original.variables.iter().filter(|v| in_use.contains(v.id())).cloned().collect();
    let last = Term::int(graph.locations.len() as i64 - 1);
    let name = (0..)
        .map(|n| if n == 0 { "pc".into() } else { format!("pc{n}") })
        .find(|name| original.symbols().all(|symbol| symbol.to_string() != *name));
    let mut pc =
        Variable::new(original.fresh_id(), &name.unwrap_or_default(), Type::Int, Some(Term::int(0)), Some(last), None);
    pc.legend = graph.locations.iter().map(describe).collect();
    let number = |id: LocationId| Term::int(id.0 as i64);
    let at = |id: LocationId| pc.symbol.equals(&number(id));
    let jump = |id: LocationId| vec![(pc.id(), number(id))];

    let mut model = Model { modules: Vec::new(), syncs: Vec::new(), ..original.clone() };
    let mut views = (0..original.observed_views().len()).map(|index| {
        let by_location = |term: fn(&View) -> &Term| {
            let groups = group(graph.ids().map(|id| (term(&graph[id].views[index]).clone(), at(id))));
            Term::any(groups.map(|(term, places)| places.and(&term)))
        };
        View { goal: by_location(|view| &view.goal), hold: by_location(|view| &view.hold) }
    });
    model.properties.iter_mut().for_each(|property| property.set_observed(&mut views));
    let mut commands = commands(context, graph, &at, &jump);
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
        model.rewards[index].state = state_reward(graph, index, &at);
        commands.iter_mut().for_each(|command| command.rewards[index] = Term::int(0));
    }
    let absorbing = Term::any(graph.ids().filter(|id| graph[*id].edges.is_empty()).map(at));
    if !absorbing.is_false() {
        commands.push(model.waiting(absorbing));
    }

    let mut start = None;
    if original.variables.iter().all(|variable| variable.initial.is_some()) {
        let choose = |otherwise: Option<Term>, (id, condition): &(LocationId, Term)| {
            Some(otherwise.map_or(number(*id), |otherwise| Term::ite(condition, &number(*id), &otherwise)))
        };
        start = graph.initial.iter().rev().fold(None, choose);
        model.initial = context.at_start(&original.initial);
    } else {
        model.initial = Term::any(graph.initial.iter().map(|(id, condition)| {
            let resting = variables.iter().filter(|v| v.initial.is_none() && !graph[*id].scope.contains(v.id()));
            Term::all(
                resting.map(|v| v.symbol.equals(&context.resting_value(v.id()))).chain([at(*id), condition.clone()]),
            )
        }));
    }
    let location = (graph.locations.len() > 1).then(|| pc.id());
    if location.is_some() {
        variables.push(Variable { initial: start, ..pc });
    }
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
fn state_reward(graph: &Graph, index: usize, at: &dyn Fn(LocationId) -> Term) -> Term {
    let earned = graph.ids().map(|id| {
        let values = group(graph[id].edges.iter().map(|edge| (edge.rewards[index].clone(), edge.guard.clone())));
        (values.fold(Term::int(0), |otherwise, (value, enabled)| Term::ite(&enabled, &value, &otherwise)), at(id))
    });
    Term::sum(group(earned).map(|(value, places)| Term::ite(&places, &value, &Term::int(0))))
}

/// The graph's edges as commands. `at` tests for a location, and `jump` gives the assignments that enter one.
pub fn commands(
    context: &Context,
    graph: &Graph,
    at: &dyn Fn(LocationId) -> Term,
    jump: &dyn Fn(LocationId) -> Vec<(SymbolId, Term)>,
) -> Vec<Command> {
    type Body = (Option<ActionId>, Term, Vec<Branch>, Vec<Term>);
    let body = |source: LocationId, edge: &Edge| -> Body {
        let here = jump(source);
        let branches = edge.transitions.iter().map(|transition| {
            let leaving = graph[source].scope.iter().filter(|id| !graph[transition.target].scope.contains(*id));
            let resets = leaving.map(|id| (id, context.resting_value(id)));
            let moves = jump(transition.target).into_iter().filter(|assignment| !here.contains(assignment));
            Branch {
                probability: transition.mass(),
                update: transition.update.beside(&Update::new(resets.chain(moves))),
            }
        });
        (edge.action, edge.guard.clone(), branches.collect(), edge.rewards.clone())
    };
    // Equal edges of one location count twice in a Markov chain, so the n-th copies are grouped with each other.
    let numbered = graph.ids().flat_map(|source| {
        let mut copies: FxHashMap<Body, usize> = FxHashMap::default();
        graph[source].edges.iter().map(move |edge| {
            let body = body(source, edge);
            let copy = *copies.entry(body.clone()).and_modify(|count| *count += 1).or_insert(0);
            ((body, copy), at(source), &edge.trail)
        })
    });
    let mut groups: IndexMap<_, (Vec<Term>, Trail), FxBuildHasher> = IndexMap::default();
    for (key, place, trail) in numbered {
        let group = groups.entry(key).or_default();
        group.0.push(place);
        group.1.add(trail);
    }
    let commands = groups.into_iter().map(|(((action, guard, branches, rewards), _), (places, trail))| Command {
        action,
        is_markovian: false,
        guard: Term::any(places).and(&guard),
        branches,
        rewards,
        origin: "".into(),
        trail,
    });
    commands.collect()
}

/// Each distinct key, with the disjunction of the conditions that came with it.
fn group<K: Eq + std::hash::Hash>(entries: impl Iterator<Item = (K, Term)>) -> impl Iterator<Item = (K, Term)> {
    let mut groups: IndexMap<K, Vec<Term>, FxBuildHasher> = IndexMap::default();
    entries.for_each(|(key, condition)| groups.entry(key).or_default().push(condition));
    groups.into_iter().map(|(key, conditions)| (key, Term::any(conditions)))
}

/// What a location stands for, in the original's terms.
pub fn describe(location: &Location) -> String {
    let is_final = location.edges.is_empty() && location.scope.iter().next().is_none();
    match () {
        () if location.is_dead_end() => "no goal can be reached any more".into(),
        () if is_final && location.views.iter().all(|view| view.goal.is_true()) => "the goal is reached".into(),
        () if location.merged > 0 => format!("{}, and {} that behave alike", label(location), location.merged),
        () => label(location),
    }
}

fn label(location: &Location) -> String {
    let text = location.stands_for().to_string();
    text.char_indices().nth(200).map_or(text.clone(), |(end, _)| format!("{}...", &text[..end]))
}
