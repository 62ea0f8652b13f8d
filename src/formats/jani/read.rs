//! Turns a JANI model into a [`Model`]. Locations become variables, and transient variables are written out.

use indexmap::{IndexMap, IndexSet};

use super::automaton::{self, Edge, Locations};
use super::expression::{declaration, expression, wrapped};
use super::json::{self, Json, Value};
use super::names::{Frame, Within};
use super::transient::{Transient, Transients};
use super::{ASSUMPTIONS, property};
use crate::formats::declare::{self, Origins};
use crate::formats::identifiers::Identifiers;
use crate::formats::options::ReadOptions;
use crate::formats::properties::{self, Context, Request, RewardRef};
use crate::formats::scope::{Constant, Scope, declared_twice, without_variables};
use crate::model::{ActionId, Branch, Command, Module, Sync, Update, Variable};
use crate::syntax::{Expr, Names, Source, Span, Typed, choices, lower_as};
use crate::term::{SymbolId, Term, Type};
use crate::{Kind, Model, Result};

pub fn read(source: &Source, options: &ReadOptions) -> Result<Model> {
    let file = json::parse(source)?;
    let mut model = declare::empty_model(kind(&file)?, source);
    let request = Request::new(options);
    let property_file = request.file()?;
    let automata = instances(&file)?;
    let constants = file.list("constants")?.iter().map(constant).collect::<Result<Vec<_>>>()?;
    let locals = automata.iter().map(|automaton| Ok(1 + automaton.list("variables")?.len())).sum::<Result<usize>>()?;
    let mut reader = Reader {
        scope: Scope::new(options, file.list("variables")?.len() + locals),
        global: Frame::new(&file)?,
        identifiers: Identifiers::new(&[]),
        transients: Transients::default(),
        in_state: Update::default(),
        rewards: IndexMap::new(),
    };
    for constant in &constants {
        reader.scope.add_constant(constant, Type::Int)?;
        reader.identifiers.reserve(constant.name);
    }
    model.constants = reader.scope.open.clone();
    reader.add_network(&file, &automata, &Origins::new(source), &mut model)?;
    let embedded = file.list("properties")?.iter().map(|json| property::entry(json, model.kind));
    let chosen = request.choose(&property_file, &embedded.collect::<Result<Vec<_>>>()?)?;
    property_file.declare(&mut reader.scope)?;
    properties::lower_all(&chosen, &property_file.labels, &mut reader, &mut model)?;
    model.map_terms(&mut |term| reader.in_state.wp(term));
    let stated = file.list(ASSUMPTIONS)?.iter().map(expression).collect::<Result<Vec<_>>>()?;
    declare::finish(model, &stated, &mut reader.scope)
}

fn kind(file: &Json) -> Result<Kind> {
    let kind = file.need("type").map_err(|error| error.help("a JANI model has a \"type\", such as \"dtmc\""))?;
    match kind.text()? {
        "dtmc" => Ok(Kind::Dtmc),
        "mdp" => Ok(Kind::Mdp),
        "ctmc" => Ok(Kind::Ctmc),
        other => Err(declare::unsupported_kind(other, kind.span)
            .unwrap_or_else(|| kind.span.error("unknown type of model").help("pleat reads dtmc, mdp and ctmc"))),
    }
}

/// The automaton of each element of the system.
fn instances<'a>(file: &'a Json<'a>) -> Result<Vec<&'a Json<'a>>> {
    let named = file.list("automata")?.iter().map(|automaton| Ok((automaton.word("name")?, automaton)));
    let by_name = named.collect::<Result<IndexMap<_, _>>>()?;
    let system = file.need("system")?;
    if system.list("elements")?.is_empty() {
        return Err(system.span.error("the system has no elements").help("list its automata under \"elements\""));
    }
    let instance = |element: &'a Json<'a>| {
        if let [first, ..] = element.list("input-enable")? {
            return Err(first.span.error("input-enabled actions are not supported").help("add the loops as edges"));
        }
        let name = element.word("automaton")?;
        let help = || choices(name, "automata", by_name.keys().copied());
        by_name.get(name).copied().ok_or_else(|| element.span.error(format!("unknown automaton `{name}`")).help(help()))
    };
    system.list("elements")?.iter().map(instance).collect()
}

fn constant<'a>(json: &'a Json<'a>) -> Result<Constant<'a>> {
    let (name, value) = (json.need("name")?, json.get("value").map(expression).transpose()?);
    Ok(Constant { name: name.text()?, span: name.span, ty: Some(declaration(json)?.ty), value })
}

struct Reader<'a> {
    scope: Scope<'a>,
    global: Frame<'a>,
    identifiers: Identifiers,
    transients: Transients<'a>,
    /// Gives each transient variable the value that it has in a state.
    in_state: Update,
    rewards: IndexMap<(Term, bool, bool), usize>,
}

impl<'a> Reader<'a> {
    fn add_network(
        &mut self,
        file: &'a Json<'a>,
        automata: &[&'a Json<'a>],
        origins: &Origins,
        model: &mut Model,
    ) -> Result<()> {
        for variable in file.list("variables")? {
            let name = variable.need("name")?;
            self.scope.reserve(name.text()?, name.span)?;
            let meaning = self.declare(variable, "", &Frame::default(), model)?;
            self.scope.define(name.text()?, meaning);
        }
        let (mut edges, mut restrictions) = (Vec::new(), Vec::new());
        let mut module_names = Identifiers::new(&[]);
        for automaton in automata {
            let name = module_names.fresh(automaton.word("name")?);
            edges.push(self.add_automaton(automaton, name, model, &mut restrictions)?);
        }
        self.in_state = self.transients.in_state(file.span)?;
        if let Some(condition) = wrapped(file, "restrict-initial")? {
            restrictions.push((lower_as(&condition, Type::Bool, self)?, condition.span));
        }
        for (condition, span) in restrictions {
            declare::restrict_initial(model, &self.in_state.wp(&condition), span)?;
        }
        self.add_steps(file.need("system")?, edges, origins, model)
    }

    fn declare(&mut self, json: &'a Json<'a>, owner: &str, frame: &Frame<'a>, model: &mut Model) -> Result<Typed> {
        let (name, declared) = (json.word("name")?, declaration(json)?);
        let id = model.variables.len() + self.transients.by_id.len();
        let shown =
            if self.identifiers.has(name) && !owner.is_empty() { format!("{owner}_{name}") } else { name.into() };
        let shown = self.identifiers.fresh(&shown);
        let names = &mut Within::new(&mut self.scope, frame, &self.global);
        if json.is_true("transient") {
            let missing = || json.span.error("a transient variable needs an initial value").help("give it one");
            let initial = declared.initial.as_ref().ok_or_else(missing)?;
            let initial = without_variables(lower_as(initial, declared.ty, names)?, json.span)?;
            let symbol = Variable::new(SymbolId(id as u32), &shown, declared.ty, None, None, None).symbol;
            self.transients
                .by_id
                .insert(SymbolId(id as u32), Transient { name, symbol: symbol.clone(), initial, cases: Vec::new() });
            return Ok((symbol, declared.ty));
        }
        if declared.ty == Type::Real {
            return Err(json
                .span
                .error("variables of type real are not supported")
                .help("make it an integer, or transient"));
        }
        let variable = declared.variable(id, &shown, json.span, names)?;
        let meaning = (variable.symbol.clone(), declared.ty);
        model.variables.push(variable);
        Ok(meaning)
    }

    /// Adds a module without commands, and returns the edges.
    fn add_automaton(
        &mut self,
        json: &'a Json<'a>,
        name: String,
        model: &mut Model,
        restrictions: &mut Vec<(Term, Span<'a>)>,
    ) -> Result<Vec<Edge<'a>>> {
        let mut locations = Locations { by_name: IndexMap::new(), variable: None };
        for location in json.list("locations")? {
            if locations.by_name.insert(location.word("name")?, location).is_some() {
                return Err(declared_twice(location.word("name")?, location.span));
            }
        }
        if locations.by_name.len() > 1 {
            let id = SymbolId((model.variables.len() + self.transients.by_id.len()) as u32);
            let (shown, last) =
                (self.identifiers.fresh(&format!("{name}_at")), Term::int(locations.by_name.len() as i64 - 1));
            let mut variable = Variable::new(id, &shown, Type::Int, Some(Term::int(0)), Some(last), None);
            variable.legend = locations.by_name.keys().map(|name| (*name).into()).collect();
            locations.variable = Some(variable.symbol.clone());
            model.variables.push(variable);
        }
        let starts = json.list("initial-locations")?.iter().map(|start| Ok(locations.at(&locations.number(start)?)));
        restrictions.push((Term::any(starts.collect::<Result<Vec<_>>>()?), json.span));
        let mut frame = Frame::new(json)?;
        for variable in json.list("variables")? {
            let meaning = self.declare(variable, &name, &frame, model)?;
            if frame.variables.insert(variable.word("name")?, meaning).is_some() {
                return Err(declared_twice(variable.word("name")?, variable.span));
            }
        }
        self.scope.charge(json.list("edges")?.len() + locations.by_name.len(), json.span)?;
        let names = &mut Within::new(&mut self.scope, &frame, &self.global);
        if let Some(condition) = wrapped(json, "restrict-initial")? {
            restrictions.push((lower_as(&condition, Type::Bool, names)?, condition.span));
        }
        for (number, location) in locations.by_name.values().enumerate() {
            for assignment in location.list("transient-values")? {
                let (id, value) = automaton::assigned(assignment, names)?;
                let lasting =
                    || assignment.span.error("a location sets only transient variables").help("assign it on an edge");
                self.transients
                    .by_id
                    .get_mut(&id)
                    .ok_or_else(lasting)?
                    .cases
                    .push((locations.at(&Term::int(number as i64)), value));
            }
        }
        model.modules.push(Module {
            name,
            commands: Vec::new(),
            location: locations.variable.as_ref().and_then(Term::id),
        });
        json.list("edges")?.iter().map(|edge| Edge::read(edge, model.kind, &locations, names)).collect()
    }

    fn add_steps(
        &mut self,
        system: &'a Json<'a>,
        edges: Vec<Vec<Edge<'a>>>,
        origins: &Origins,
        model: &mut Model,
    ) -> Result<()> {
        let mut actions: IndexSet<(usize, &str)> = IndexSet::new();
        let is_alone = edges.len() == 1 && system.list("syncs")?.is_empty();
        let mut joint = vec![Vec::new(); edges.len()];
        for vector in system.list("syncs")? {
            let entries = vector.list("synchronise")?;
            let named = entries.iter().enumerate().filter(|(_, entry)| !matches!(entry.value, Value::Null));
            let parts = named.map(|(module, entry)| Ok((module, entry.text()?))).collect::<Result<Vec<_>>>()?;
            if entries.len() != edges.len() || parts.is_empty() {
                let help = "give an action or null for each element of the system, and at least one action";
                return Err(vector.span.error("this synchronisation does not fit the system").help(help));
            }
            let offered =
                |&(module, action): &(usize, &str)| edges[module].iter().filter(|e| e.action == Some(action)).collect();
            let offers: Vec<Vec<&Edge>> = parts.iter().map(offered).collect();
            if automaton::levels_interact(&offers) {
                joint[parts[0].0].append(&mut automaton::joint(&offers, vector.span)?);
                continue;
            }
            let name = vector.get("result").and_then(Json::as_text).unwrap_or(parts[0].1).into();
            let parts = parts.into_iter().map(|part| (part.0, ActionId(actions.insert_full(part).0 as u32)));
            model.syncs.push(Sync { name, parts: parts.collect(), rewards: Vec::new() });
        }
        for (index, (own, joint)) in edges.iter().zip(&joint).enumerate() {
            self.transients.effects.push(Vec::new());
            for edge in own.iter().chain(joint) {
                // An edge whose action is in no synchronisation is never taken, unless its automaton is all there is.
                let Some(action) = edge
                    .action
                    .filter(|_| !is_alone)
                    .map_or(Some(None), |name| actions.get_index_of(&(index, name)).map(Some))
                else {
                    continue;
                };
                let (mut branches, mut effects) = (Vec::new(), Vec::new());
                for destination in &edge.destinations {
                    let mut update = destination.update()?;
                    let mut effect = update.clone();
                    update.retain(|id| !self.transients.by_id.contains_key(&id));
                    effect.retain(|id| self.transients.by_id.contains_key(&id));
                    branches.push(Branch { probability: &edge.rate * &destination.probability, update });
                    effects.push((destination.probability.clone(), effect));
                }
                let (action, guard) = (action.map(|action| ActionId(action as u32)), edge.guard.clone());
                let command = Command { action, guard, branches, rewards: Vec::new(), origin: origins.of(edge.span) };
                model.modules[index].commands.push(command);
                self.transients.effects[index].push(effects);
            }
        }
        declare::check_joint_writes(model)
    }
}

impl Names for Reader<'_> {
    fn name(&mut self, name: &str, span: Span) -> Result<Typed> {
        self.scope.name(name, span)
    }

    fn is_model(&self) -> bool {
        true
    }

    fn call(&mut self, name: &str, arguments: &[Expr], span: Span) -> Result<Typed> {
        Within::new(&mut self.scope, &self.global, &self.global).call(name, arguments, span)
    }
}

impl Context for Reader<'_> {
    fn reward(&mut self, model: &mut Model, reward: &RewardRef, span: Span) -> Result<usize> {
        let key = if let RewardRef::Accumulated { value, on_steps, in_states } = reward {
            (lower_as(value, Type::Real, self)?, *on_steps, *in_states)
        } else {
            let numbers: Vec<_> =
                self.transients.by_id.values().filter(|transient| transient.symbol.ty() != Type::Bool).collect();
            let position = properties::find_reward(reward, numbers.iter().map(|number| number.name).collect(), span)?;
            (numbers[position].symbol.clone(), true, true)
        };
        if !self.rewards.contains_key(&key) {
            let (value, on_steps, in_states) = &key;
            let name = value.as_symbol().map_or("reward", |symbol| &symbol.name);
            let index = model.add_reward(name, if *in_states { value.clone() } else { Term::int(0) });
            if *on_steps {
                self.transients.earn_on_steps(value, index, model, span)?;
            }
            self.rewards.insert(key.clone(), index);
        }
        Ok(self.rewards[&key])
    }

    fn labels(&mut self) -> Result<Vec<(String, Term)>> {
        let conditions = self.transients.by_id.values().filter(|transient| transient.symbol.ty() == Type::Bool);
        Ok(conditions.map(|transient| (transient.name.into(), transient.symbol.clone())).collect())
    }
}
