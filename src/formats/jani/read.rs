//! Turns a JANI model into a [`Model`]. Locations become variables, and transient variables are written out.

use indexmap::{IndexMap, IndexSet};

use super::automaton::{self, Edge, Locations};
use super::expression::{declaration, dimensions, expression, wrapped};
use super::json::{self, Json};
use super::names::{Frame, Within};
use super::steps::Steps;
use super::transient::{Transient, Transients};
use super::{property, schema};
use crate::formats::declare::{self, Declaration, Origins};
use crate::formats::distribution::Rounded;
use crate::formats::identifiers::Identifiers;
use crate::formats::options::ReadOptions;
use crate::formats::properties::{self, Context, Request, Wanted};
use crate::formats::scope::{Constant, Scope, declared_twice, without_variables};
use crate::model::{Aspect, Module, Update, Variable};
use crate::syntax::{Difference, Expr, Names, Source, Span, Typed, Value, choices, lower_as};
use crate::term::{Relation, SymbolId, Term, Type};
use crate::{Kind, Model, Result};

/// The member that holds conditions on the constants, for the reader to take up again.
pub const ASSUMPTIONS: &str = "x-assumptions";

pub fn read(source: &Source, options: &ReadOptions) -> Result<Model> {
    let file = json::parse(source)?;
    let (kind, mut composed) = (kind(&file)?, IndexSet::new());
    schema::check(&file)?;
    // Only the rewards tell which vectors must be composed, and only the constants how many elements the arrays have.
    let mut room = 0;
    loop {
        let known = (composed.len(), room);
        let model = read_model(&file, declare::empty_model(kind, source), source, options, &mut composed, &mut room);
        if (composed.len(), room) == known {
            return model;
        }
    }
}

/// `composed` has the positions of the vectors to compose, and gains those that the rewards turn out to need.
/// `room` is the number of ids that are kept for the elements of arrays, and grows if they need more.
fn read_model(
    file: &Json,
    mut model: Model,
    source: &Source,
    options: &ReadOptions,
    composed: &mut IndexSet<usize>,
    room: &mut usize,
) -> Result<Model> {
    let request = Request::new(options);
    let property_file = request.file()?;
    let automata = instances(file)?;
    let constants = file.list("constants")?.iter().map(constant).collect::<Result<Vec<_>>>()?;
    let locals = automata.iter().map(|automaton| Ok(1 + automaton.list("variables")?.len())).sum::<Result<usize>>()?;
    let ids = file.list("variables")?.len() + locals + *room;
    let mut reader = Reader {
        scope: Scope::new(options, ids),
        ids,
        elements: IndexMap::new(),
        global: Frame::new(file)?,
        identifiers: Identifiers::new(&[]),
        transients: Transients::default(),
        numbers: Vec::new(),
        in_state: Update::default(),
        rewards: IndexMap::new(),
        steps: Steps::default(),
    };
    reader.steps.composed.clone_from(composed);
    for (constant, json) in constants.iter().zip(file.list("constants")?) {
        match dimensions(json) {
            0 => reader.scope.add_constant(constant, Type::Int)?,
            dimensions => reader.scope.add_array(constant, dimensions)?,
        }
        reader.identifiers.reserve(constant.name);
    }
    property_file.constants.iter().for_each(|constant| reader.identifiers.reserve(constant.name));
    model.constants = reader.scope.open.clone();
    file.list("constants")?.iter().try_for_each(|constant| reader.assume_bounds(constant, &mut model))?;
    let added = reader.add_network(file, &automata, &Origins::new(source), &mut model);
    *room += if reader.ids > ids { *room + reader.ids - ids } else { 0 };
    added?;
    let embedded = file.list("properties")?.iter().map(|json| property::entry(json, model.kind));
    let embedded = embedded.collect::<Result<Vec<_>>>()?;
    let chosen = request.choose(&property_file, &embedded)?;
    property_file.declare(&mut reader.scope)?;
    properties::lower_all(&chosen, &property_file, &embedded, &mut reader, &mut model)?;
    if reader.steps.averages
        && let Some(at) = model.properties.iter().position(|p| p.needs().contains(Aspect::PathRewards))
    {
        let message = "this needs the reward of each path, but a reward differs between the destinations of an edge";
        return Err(chosen[at].span.error(message).help("pleat keeps only their mean: earn it on a later edge"));
    }
    composed.clone_from(&reader.steps.composed);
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
        "ma" => Ok(Kind::Ma),
        other => Err(declare::unsupported_kind(other, kind.span)
            .unwrap_or_else(|| kind.span.error("unknown type of model").help("pleat reads dtmc, mdp, ctmc and ma"))),
    }
}

/// The automaton of each element of the system.
fn instances<'a>(file: &'a Json<'a>) -> Result<Vec<&'a Json<'a>>> {
    let mut by_name = IndexMap::new();
    for automaton in file.list("automata")? {
        if by_name.insert(automaton.word("name")?, automaton).is_some() {
            return Err(declared_twice(automaton.word("name")?, automaton.span));
        }
    }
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

/// The name by which step scripts know a variable or an automaton. Scripts that people have kept rely on it.
fn in_scripts(name: &str) -> String {
    let stem: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    let is_fit = stem.starts_with(|c: char| !c.is_ascii_digit()) && !stem.starts_with("endmodule");
    if is_fit { stem } else { format!("_{stem}") }
}

fn constant<'a>(json: &'a Json<'a>) -> Result<Constant<'a>> {
    let (name, value) = (json.need("name")?, json.get("value").map(expression).transpose()?);
    Ok(Constant { name: name.text()?, span: name.span, ty: Some(declaration(json)?.ty), value })
}

struct Reader<'a> {
    scope: Scope<'a>,
    /// The ids that variables may have, or those that they need if that is more.
    ids: usize,
    /// The elements of arrays, by the names that they have in the output.
    elements: IndexMap<String, Typed>,
    global: Frame<'a>,
    identifiers: Identifiers,
    transients: Transients<'a>,
    /// Those of them that are numbers.
    numbers: Vec<SymbolId>,
    /// Gives each transient variable the value that it has in a state.
    in_state: Update,
    rewards: IndexMap<(Term, bool, bool), usize>,
    steps: Steps,
}

impl<'a> Reader<'a> {
    /// The bounds in the type of a constant are assumptions, which its value must meet.
    fn assume_bounds(&mut self, constant: &'a Json<'a>, model: &mut Model) -> Result<()> {
        let (name, declared) = (constant.need("name")?, declaration(constant)?);
        for (bound, relation, side) in [(declared.low, Relation::Ge, "lower"), (declared.high, Relation::Le, "upper")] {
            let Some(bound) = bound else { continue };
            let (values, bound) = (self.scope.value(name.text()?, name.span)?, lower_as(&bound, Type::Real, self)?);
            for (value, _) in values.leaves() {
                let holds = value.compare(relation, &bound);
                if holds.is_false() || holds.is_undefined() {
                    let message =
                        format!("{}={value} is outside its type, whose {side} bound is {bound}", name.text()?);
                    return Err(name.span.error(message).help("give it a value within the bounds"));
                }
                model.assumptions.extend((!holds.is_true()).then_some(holds));
            }
        }
        Ok(())
    }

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
            self.scope.define_value(name.text()?, meaning);
        }
        let (mut edges, mut restrictions) = (Vec::new(), Vec::new());
        let mut module_names = Identifiers::new(&[]);
        for automaton in automata {
            let name = module_names.distinct(&in_scripts(automaton.word("name")?));
            edges.push(self.add_automaton(automaton, name, model, &mut restrictions)?);
        }
        self.in_state = self.transients.in_state(file.span)?;
        if let Some(condition) = wrapped(file, "restrict-initial")? {
            restrictions.push((lower_as(&condition, Type::Bool, self)?, condition.span));
        }
        for (condition, span) in restrictions {
            declare::restrict_initial(model, &self.in_state.wp(&condition), span)?;
        }
        let mut rounded = Rounded::default();
        for edge in edges.iter_mut().flatten() {
            let probabilities = edge.destinations.iter_mut().map(|destination| &mut destination.probability);
            rounded.scale(probabilities.collect(), || origins.of(edge.span));
        }
        model.remarks.extend(rounded.remark());
        self.steps.add(file.need("system")?, &edges, &self.transients, origins, model)
    }

    fn declare(&mut self, json: &'a Json<'a>, owner: &str, frame: &Frame<'a>, model: &mut Model) -> Result<Value> {
        let (name, mut declared, dimensions) = (json.word("name")?, declaration(json)?, dimensions(json));
        let is_taken = self.identifiers.has(name) || (dimensions > 0 && self.identifiers.has(&format!("{name}_0")));
        let shown = if is_taken && !owner.is_empty() { format!("{owner}_{name}") } else { name.into() };
        if dimensions == 0 && !json.flag("transient")? {
            return self.add_variable(json, &declared, &shown, None, frame, model).map(Value::Scalar);
        }
        let what = if dimensions == 0 { "a transient variable" } else { "an array" };
        let missing = || json.span.error(format!("{what} needs an initial value")).help("give it one");
        let initial = declared.initial.take().ok_or_else(missing)?;
        let initial =
            Within::new(&mut self.scope, frame, &self.global).declared(&initial, (declared.ty, dimensions))?;
        let mut names = initial.names(&shown).into_iter();
        self.reserve_ids(names.len(), json, model)?;
        initial.zip(&initial, json.span, &mut |(start, _), _| {
            let (shown, start) = (names.next().unwrap_or_default(), without_variables(start.clone(), json.span)?);
            let meaning = self.add_variable(json, &declared, &shown, Some(start), frame, model)?;
            self.elements.extend((dimensions > 0).then(|| (meaning.0.to_string(), meaning.clone())));
            Ok(meaning)
        })
    }

    /// The next id, if there is room for so many. Otherwise the model is read again, and the error is dropped.
    fn reserve_ids(&mut self, count: usize, json: &Json, model: &Model) -> Result<usize> {
        let (next, room) = (model.variables.len() + self.transients.by_id.len(), self.ids);
        self.ids = room.max(next + count);
        if self.ids > room { Err(json.span.error("there is no room for this variable")) } else { Ok(next) }
    }

    /// A scalar or one element. `start` is its initial value, unless the declaration has that.
    fn add_variable(
        &mut self,
        json: &'a Json<'a>,
        declared: &Declaration,
        shown: &str,
        start: Option<Term>,
        frame: &Frame<'a>,
        model: &mut Model,
    ) -> Result<Typed> {
        let (id, shown) = (self.reserve_ids(1, json, model)?, self.identifiers.distinct(&in_scripts(shown)));
        if let (Some(initial), true) = (start.clone(), json.flag("transient")?) {
            let symbol = Variable::new(SymbolId(id as u32), &shown, declared.ty, None, None, None).symbol;
            let transient = Transient { name: json.word("name")?, symbol: symbol.clone(), initial, cases: Vec::new() };
            self.transients.by_id.insert(SymbolId(id as u32), transient);
            self.numbers.extend(symbol.id().filter(|_| declared.ty != Type::Bool));
            return Ok((symbol, declared.ty));
        }
        if declared.ty == Type::Real {
            return Err(json
                .span
                .error("variables of type real are not supported")
                .help("make it an integer, or transient"));
        }
        let mut variable =
            declared.variable(id, &shown, json.span, &mut Within::new(&mut self.scope, frame, &self.global))?;
        if let Some(start) = start {
            if start.is_undefined() || variable.admits(&start).is_false() {
                let error = json.span.error(format!("the initial value {start} is outside the range of `{shown}`"));
                return Err(error.help("widen the range or change the value"));
            }
            variable.initial = Some(start);
        }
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
            let id = SymbolId(self.reserve_ids(1, json, model)? as u32);
            let (shown, last) =
                (self.identifiers.distinct(&format!("{name}_at")), Term::int(locations.by_name.len() as i64 - 1));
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
                let lasting =
                    || assignment.span.error("a location sets only transient variables").help("assign it on an edge");
                for set in automaton::assigned(assignment, &[], names)? {
                    let place = locations.at(&Term::int(number as i64)).and(&set.when);
                    self.transients.by_id.get_mut(&set.variable).ok_or_else(lasting)?.cases.push((place, set.value));
                }
            }
        }
        for edge in json.list("edges")? {
            for assignment in edge.list("assignments")? {
                let all = automaton::assigned(assignment, &[], names)?;
                if !all.iter().all(|set| self.transients.by_id.contains_key(&set.variable)) {
                    let help = "Storm would ignore this assignment; move it into each destination";
                    return Err(assignment.span.error("an edge itself sets only transient variables").help(help));
                }
            }
        }
        model.modules.push(Module {
            name,
            commands: Vec::new(),
            location: locations.variable.as_ref().and_then(Term::id),
        });
        let edges = json.list("edges")?.iter().map(|edge| Edge::read(edge, model.kind, &locations, names));
        Ok(edges.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}

impl Names for Reader<'_> {
    fn name(&mut self, name: &str, span: Span) -> Result<Typed> {
        self.scope.name(name, span).or_else(|error| self.elements.get(name).cloned().ok_or(error))
    }

    fn element(&mut self, expr: &Expr) -> Result<Typed> {
        Within::new(&mut self.scope, &self.global, &self.global).element(expr)
    }

    fn is_model(&self) -> bool {
        true
    }

    fn differs(&mut self, difference: Difference, span: Span) {
        self.scope.differs(difference, span);
    }

    fn call(&mut self, name: &str, arguments: &[Expr], span: Span) -> Result<Typed> {
        Within::new(&mut self.scope, &self.global, &self.global).call(name, arguments, span)
    }
}

impl Context for Reader<'_> {
    fn rewards(&self) -> Vec<String> {
        self.numbers.iter().map(|id| self.transients.by_id[id].name.into()).collect()
    }

    fn reward(&mut self, model: &mut Model, reward: Wanted) -> Result<usize> {
        let key = match reward {
            Wanted::Accumulated { value, on_steps, in_states } => {
                (lower_as(value, Type::Real, self)?, on_steps, in_states)
            }
            Wanted::Declared(position) => (self.transients.by_id[&self.numbers[position]].symbol.clone(), true, true),
        };
        if !self.rewards.contains_key(&key) {
            let (value, on_steps, in_states) = &key;
            let transient = value.id().and_then(|id| self.transients.by_id.get(&id)).map(|transient| transient.name);
            let name = transient.or(value.as_symbol().map(|symbol| &*symbol.name)).unwrap_or_default();
            let index = model.add_reward(name, if *in_states { value.clone() } else { Term::int(0) });
            if *on_steps {
                self.steps.earn(value, index, &self.transients, model);
            }
            self.rewards.insert(key.clone(), index);
        }
        Ok(self.rewards[&key])
    }

    fn labels(&mut self) -> Result<Vec<(String, Term)>> {
        let conditions = self.transients.by_id.values().filter(|transient| transient.symbol.ty() == Type::Bool);
        // An automaton's own variable does not hide one of the model or of an earlier automaton.
        let mut seen = IndexSet::new();
        let label = |transient: &Transient| match seen.insert(transient.name.to_string()) {
            true => (transient.name.into(), transient.symbol.clone()),
            false => (transient.symbol.to_string(), transient.symbol.clone()),
        };
        Ok(conditions.map(label).collect())
    }
}
