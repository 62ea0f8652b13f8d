//! The model so far, and the steps that led to it. Every step is checked, applied, validated and logged here.

use std::borrow::Cow;
use std::sync::Arc;

use crate::graph::emit::Style;
use crate::graph::module::Local;
use crate::graph::validate::validate;
use crate::graph::{Allowance, Context, Facts, Graph, Limits, Refusal, Stage, Staged, emit};
use crate::model::{Group, Kind, Model, WeightLimits};
use crate::passes::declaration::{Action, Call, Outcome, Run, Syntax};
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
    facts: Arc<Facts>,
    /// The model that `open` or `fill` made, once one of them has replaced the input's declarations.
    declared: Option<Arc<Model>>,
    /// Between `open` and `fill`, the values that were set aside.
    filling: Option<Arc<Filling>>,
    staged: Staged,
    /// What the steps so far have set for the later ones.
    pub limits: Limits,
    pub without: Arc<[Pass]>,
    log: Vec<(Step, usize)>,
}

impl Draft {
    pub fn new(model: Model, without: &[Pass]) -> Self {
        let (weights, tables) = (WeightLimits::NONE, None);
        let limits = Limits { edges: usize::MAX, conditional: false, transitions: usize::MAX, weights, tables };
        Self {
            facts: Facts::of(&model).into(),
            model: Arc::new(model),
            declared: None,
            filling: None,
            staged: Staged::Network,
            limits,
            without: without.into(),
            log: Vec::new(),
        }
    }

    /// Takes a step, and returns how many things it changed. A refusal leaves the draft as it was.
    pub fn take(&mut self, context: &mut Context, mut step: Step, allowance: Allowance) -> Outcome {
        self.admit(context, &step, allowance.limit)?;
        if step.action.syntax == Syntax::Variables && step.arguments.variables.is_empty() {
            return Err(Refusal::Unused);
        }
        let mut call = Call {
            arguments: &mut step.arguments,
            limits: Limits { transitions: allowance.transitions, ..self.limits },
        };
        let outcome = context.within(allowance, |context| {
            step.action.runs.iter().find_map(|run| self.apply(context, step.action, run, &mut call))
        });
        let count = outcome.unwrap_or(Err(Refusal::WrongStage))?;
        let is_logged = count > 0 || !step.action.counts_all_changes;
        self.conclude(step, count, is_logged);
        Ok(count)
    }

    /// Takes a step if it is allowed. Returns whether it changed something.
    pub fn attempt(&mut self, context: &mut Context, step: Step, allowance: Allowance) -> bool {
        self.take(context, step, allowance).is_ok_and(|count| count > 0)
    }

    /// Takes a step that a user asked for: with the step's own limit on size, and after `flatten` if it needs a graph.
    pub fn take_on_request(&mut self, context: &mut Context, step: Step) -> Outcome {
        let allowance = Allowance::UNLIMITED.making(step.action.max_transitions);
        let takes_flat = step.action.runs.iter().any(|run| matches!(run, Run::Flat(_) | Run::Graph(_)));
        match self.take(context, step.clone(), allowance) {
            Err(Refusal::WrongStage) if takes_flat && self.stage() == Stage::Network => {
                let mut flat = self.clone();
                flat.take(context, Step::flatten(), allowance)?;
                let count = flat.take(context, step, allowance)?;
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
        allowance: Allowance,
        choose: impl FnOnce(&mut Context, &mut Eliminations<'_>),
    ) -> Outcome {
        let step = if self.model.keeps_sojourn() { Step::vanish() } else { Step::new(Pass::Eliminate) };
        self.admit(context, &step, allowance.limit)?;
        let mut run = match &mut self.staged {
            Staged::Network => return Err(Refusal::WrongStage),
            Staged::Module(Local { graph, role }) => {
                Eliminations::new(context, graph, Some((role, &self.model)), self.limits)
            }
            Staged::Flat(graph) => Eliminations::new(context, graph, None, self.limits),
        };
        context.within(allowance, |context| choose(context, &mut run));
        let done = run.finish();
        self.conclude(step.at(done.iter().map(|id| id.0)), done.len(), !done.is_empty());
        Ok(done.len())
    }

    /// Refuses a step whose pass is off or that keeps too little, and every step once the work is cancelled.
    fn admit(&self, context: &mut Context, step: &Step, limit: u64) -> Result<(), Refusal> {
        self.enter(context);
        if step.pass().is_some_and(|pass| !pass.is_on(&self.without)) {
            return Err(Refusal::TurnedOff);
        }
        context.admit(step.keeps())?;
        let budget = Some(limit).filter(|budget| *budget < u64::MAX).or(context.reported_limit);
        context.reported_limit = budget;
        context.monitor.report(Progress::Reducing { work: context.work(), budget }).map_err(|_| Refusal::OverBudget)
    }

    /// `None` if `run` is for another stage.
    fn apply(&mut self, context: &mut Context, action: &Action, run: &Run, call: &mut Call) -> Option<Outcome> {
        let is_network = self.stage() == Stage::Network;
        match run {
            Run::Network(_) | Run::Opening(_)
                if is_network && self.model.kind == Kind::Ma && !action.takes_automata =>
            {
                Some(Err(Refusal::Automaton))
            }
            Run::Network(run) => is_network.then(|| {
                let count = run(context, Arc::make_mut(&mut self.model), call)?;
                self.facts = Facts::of(&self.model).into();
                Ok(count)
            }),
            Run::Opening(run) => is_network.then(|| {
                let (staged, count) = run(context, &self.model, call)?;
                self.staged = staged;
                Ok(count)
            }),
            Run::Reopening(run) => {
                let Staged::Flat(graph) = &self.staged else { return None };
                Some(run(context, &self.model, graph, call).map(|(staged, count)| {
                    self.staged = staged;
                    count
                }))
            }
            Run::Module(run) => {
                let Staged::Module(local) = &mut self.staged else { return None };
                Some(run(context, &self.model, local, call))
            }
            Run::Flat(run) => {
                let Staged::Flat(graph) = &mut self.staged else { return None };
                Some(run(context, graph, call))
            }
            Run::Graph(run) => self.staged.graph_mut().map(|graph| run(context, graph, call)),
            Run::Program(prepare, run) => {
                let mut next = self.clone();
                let Staged::Flat(graph) = &mut next.staged else { return None };
                if let Err(refusal) = prepare(context, graph, call) {
                    return Some(Err(refusal));
                }
                let model = next.to_model(context, false);
                next.start_from(context, model, None);
                let outcome = run(context, Arc::make_mut(&mut next.model), call);
                if outcome.is_ok() {
                    *self = Self { facts: Facts::of(&next.model).into(), ..next };
                }
                self.enter(context);
                Some(outcome)
            }
            Run::Closing(run) => {
                let Staged::Module(local) = &self.staged else { return None };
                run(context, Arc::make_mut(&mut self.model), local);
                (self.staged, self.facts) = (Staged::Network, Facts::of(&self.model).into());
                Some(Ok(1))
            }
            Run::Setting(run) => {
                self.limits = Limits { transitions: usize::MAX, ..run(call) };
                Some(Ok(1))
            }
            Run::Open => self.is_untouched().then(|| {
                let (model, filling) = open::open(&self.model, &call.arguments.constants)?;
                self.start_from(context, model, Some(Arc::new(filling)));
                Ok(call.arguments.constants.len())
            }),
            Run::Fill => self.filling.is_some().then(|| {
                let model = self.to_model(context, false);
                self.start_from(context, model, None);
                Ok(0)
            }),
        }
    }

    fn start_from(&mut self, context: &mut Context, model: Model, filling: Option<Arc<Filling>>) {
        (self.model, self.staged, self.filling) = (Arc::new(model), Staged::Network, filling);
        (self.declared, self.facts) = (Some(self.model.clone()), Facts::of(&self.model).into());
        self.enter(context);
    }

    /// Makes the context that of this draft.
    fn enter(&self, context: &mut Context) {
        context.redeclare(self.declared());
        context.facts = self.facts.clone();
    }

    /// The symmetries of the network.
    pub fn symmetries(&self) -> &[Group] {
        self.facts.symmetries(&self.model)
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
        if let Some(graph) = self.staged.graph_mut() {
            graph.trim();
            debug_assert_eq!(
                validate(graph, self.model.rewards.len() + usize::from(self.model.keeps_sojourn()), is_module),
                Ok(()),
                "after `{step}`"
            );
        }
        self.log.extend(is_logged.then_some((step, count)));
    }

    /// The steps taken, each with how many things it changed.
    pub fn log(&self) -> &[(Step, usize)] {
        &self.log
    }

    pub fn has_taken(&self, pass: Pass) -> bool {
        self.log.iter().any(|(step, _)| step.pass() == Some(pass))
    }

    /// Whether the steps so far have at most set limits.
    pub fn is_untouched(&self) -> bool {
        self.log.iter().all(|(step, _)| step.is_setting())
    }

    pub fn network(&self) -> &Model {
        &self.model
    }

    pub fn stage(&self) -> Stage {
        self.staged.stage()
    }

    pub fn is_flat(&self) -> bool {
        self.stage() == Stage::Flat
    }

    pub fn graph(&self) -> Option<&Graph> {
        self.staged.graph()
    }

    /// The number of the graph's locations, or 0 without a graph.
    pub fn locations(&self) -> usize {
        self.graph().map_or(0, |graph| graph.locations.len())
    }

    /// The number of the graph's edges, or 0 without a graph.
    pub fn edges(&self) -> usize {
        self.graph().map_or(0, |graph| graph.edges().count())
    }

    /// The number of the graph's transitions, or 0 without a graph.
    pub fn transitions(&self) -> usize {
        self.graph().iter().flat_map(|graph| graph.edges()).map(|edge| edge.transitions.len()).sum()
    }

    /// Whether a variable may be unfolded at this stage.
    pub fn owns(&self, id: SymbolId) -> bool {
        !matches!(&self.staged, Staged::Module(local) if !local.role.owned.contains(id))
    }

    /// The model that the steps have led to, with the values of all constants that have one. `is_text` says that another
    /// tool is to build it.
    pub fn to_model(&self, context: &mut Context, is_text: bool) -> Model {
        let mut model = self.to_open_model(context, is_text);
        let Some((filling, open)) = self.filling.as_ref().zip(self.declared()) else { return model };
        protect::protect_constants(context, open, &mut model);
        filling.fill(model)
    }

    /// The [map](emit::map) from the input's states to those of [`Draft::to_model`]. After `fill` there is none.
    pub fn map(&self, context: &Context, model: &Model) -> Vec<String> {
        let is_filled = self.declared.is_some() && self.filling.is_none();
        if is_filled { Vec::new() } else { emit::map(context, self.graph().filter(|_| self.is_flat()), model) }
    }

    /// The model that the steps have led to, without the values that `open` has set aside.
    pub fn to_open_model(&self, context: &mut Context, is_text: bool) -> Model {
        self.enter(context);
        // PAYNT copies a command for each option of the holes in it.
        let style = if is_text && self.model.holes.is_empty() { Style::Text(self.limits.tables) } else { Style::Plain };
        let mut model = match &self.staged {
            Staged::Network => (*self.model).clone(),
            Staged::Module(local) => {
                let mut model = (*self.model).clone();
                local.close(context, &mut model);
                model
            }
            Staged::Flat(graph) => emit::emit(context, graph, &self.model, style),
        };
        model.origin.forget_text();
        model
    }
}

#[test]
fn the_needs_follow_a_property_that_a_step_rewrites() {
    fn read(property: &str) -> Model {
        let options = crate::ReadOptions { properties: vec![property.into()], ..Default::default() };
        Model::read(&crate::Source::new("", "dtmc module m s:[0..2]; [] s<2 -> (s'=s+1); endmodule"), &options).unwrap()
    }
    static BOUND: crate::passes::declaration::Action = crate::passes::declaration::Action {
        runs: &[Run::Network(|_, model, _| {
            Ok(std::mem::replace(&mut model.properties, read("P=? [F<=2 s=2]").properties).len())
        })],
        ..crate::passes::declaration::Action::DEFAULT
    };
    let (mut session, mut step) =
        (super::Session::new(&read("P=? [F s=2]"), &Default::default()).unwrap(), Step::label());
    step.action = &BOUND;
    assert_eq!(session.take(&step), Ok(Ok(1)));
    assert_eq!(session.take(&Step::new(Pass::Contract)), Ok(Err(Refusal::Loses(crate::Aspect::Steps))));
}
