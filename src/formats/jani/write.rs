//! Prints a [legalised](crate::formats::legalise) model as JANI, with one declaration or edge on each line.
//!
//! All variables are global.
//! Rewards are transient variables. Those of states and of synchronisations are set by an automaton of their own.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::actions::Actions;
use super::control::Control;
use super::spell::{Speller, block, lines, list, object, quoted};
use super::{ASSUMPTIONS, query};
use crate::Model;
use crate::formats::identifiers::{Identifiers, renamings};
use crate::formats::legalise::Legal;
use crate::formats::properties::{Readers, notes};
use crate::formats::{header, sharing};
use crate::model::{ActionId, Branch, Command, Formula, Property, Variable};
use crate::term::{Term, Type};

/// A repeated subterm of this size becomes a function. Not every tool reads functions, so smaller ones are written out.
const SHARED_SIZE: usize = 2_000;

/// Storm names a label after each condition in a property, so a variable must not have the name of one of its own.
const RESERVED: &[&str] = &["init", "deadlock", "unexplored", "overlap_guards", "out_of_bounds"];

pub fn write(legal: &Legal) -> crate::Result<String> {
    let model = &legal.model;
    let mut names = Identifiers::new(RESERVED);
    let speller = Speller::new(names.name_symbols(model, |name| !name.starts_with("__")));
    let remarks = [header(model), renamings(model.symbols(), &speller.symbols), notes(model, Readers::Jani)].concat();
    let clocks = model.properties.iter().flat_map(Property::clocks).collect();
    let instants = model.properties.iter().flat_map(Property::instants).collect();
    let (controls, mut offered) = (Control::of_modules(model), vec![FxHashSet::default(); model.modules.len()]);
    model.syncs.iter().flat_map(|sync| &sync.parts).for_each(|(module, action)| offered[*module].extend([action]));
    let (accounts, paid, earners) = Default::default();
    let mut writer = Writer {
        model,
        speller,
        accounts,
        clocks,
        instants,
        paid,
        earners,
        controls,
        offered,
        actions: Actions::new(model),
    };
    writer.open_accounts(&mut names);
    let mut members = vec![("jani-version", "1".to_string()), ("name", quoted(&model.source))];
    members.push(("type", quoted(model.kind.keyword())));
    members.push(("metadata", object([("description", quoted(&remarks.join("\n")))])));
    let declarations = writer.declarations(&legal.declared);
    let properties = query::properties(model, &legal.formulas, &writer.accounts, &mut writer.speller)?;
    let assumptions: Vec<String> = model.assumptions.iter().map(|fact| writer.speller.term(fact)).collect();
    let functions = writer.functions(&mut names);
    let features = ["derived-operators", "functions", "state-exit-rewards", "multi-objective-properties"].into_iter();
    let has_multi = model.properties.iter().any(|property| matches!(property.formula, Formula::Multi(_)));
    let is_used = [true, !functions.is_empty(), !model.kind.has_time() && model.has_state_rewards(), has_multi];
    members.push(("features", list(features.zip(is_used).filter(|pair| pair.1).map(|pair| quoted(pair.0)))));
    members.extend(declarations);
    members.extend((!assumptions.is_empty()).then(|| (ASSUMPTIONS, lines(assumptions, 2))));
    members.extend((!functions.is_empty()).then(|| ("functions", lines(functions, 2))));
    members.push(("properties", lines(properties, 2)));
    members.extend(writer.network());
    Ok(block(members, 1) + "\n")
}

fn type_name(ty: Type) -> String {
    quoted(match ty {
        Type::Bool => "bool",
        Type::Int => "int",
        Type::Real => "real",
    })
}

struct Writer<'a> {
    model: &'a Model,
    speller: Speller,
    /// For each reward, its transient variables. The first serves states, synchronisations and silent edges.
    accounts: Vec<Vec<String>>,
    /// The rewards that a bound counts, and those that are read at an instant.
    clocks: FxHashSet<usize>,
    instants: FxHashSet<usize>,
    /// The accounts that have been assigned.
    paid: FxHashSet<String>,
    /// The modules whose synchronising commands earn. Each has its own variables, so that no two assign one at once.
    earners: Vec<usize>,
    /// For each module, its locations if it gets any, and its actions that some synchronisation uses.
    controls: Vec<Option<Control<'a>>>,
    offered: Vec<FxHashSet<ActionId>>,
    actions: Actions,
}

impl Writer<'_> {
    fn open_accounts(&mut self, names: &mut Identifiers) {
        let earns = |command: &Command| command.action.is_some() && command.rewards.iter().any(|r| !r.is_zero());
        let modules = &self.model.modules;
        self.earners = (0..modules.len()).filter(|index| modules[*index].commands.iter().any(earns)).collect();
        for reward in &self.model.rewards {
            let name = reward.title();
            self.accounts.push((0..=self.earners.len()).map(|_| names.fresh(name)).collect());
        }
    }

    fn declarations(&mut self, variables: &[Variable]) -> Vec<(&'static str, String)> {
        let model = self.model;
        let constants =
            model.constants.iter().map(|c| object([("name", self.speller.term(c)), ("type", type_name(c.ty()))]));
        let constants = lines(constants, 2);
        let mut variables: Vec<String> = variables.iter().map(|variable| self.variable(variable)).collect();
        variables.extend(self.accounts.iter().flatten().map(|name| {
            object([
                ("name", quoted(name)),
                ("type", type_name(Type::Real)),
                ("transient", "true".into()),
                ("initial-value", "0.0".into()),
            ])
        }));
        let initial = object([("exp", self.speller.term(&model.initial))]);
        vec![("constants", constants), ("variables", lines(variables, 2)), ("restrict-initial", initial)]
    }

    fn variable(&mut self, variable: &Variable) -> String {
        let mut term =
            |key: &'static str, term: &Option<Term>| term.as_ref().map(|term| (key, self.speller.term(term)));
        let bounds: Vec<_> =
            term("lower-bound", &variable.low).into_iter().chain(term("upper-bound", &variable.high)).collect();
        let initial = term("initial-value", &variable.initial);
        let base = type_name(variable.symbol.ty());
        let ty = if bounds.is_empty() {
            base
        } else {
            object([("kind", quoted("bounded")), ("base", base)].into_iter().chain(bounds))
        };
        object([("name", self.speller.term(&variable.symbol)), ("type", ty)].into_iter().chain(initial))
    }

    /// Declares the functions. Terms that are spelt from here on call them.
    fn functions(&mut self, names: &mut Identifiers) -> Vec<String> {
        let shared = sharing::shared(self.model.commands().flat_map(Command::terms), SHARED_SIZE);
        self.speller.functions = shared.iter().map(|term| (term.clone(), names.fresh("shared"))).collect();
        let declare = |term: &Term| {
            let name = quoted(&self.speller.functions[term]);
            object([
                ("name", name),
                ("type", type_name(term.ty())),
                ("parameters", "[]".into()),
                ("body", self.speller.body(term)),
            ])
        };
        shared.iter().map(declare).collect()
    }

    /// The actions, the automata and the system.
    fn network(&mut self) -> Vec<(&'static str, String)> {
        let model = self.model;
        let mut names = Identifiers::new(&[]);
        let mut elements: Vec<String> = model.modules.iter().map(|module| names.fresh(&module.name)).collect();
        let mut automata: Vec<String> =
            (0..elements.len()).map(|index| self.automaton(index, &elements[index])).collect();
        let named = self.actions.results.keys().chain(self.actions.parts.values());
        let mut actions: IndexSet<String> = named.cloned().collect();
        let (mut vectors, mut payments) = (Vec::new(), Vec::new());
        let earned: Vec<Term> = model.rewards.iter().map(|reward| reward.state.clone()).collect();
        let mut in_states = self.credits(&earned, 0).concat();
        // Storm refuses to look at a reward at an instant unless a location sets it.
        for index in (0..earned.len()).filter(|index| earned[*index].is_zero() && self.instants.contains(index)) {
            in_states.push(object([("ref", quoted(&self.accounts[index][0])), ("value", "0.0".into())]));
        }
        let has_payer = self.unpaid().is_some()
            || model.has_state_rewards()
            || model.syncs.iter().flat_map(|sync| &sync.rewards).any(|r| !r.is_zero());
        let nobody = vec!["null".to_string(); elements.len() + usize::from(has_payer)];
        for (sync, result) in model.syncs.iter().zip(self.actions.joint.clone()) {
            let mut entries = nobody.clone();
            sync.parts.iter().for_each(|(module, action)| entries[*module] = quoted(&self.actions.parts[action]));
            if sync.rewards.iter().any(|reward| !reward.is_zero()) {
                let action = self.actions.names.fresh(&format!("{result}_earns"));
                entries[elements.len()] = quoted(&action);
                let command = Command::idle(Term::bool(true), sync.rewards.clone());
                payments.extend(self.edges(&command, Some(&action), 0, None, 0));
                actions.insert(action);
            }
            vectors.push(object([("synchronise", list(entries)), ("result", quoted(&result))]));
        }
        for ((module, _), action) in &self.actions.alone {
            let mut entries = nobody.clone();
            entries[*module] = quoted(action);
            vectors.push(object([("synchronise", list(entries)), ("result", quoted(action))]));
        }
        if has_payer {
            let location = object([("name", quoted("l0")), ("transient-values", list(in_states))]);
            payments.extend(self.unpaid());
            let name = names.fresh("rewards");
            automata.push(automaton(&name, vec![location], 0, payments));
            elements.push(name);
        }
        let elements = list(elements.iter().map(|name| object([("automaton", quoted(name))])));
        vec![
            ("actions", list(actions.into_iter().map(|action| object([("name", quoted(&action))])))),
            ("automata", lines(automata, 2)),
            ("system", block(vec![("elements", elements), ("syncs", lines(vectors, 3))], 2)),
        ]
    }

    fn automaton(&mut self, index: usize, name: &str) -> String {
        let module = &self.model.modules[index];
        let account = self.earners.binary_search(&index).map_or(0, |at| at + 1);
        let offered = std::mem::take(&mut self.offered[index]);
        let commands =
            module.commands.iter().filter(|command| command.action.is_none_or(|action| offered.contains(&action)));
        let commands: Vec<_> = commands.map(|command| (command, self.actions.of(index, command).cloned())).collect();
        let Some(control) = self.controls[index].take() else {
            let edges = commands
                .iter()
                .flat_map(|(command, action)| self.edges(command, action.as_deref(), 0, None, account))
                .collect();
            return automaton(name, vec![object([("name", quoted("l0"))])], 0, edges);
        };
        let mut edges = vec![Vec::new(); control.values.len()];
        for (command, action) in commands {
            let only = command.fixes(control.variable.id()).and_then(|value| control.place(&value));
            for place in only.map_or(0..edges.len(), |place| place..place + 1) {
                if let Some(command) = command.at(control.variable.id(), &control.values[place]) {
                    edges[place].extend(self.edges(&command, action.as_deref(), place, Some(&control), account));
                }
            }
        }
        let locations = (0..edges.len()).map(|place| {
            let comment = control.variable.legend.get(place).map(|text| ("comment", quoted(text)));
            object([("name", quoted(&format!("l{place}")))].into_iter().chain(comment))
        });
        automaton(name, locations.collect(), control.start, edges.concat())
    }

    /// One edge, or in a CTMC one for each literal rate. Storm follows an edge whose rate is 0, but no destination
    /// whose probability is, so other rates become shares of their total.
    fn edges(
        &mut self,
        command: &Command,
        action: Option<&str>,
        place: usize,
        control: Option<&Control>,
        account: usize,
    ) -> Vec<String> {
        let has_rates = self.model.has_rates(command);
        let [on_edge, credits] = self.credits(&command.rewards, if command.action.is_some() { account } else { 0 });
        let is_split =
            self.model.kind.has_rates() && command.branches.iter().all(|branch| branch.probability.is_literal());
        let edge = |branches: &[Branch]| {
            let mut members = vec![("location", quoted(&format!("l{place}")))];
            members.extend(action.map(|action| ("action", quoted(action))));
            let rate = has_rates.then(|| Term::sum(branches.iter().map(|branch| branch.probability.clone())));
            // A rate can be 0 at one location. It has no shares and Storm refuses it, so the guard disables the edge.
            let is_off = rate.as_ref().is_some_and(Term::is_zero);
            let (guard, rate, branches) = match is_off {
                true => (Term::bool(false), Some(Term::int(1)), &branches[..1]),
                false => (command.guard.clone(), rate, branches),
            };
            members.extend(rate.as_ref().map(|rate| ("rate", object([("exp", self.speller.weight(rate))]))));
            members.push(("guard", object([("exp", self.speller.term(&guard))])));
            members.extend((!on_edge.is_empty()).then(|| ("assignments", list(on_edge.clone()))));
            let destinations = branches.iter().map(|branch| {
                let target = control
                    .and_then(|control| control.place(branch.update.get(control.variable.id())?))
                    .unwrap_or(place);
                let mut members = vec![("location", quoted(&format!("l{target}")))];
                let share = rate.as_ref().map_or(branch.probability.clone(), |rate| &branch.probability / rate);
                if !share.is_one() && !is_off {
                    members.push(("probability", object([("exp", self.speller.weight(&share))])));
                }
                let assignments = branch.update.iter().filter_map(|(id, value)| {
                    let variable = self.speller.term(&self.model.variable(id)?.symbol);
                    Some(object([("ref", variable), ("value", self.speller.term(value))]))
                });
                members.push(("assignments", list(assignments.chain(credits.iter().cloned()))));
                object(members)
            });
            members.push(("destinations", list(destinations)));
            object(members)
        };
        command.branches.chunks(if is_split { 1 } else { usize::MAX }).map(edge).collect()
    }

    /// Storm refuses a reward that nothing assigns, so an edge that is never taken assigns those.
    fn unpaid(&self) -> Option<String> {
        let mut assignments = [Vec::new(), Vec::new()];
        for (index, names) in self.accounts.iter().enumerate() {
            let unpaid = names.iter().filter(|name| !self.paid.contains(*name));
            assignments[self.site(index)]
                .extend(unpaid.map(|name| object([("ref", quoted(name)), ("value", "0".into())])));
        }
        let [on_edge, on_destination] = assignments;
        (!on_edge.is_empty() || !on_destination.is_empty()).then(|| {
            let mut edge = vec![("location", quoted("l0")), ("guard", object([("exp", "false".into())]))];
            edge.extend(self.model.kind.has_rates().then(|| ("rate", object([("exp", "1".into())]))));
            edge.extend((!on_edge.is_empty()).then(|| ("assignments", list(on_edge))));
            let destination = object([("location", quoted("l0")), ("assignments", list(on_destination))]);
            edge.push(("destinations", list([destination])));
            object(edge)
        })
    }

    /// Where a reward is assigned: 0 for the edge, and 1 for its destinations. The standard has only the latter, but
    /// Storm bounds no reward that is assigned there.
    fn site(&self, reward: usize) -> usize {
        usize::from(!self.clocks.contains(&reward))
    }

    /// The assignments that pay `rewards` into an account, by their [site](Writer::site).
    fn credits(&mut self, rewards: &[Term], account: usize) -> [Vec<String>; 2] {
        let mut credits = [Vec::new(), Vec::new()];
        for (index, reward) in rewards.iter().enumerate().filter(|(_, reward)| !reward.is_zero()) {
            let (name, site) = (&self.accounts[index][account], self.site(index));
            self.paid.insert(name.clone());
            credits[site].push(object([("ref", quoted(name)), ("value", self.speller.weight(reward))]));
        }
        credits
    }
}

fn automaton(name: &str, locations: Vec<String>, start: usize, edges: Vec<String>) -> String {
    let start = list([quoted(&format!("l{start}"))]);
    block(
        vec![
            ("name", quoted(name)),
            ("locations", lines(locations, 4)),
            ("initial-locations", start),
            ("edges", lines(edges, 4)),
        ],
        3,
    )
}
