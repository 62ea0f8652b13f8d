//! The model so far, and the steps that led to it. Every step is checked, applied, validated and logged here.

use std::borrow::Cow;
use std::sync::Arc;

use crate::graph::module::Local;
use crate::graph::validate::validate;
use crate::graph::{Context, Graph, Limits, Refusal, Stage, Work, emit};
use crate::model::{Model, WeightLimits};
use crate::passes::declaration::{Call, Outcome, Run, Syntax};
use crate::passes::eliminate::Eliminations;
use crate::passes::open::{self, Filling};
use crate::passes::{Pass, Step, protect};
use crate::progress::Progress;
use crate::term::SymbolId;

/// The part of a session that a strategy clones to look ahead. All drafts of a session share its [`Context`].
#[derive(Clone)]
pub struct Draft {
    /// The network. Once there is a graph, the graph holds the behaviour of one module or of all.
    model: Arc<Model>,
    /// The model that `open` or `fill` made, once one of them has replaced the input's declarations.
    declared: Option<Arc<Model>>,
    /// Between `open` and `fill`, the values that were set aside.
    filling: Option<Arc<Filling>>,
    work: Work,
    pub limits: Limits,
    pub without: Arc<[Pass]>,
    log: Vec<(Step, usize)>,
}

impl Draft {
    pub fn new(model: Model, without: &[Pass]) -> Self {
        let limits =
            Limits { edges: usize::MAX, conditional: false, transitions: usize::MAX, weights: WeightLimits::NONE };
        Self {
            model: Arc::new(model),
            declared: None,
            filling: None,
            work: Work::Network,
            limits,
            without: without.into(),
            log: Vec::new(),
        }
    }

    /// Takes a step, and returns how many things it changed. A refusal leaves the draft as it was.
    pub fn take(&mut self, context: &mut Context, mut step: Step) -> Outcome {
        self.admit(context, &step)?;
        if step.action.syntax == Syntax::Variables && step.arguments.variables.is_empty() {
            return Err(Refusal::Unused);
        }
        let mut call = Call { arguments: &mut step.arguments, limits: self.limits };
        let outcome = step.action.runs.iter().find_map(|run| self.apply(context, run, &mut call));
        let count = outcome.unwrap_or(Err(Refusal::WrongStage))?;
        let is_logged = count > 0 || !step.action.counts_all_changes;
        self.conclude(step, count, is_logged);
        Ok(count)
    }

    /// Takes a step if it is allowed. Returns whether it changed something.
    pub fn attempt(&mut self, context: &mut Context, step: Step) -> bool {
        self.take(context, step).is_ok_and(|count| count > 0)
    }

    /// Takes a step that a user asked for: with the step's own limit on size, and after `flatten` if it needs a graph.
    pub fn take_on_request(&mut self, context: &mut Context, step: Step) -> Outcome {
        self.limits.transitions = step.action.max_transitions;
        let takes_flat = step.action.runs.iter().any(|run| matches!(run, Run::Flat(_) | Run::Graph(_)));
        match self.take(context, step.clone()) {
            Err(Refusal::WrongStage) if takes_flat && self.stage() == Stage::Network => {
                let mut flat = self.clone();
                flat.take(context, Step::flatten())?;
                let count = flat.take(context, step)?;
                *self = flat;
                Ok(count)
            }
            outcome => outcome,
        }
    }

    /// Lets `choose` plan and apply eliminations one by one. They are logged as one step, and their number is returned.
    pub fn eliminate(
        &mut self,
        context: &mut Context,
        choose: impl FnOnce(&mut Context, &mut Eliminations<'_>),
    ) -> Outcome {
        let step = Step::new(Pass::Eliminate);
        self.admit(context, &step)?;
        let mut run = match &mut self.work {
            Work::Network => return Err(Refusal::WrongStage),
            Work::Module(Local { graph, role }) => Eliminations::new(graph, Some((role, &self.model)), self.limits),
            Work::Flat(graph) => Eliminations::new(graph, None, self.limits),
        };
        choose(context, &mut run);
        let done = run.finish();
        self.conclude(step.at(done.iter().map(|id| id.0)), done.len(), !done.is_empty());
        Ok(done.len())
    }

    /// Refuses a step whose pass is off or that keeps too little, and every step once the work is cancelled.
    fn admit(&self, context: &mut Context, step: &Step) -> Result<(), Refusal> {
        context.redeclare(self.declared());
        if step.pass().is_some_and(|pass| !pass.is_on(&self.without)) {
            return Err(Refusal::TurnedOff);
        }
        context.admit(step.keeps())?;
        let budget = Some(context.budget()).filter(|budget| *budget < u64::MAX);
        context.monitor.report(Progress::Reducing { work: context.work(), budget }).map_err(|_| Refusal::OverBudget)
    }

    /// `None` if `run` is for another stage.
    fn apply(&mut self, context: &mut Context, run: &Run, call: &mut Call) -> Option<Outcome> {
        let is_network = self.stage() == Stage::Network;
        match run {
            Run::Network(run) => is_network.then(|| run(context, Arc::make_mut(&mut self.model), call)),
            Run::Opening(run) => is_network.then(|| {
                let (work, count) = run(context, &self.model, call)?;
                self.work = work;
                Ok(count)
            }),
            Run::Reopening(run) => {
                let Work::Flat(graph) = &self.work else { return None };
                Some(run(context, &self.model, graph, call).map(|(work, count)| {
                    self.work = work;
                    count
                }))
            }
            Run::Module(run) => {
                let Work::Module(local) = &mut self.work else { return None };
                Some(run(context, &self.model, local, call))
            }
            Run::Flat(run) => {
                let Work::Flat(graph) = &mut self.work else { return None };
                Some(run(context, graph, call))
            }
            Run::Graph(run) => self.work.graph_mut().map(|graph| run(context, graph, call)),
            Run::Closing(run) => {
                let Work::Module(local) = &self.work else { return None };
                run(context, Arc::make_mut(&mut self.model), local);
                self.work = Work::Network;
                Some(Ok(1))
            }
            Run::Setting(run) => {
                self.limits = run(call);
                Some(Ok(1))
            }
            Run::Open => self.is_untouched().then(|| {
                let (model, filling) = open::open(&self.model, &call.arguments.constants)?;
                self.start_from(context, model, Some(Arc::new(filling)));
                Ok(call.arguments.constants.len())
            }),
            Run::Fill => self.filling.is_some().then(|| {
                let model = self.to_model(context);
                self.start_from(context, model, None);
                Ok(0)
            }),
        }
    }

    fn start_from(&mut self, context: &mut Context, model: Model, filling: Option<Arc<Filling>>) {
        (self.model, self.work, self.filling) = (Arc::new(model), Work::Network, filling);
        self.declared = Some(self.model.clone());
        context.redeclare(self.declared());
    }

    /// The model whose variables and constants the next step speaks of, if that is not the input.
    pub fn declared(&self) -> Option<&Arc<Model>> {
        self.declared.as_ref()
    }

    /// What a step may name: all that is declared, even if a step has removed it, and what steps have added since.
    pub fn known<'a>(&'a self, input: &'a Model) -> Cow<'a, Model> {
        let mut known = Cow::Borrowed(self.declared().map_or(input, |model| &**model));
        for variable in &self.model.variables {
            if known.variable(variable.id()).is_none() {
                let variables = &mut known.to_mut().variables;
                variables.retain(|other| other.symbol.to_string() != variable.symbol.to_string());
                variables.push(variable.clone());
            }
        }
        for module in &self.model.modules {
            if known.modules.iter().all(|other| other.name != module.name) {
                known.to_mut().modules.push(module.clone());
            }
        }
        known
    }

    /// Whether constants that have values are being treated as open.
    pub fn is_open(&self) -> bool {
        self.filling.is_some()
    }

    /// Renumbers the locations, validates the graph in a debug build, and logs the step.
    fn conclude(&mut self, step: Step, count: usize, is_logged: bool) {
        let is_module = self.stage() == Stage::Module;
        if let Some(graph) = self.work.graph_mut() {
            graph.trim();
            debug_assert_eq!(validate(graph, self.model.rewards.len(), is_module), Ok(()), "after `{step}`");
        }
        self.log.extend(is_logged.then_some((step, count)));
    }

    /// The steps taken, each with how many things it changed.
    pub fn log(&self) -> &[(Step, usize)] {
        &self.log
    }

    /// Whether the steps so far have at most set limits.
    pub fn is_untouched(&self) -> bool {
        self.log.iter().all(|(step, _)| step.is_setting())
    }

    pub fn network(&self) -> &Model {
        &self.model
    }

    pub fn stage(&self) -> Stage {
        self.work.stage()
    }

    pub fn is_flat(&self) -> bool {
        self.stage() == Stage::Flat
    }

    pub fn graph(&self) -> Option<&Graph> {
        self.work.graph()
    }

    /// The number of the graph's transitions, or 0 without a graph.
    pub fn transitions(&self) -> usize {
        self.graph().iter().flat_map(|graph| graph.edges()).map(|edge| edge.transitions.len()).sum()
    }

    /// Whether a variable may be unfolded at this stage.
    pub fn owns(&self, id: SymbolId) -> bool {
        !matches!(&self.work, Work::Module(local) if !local.role.owned.contains(id))
    }

    /// The model that the steps have led to, with the values of all constants that have one.
    pub fn to_model(&self, context: &mut Context) -> Model {
        let mut model = self.to_open_model(context);
        let Some((filling, open)) = self.filling.as_ref().zip(self.declared()) else { return model };
        protect::protect_constants(context, open, &mut model);
        filling.fill(model)
    }

    /// The same without the values that `open` has set aside.
    pub fn to_open_model(&self, context: &mut Context) -> Model {
        context.redeclare(self.declared());
        let mut model = match &self.work {
            Work::Network => (*self.model).clone(),
            Work::Module(local) => {
                let mut model = (*self.model).clone();
                local.close(context, &mut model);
                model
            }
            Work::Flat(graph) => emit::emit(context, graph, &self.model),
        };
        model.origin.forget_text();
        model
    }
}
