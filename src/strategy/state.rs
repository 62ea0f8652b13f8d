//! A reduction under way: the model so far, and the steps that led to it. Looking ahead is cloning one.

use std::rc::Rc;

use super::run::{Eliminations, Rule};
use super::step::{Pass, Places, Step};
use crate::graph::module::Local;
use crate::graph::{Context, Graph, Limits, LocationId, Refusal, emit, flatten};
use crate::model::Model;
use crate::passes::{contract, decide, invariants, merge, product, rescale, reset, slice, split, unfold};
use crate::term::{SymbolId, Term};

#[derive(Clone)]
pub struct State {
    /// The network. Once there is a graph, that holds the behaviour of one module or of all.
    model: Rc<Model>,
    stage: Stage,
    pub limits: Limits,
    without: Rc<[Pass]>,
    /// The steps taken, each with how many things it changed.
    pub trace: Vec<(Step, usize)>,
}

#[derive(Clone)]
enum Stage {
    Network,
    Module(Local),
    Flat(Graph),
}

impl Stage {
    fn graph(&self) -> Option<&Graph> {
        match self {
            Self::Network => None,
            Self::Module(Local { graph, .. }) | Self::Flat(graph) => Some(graph),
        }
    }
}

impl State {
    pub fn new(model: Model, without: &[Pass]) -> Self {
        let limits = Limits { edges: usize::MAX, conditional: false, transitions: usize::MAX };
        Self { model: Rc::new(model), stage: Stage::Network, limits, without: without.into(), trace: Vec::new() }
    }

    pub fn network(&self) -> &Model {
        &self.model
    }

    pub fn graph(&self) -> Option<&Graph> {
        self.stage.graph()
    }

    /// Those of the graph, or 0 without one.
    pub fn transitions(&self) -> usize {
        self.graph().iter().flat_map(|graph| graph.edges()).map(|edge| edge.transitions.len()).sum()
    }

    pub fn is_flat(&self) -> bool {
        matches!(self.stage, Stage::Flat(_))
    }

    /// Whether a variable may be unfolded at this stage.
    pub fn owns(&self, id: SymbolId) -> bool {
        !matches!(&self.stage, Stage::Module(local) if !local.role.owned.contains(id))
    }

    pub fn allows(&self, pass: Pass) -> bool {
        !self.without.iter().any(|off| *off == pass || pass.builds_on().contains(off))
    }

    /// The model that the steps have led to.
    pub fn to_model(&self, context: &Context) -> Model {
        match &self.stage {
            Stage::Network => (*self.model).clone(),
            Stage::Module(local) => {
                let mut model = (*self.model).clone();
                local.close(context, &mut model);
                model
            }
            Stage::Flat(graph) => emit::emit(context, graph, &self.model),
        }
    }

    /// Takes a step if it is allowed and changes something. Returns whether it did.
    pub fn attempt(&mut self, context: &mut Context, step: Step) -> bool {
        self.take(context, step).is_ok_and(|count| count > 0)
    }

    /// Takes a step, and returns how many things it changed. A refusal leaves the state as it was.
    pub fn take(&mut self, context: &mut Context, step: Step) -> Result<usize, Refusal> {
        if step.pass().is_some_and(|pass| !self.allows(pass)) {
            return Err(Refusal::TurnedOff);
        }
        let (model, limits) = (&self.model, self.limits);
        let count = match (&step, &mut self.stage) {
            (Step::Conditional(edges), _) => {
                self.limits = Limits { edges: *edges, conditional: true, ..limits };
                1
            }
            (Step::Constants, Stage::Network) => slice::fix_constants(Rc::make_mut(&mut self.model)),
            (Step::Slice, Stage::Network) => slice::slice(context, Rc::make_mut(&mut self.model)),
            (Step::Module(name), Stage::Network) => {
                let index = model.modules.iter().position(|module| module.name == *name).ok_or(Refusal::Unused)?;
                self.stage = Stage::Module(Local::open(context, model, index));
                1
            }
            (Step::Network, Stage::Module(local)) => {
                local.close(context, Rc::make_mut(&mut self.model));
                self.stage = Stage::Network;
                1
            }
            (Step::Flatten, Stage::Network) => {
                self.stage = Stage::Flat(flatten::flatten(context, model, limits.transitions)?);
                1
            }
            (Step::Product(variables), Stage::Network) => {
                self.stage = Stage::Flat(product::product(context, model, &ids(variables), limits)?);
                variables.len()
            }
            (Step::Unfold(variables), Stage::Module(local)) => {
                unfold::unfold_module(context, model, local, &ids(variables), limits)?;
                variables.len()
            }
            (Step::Unfold(variables), Stage::Flat(graph)) => {
                *graph = unfold::unfold(context, graph, &ids(variables), limits)?;
                variables.len()
            }
            (Step::SplitGoals, Stage::Flat(graph)) => split::split_goals(context, graph, limits)?,
            (Step::Split(predicate, places), Stage::Flat(graph)) => {
                let chosen =
                    places.as_ref().map_or_else(|| graph.ids().collect(), |places| select(context, graph, places));
                split::split_at(context, graph, predicate, &chosen, limits)?
            }
            (Step::Fuse, Stage::Flat(graph)) => split::split_passages(context, graph, limits)?,
            (Step::Rescale, Stage::Flat(graph)) => rescale::rescale(context, graph),
            (Step::Contract, Stage::Flat(graph)) => contract::contract(context, graph),
            (Step::Decide, Stage::Flat(graph)) => decide::decide(graph),
            (Step::Eliminate(places), Stage::Flat(graph) | Stage::Module(Local { graph, .. })) => {
                let chosen = select(context, graph, places);
                return self.eliminate_all(context, &chosen);
            }
            (_, Stage::Flat(graph) | Stage::Module(Local { graph, .. })) => match step {
                Step::Invariants => invariants::invariants(context, graph),
                Step::Reset | Step::Slice => reset::reset(context, graph),
                Step::Merge => merge::merge(context, graph),
                _ => return Err(Refusal::WrongStage),
            },
            _ => return Err(Refusal::WrongStage),
        };
        if let Stage::Flat(graph) | Stage::Module(Local { graph, .. }) = &mut self.stage {
            graph.trim();
        }
        if let Some(graph) = self.graph().filter(|_| cfg!(debug_assertions)) {
            assert_eq!(
                crate::graph::validate::validate(graph, self.model.rewards.len(), !self.is_flat()),
                Ok(()),
                "{step}"
            );
        }
        if count > 0 || step.may_act_uncounted() {
            self.trace.push((step, count));
        }
        Ok(count)
    }

    fn eliminate_all(&mut self, context: &mut Context, chosen: &[LocationId]) -> Result<usize, Refusal> {
        let mut next = self.clone();
        let mut run = next.eliminations().ok_or(Refusal::WrongStage)?;
        for &id in chosen {
            let plan = run.plan(context, id)?;
            run.apply(plan);
        }
        let count = run.finish();
        if count == 0 {
            return Err(Refusal::NoSuchLocation);
        }
        *self = next;
        Ok(count)
    }

    /// Starts a run of eliminations, during which the locations keep their numbers.
    pub fn eliminations(&mut self) -> Option<Eliminations<'_>> {
        let (graph, rule) = match &mut self.stage {
            _ if self.without.contains(&Pass::Eliminate) => return None,
            Stage::Network => return None,
            Stage::Module(Local { graph, role }) => (graph, Rule::Module(role, &self.model)),
            Stage::Flat(graph) => {
                let dead_end = graph.dead_end();
                (graph, Rule::Flat(dead_end))
            }
        };
        Some(Eliminations::new(graph, rule, self.limits, &mut self.trace))
    }
}

fn ids(variables: &[Term]) -> Vec<SymbolId> {
    variables.iter().filter_map(Term::id).collect()
}

fn select(context: &mut Context, graph: &Graph, places: &Places) -> Vec<LocationId> {
    match places {
        Places::Numbered(ids) => ids.clone(),
        Places::Where(condition) => {
            graph.ids().filter(|id| context.solver.proves(&graph[*id].stands_for(), condition)).collect()
        }
    }
}
