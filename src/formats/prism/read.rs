//! Turns the tree of a PRISM model into a [`Model`]: copies modules, resolves names and checks types.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::copies::{Instance, instances};
use super::parse::{self, File, Rewards};
use super::{infer, sketch, system};
use crate::formats::declare::{self, Origins};
use crate::formats::distribution::Rounded;
use crate::formats::options::ReadOptions;
use crate::formats::properties::{self, Context, Request, Wanted};
use crate::formats::scope::{Renaming, Scope, declared_twice};
use crate::model::{ActionId, Branch, Command, Module, Sync};
use crate::syntax::{Difference, Names, Source, Span, Typed, lower_as, lower_assigned};
use crate::term::{SymbolId, Term, Type};
use crate::{Kind, Model, Result};

pub fn read(source: &Source, options: &ReadOptions) -> Result<Model> {
    let file = parse::file(source)?;
    let request = Request::new(options);
    let property_file = request.file()?;
    let instances = instances(&file)?;
    let count = file.globals.len() + instances.iter().map(|instance| instance.body.variables.len()).sum::<usize>();
    let mut reader = Reader {
        file: &file,
        scope: Scope::new(options, count),
        owners: FxHashMap::default(),
        step_labels: Vec::new(),
        rewards: FxHashMap::default(),
    };
    let mut model = declare::empty_model(file.kind.unwrap_or(Kind::Mdp), source);
    reader.declare_constants(&mut model)?;
    reader.declare_variables(&instances, &mut model)?;
    reader.check_definitions()?;
    reader.add_modules(&instances, &Origins::new(source), &mut model)?;
    if let Some(initial) = &file.initial {
        declare::restrict_initial(&mut model, &lower_as(initial, Type::Bool, &mut reader.scope)?, initial.span)?;
    }
    for hole in &file.holes {
        sketch::add_hole(&mut model, hole, &mut reader.scope)?;
    }
    let chosen = request.choose(&property_file, &[])?;
    property_file.declare(&mut reader.scope)?;
    properties::lower_all(&chosen, &property_file, &[], &mut reader, &mut model)?;
    let advice = |error| format!("The objective's relative error is not written. Give PAYNT --relative-error {error}.");
    model.remarks.extend(sketch::relative_error(&model).map(advice));
    declare::finish(model, &file.assumptions, &mut reader.scope)
}

struct Reader<'a> {
    file: &'a File<'a>,
    scope: Scope<'a>,
    /// For each variable's name: its id, its type, and its module unless it is global.
    owners: FxHashMap<&'a str, (SymbolId, Type, Option<&'a str>)>,
    /// For each of the model's syncs, the label that rewards know it by.
    step_labels: Vec<Option<&'a str>>,
    /// From the position of a reward in the file to its index in the model.
    rewards: FxHashMap<usize, usize>,
}

impl<'a> Reader<'a> {
    fn declare_constants(&mut self, model: &mut Model) -> Result<()> {
        let reals = infer::reals(self.file);
        for constant in &self.file.constants {
            let is_real = constant.ty.is_none() && reals.contains(constant.name);
            let open_before = self.scope.open.len();
            self.scope.add_constant(constant, if is_real { Type::Real } else { Type::Int })?;
            if is_real && self.scope.open.len() > open_before {
                model.remarks.push(format!("The constant {} has no type, and is read as a double.", constant.name));
            }
        }
        model.constants = self.scope.open.clone();
        self.file.holes.iter().for_each(|hole| sketch::declare_ends(hole, &mut self.scope));
        self.file.formulas.iter().try_for_each(|formula| self.scope.add_formula(formula))
    }

    fn declare_variables(&mut self, instances: &[Instance<'a>], model: &mut Model) -> Result<()> {
        for instance in instances.iter().filter(|instance| !instance.renaming.is_empty()) {
            self.scope.charge(instance.body.span.range().len() / 4, instance.name)?;
        }
        let globals = self.file.globals.iter().map(|variable| (variable, None));
        let locals = instances.iter().flat_map(|m| m.body.variables.iter().map(move |variable| (variable, Some(m))));
        let mut all: Vec<_> = globals.chain(locals).collect();
        all.sort_by_key(|((span, _), owner)| owner.map_or(*span, |owner| owner.name).range().start);
        let name =
            |span: &Span<'a>, owner: Option<&Instance<'a>>| owner.map_or(span.text(), |m| m.renamed(span.text()));
        for ((span, _), owner) in &all {
            let copy = owner.filter(|owner| !owner.renaming.is_empty());
            self.scope.reserve(name(span, *owner), copy.map_or(*span, |copy| copy.name))?;
        }
        for (id, ((span, declaration), owner)) in all.iter().enumerate() {
            self.scope.rename(owner.map_or(&Renaming::default(), |owner| &owner.renaming));
            let mut variable = declaration.variable(id, name(span, *owner), *span, &mut self.scope)?;
            match (&self.file.initial, &declaration.initial) {
                (Some(_), Some(own)) => {
                    let help = "move it into that block";
                    return Err(own
                        .span
                        .error("a model with `init ... endinit` takes no initial value here")
                        .help(help));
                }
                (None, None) if declaration.ty == Type::Bool => variable.initial = Some(Term::bool(false)),
                (None, None) => variable.initial = variable.low.clone().or(Some(Term::int(0))),
                _ => {}
            }
            self.scope.define(name(span, *owner), (variable.symbol.clone(), declaration.ty));
            self.owners.insert(name(span, *owner), (variable.id(), declaration.ty, owner.map(|m| m.name.text())));
            model.variables.push(variable);
        }
        self.scope.rename(&Renaming::default());
        Ok(())
    }

    /// A mistake is reported even in a definition that nothing uses, as PRISM does.
    fn check_definitions(&mut self) -> Result<()> {
        let constants = self.file.constants.iter().map(|constant| (constant.name, constant.span));
        for (name, span) in constants.chain(self.file.formulas.iter().map(|formula| (formula.name, formula.span))) {
            self.scope.name(name, span)?;
        }
        for item in self.file.rewards.iter().flat_map(|rewards| &rewards.items) {
            self.reward_item(item)?;
        }
        let (mut named, mut seen) = (self.file.rewards.iter().filter(|all| !all.name.is_empty()), IndexSet::new());
        named.find(|all| !seen.insert(all.name)).map_or(Ok(()), |all| Err(declared_twice(all.name, all.span)))
    }

    fn add_modules(&mut self, instances: &[Instance<'a>], origins: &Origins, model: &mut Model) -> Result<()> {
        let (mut actions, mut alphabets, mut rounded) = (IndexSet::new(), Vec::new(), Rounded::default());
        for instance in instances {
            self.scope.rename(&instance.renaming);
            let (mut commands, mut alphabet) = (Vec::new(), IndexSet::new());
            for command in &instance.body.commands {
                let label = command.action.map(|label| instance.renamed(label));
                alphabet.extend(label);
                let guard = lower_as(&command.guard, Type::Bool, &mut self.scope)?;
                let branches = command.branches.iter().map(|branch| self.branch(branch, instance));
                let mut branches = branches.collect::<Result<Vec<_>>>()?;
                let is_markovian = model.kind == Kind::Ma && command.span.text() == "<";
                if model.kind != Kind::Ctmc && !is_markovian {
                    let probabilities = branches.iter_mut().map(|branch| &mut branch.probability);
                    rounded.scale(probabilities.collect(), || origins.of(command.span));
                }
                commands.push(Command {
                    action: label.map(|label| ActionId(actions.insert_full(label).0 as u32)),
                    is_markovian,
                    guard,
                    branches,
                    rewards: Vec::new(),
                    origin: origins.of(command.span),
                    trail: Default::default(),
                });
            }
            model.modules.push(Module { name: instance.name.text().into(), commands, location: None });
            alphabets.push((instance.name.text(), alphabet));
        }
        self.scope.rename(&Renaming::default());
        model.remarks.extend(rounded.remark());
        for step in system::steps(&self.file.systems, &alphabets)? {
            let parts =
                step.parts.iter().map(|&(module, label)| (module, ActionId(actions.insert_full(label).0 as u32)));
            let name = step.label.unwrap_or(step.parts[0].1).into();
            model.syncs.push(Sync { name, parts: parts.collect(), rewards: Vec::new() });
            self.step_labels.push(step.label);
        }
        declare::check_joint_writes(model)
    }

    fn branch(&mut self, branch: &parse::Branch<'a>, instance: &Instance<'a>) -> Result<Branch> {
        let mut assignments = Vec::new();
        for (span, value) in &branch.assignments {
            let name = instance.renamed(span.text());
            let Some(&(id, ty, owner)) = self.owners.get(name) else {
                self.scope.name(span.text(), *span)?;
                return Err(span.error(format!("`{name}` is not a variable")).help("only variables can be assigned"));
            };
            if let Some(owner) = owner.filter(|owner| *owner != instance.name.text()) {
                let help = "a module assigns only its own variables and the global ones";
                return Err(span.error(format!("`{name}` belongs to the module `{owner}`")).help(help));
            }
            assignments.push((id, lower_assigned(value, ty, &mut self.scope)?, *span));
        }
        let update = declare::simultaneous(assignments)?;
        match &branch.probability {
            Some(weight) => Ok(Branch { probability: lower_as(weight, Type::Real, &mut self.scope)?, update }),
            None => Ok(Branch::certain(update)),
        }
    }

    fn reward_item(&mut self, item: &parse::RewardItem) -> Result<Term> {
        let guard = lower_as(&item.guard, Type::Bool, &mut self.scope)?;
        Ok(Term::ite(&guard, &lower_as(&item.value, Type::Real, &mut self.scope)?, &Term::int(0)))
    }

    fn add_reward(&mut self, rewards: &Rewards<'a>, model: &mut Model) -> Result<usize> {
        let mut items = FxHashMap::<_, Vec<Term>>::default();
        for item in &rewards.items {
            items.entry(item.action).or_default().push(self.reward_item(item)?);
        }
        let labels: IndexSet<&str> = rewards.items.iter().filter_map(|item| item.action.flatten()).collect();
        let offered: FxHashSet<&str> = self.step_labels.iter().flatten().copied().collect();
        for label in labels.into_iter().filter(|label| !offered.contains(label)) {
            model.remarks.push(format!("No step has the action {label}, so its reward is never earned."));
        }
        let earned = |action| Term::sum(items.get(&action).into_iter().flatten().cloned());
        let (index, unlabelled) = (model.add_reward(rewards.name, earned(None)), earned(Some(None)));
        let commands = model.modules.iter_mut().flat_map(|module| &mut module.commands);
        commands
            .filter(|command| command.action.is_none())
            .for_each(|command| command.rewards[index] = unlabelled.clone());
        for (sync, label) in model.syncs.iter_mut().zip(&self.step_labels) {
            sync.rewards[index] = earned(Some(*label));
        }
        Ok(index)
    }
}

impl Names for Reader<'_> {
    fn name(&mut self, name: &str, span: Span) -> Result<Typed> {
        self.scope.name(name, span)
    }

    fn is_model(&self) -> bool {
        true
    }

    fn differs(&mut self, difference: Difference, span: Span) {
        self.scope.differs(difference, span);
    }
}

impl Context for Reader<'_> {
    fn rewards(&self) -> Vec<String> {
        self.file.rewards.iter().map(|rewards| rewards.name.into()).collect()
    }

    fn reward(&mut self, model: &mut Model, reward: Wanted) -> Result<usize> {
        let (all, Wanted::Declared(position)) = (&self.file.rewards, reward) else {
            unreachable!("only a JANI model has properties in JANI")
        };
        if !self.rewards.contains_key(&position) {
            let index = self.add_reward(&all[position], model)?;
            self.rewards.insert(position, index);
        }
        Ok(self.rewards[&position])
    }

    fn labels(&mut self) -> Result<Vec<(String, Term)>> {
        let mut labels = IndexMap::new();
        for label in &self.file.labels {
            if labels.insert(label.name.into(), lower_as(&label.body, Type::Bool, &mut self.scope)?).is_some() {
                return Err(declared_twice(label.name, label.span));
            }
        }
        Ok(labels.into_iter().collect())
    }
}
