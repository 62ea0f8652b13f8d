//! Reductions, in one call or step by step.

use std::sync::{Arc, Mutex, PoisonError};

use pleat::{CheckOptions, Format, Monitor, Pass, ReduceOptions, Reduction, Rules, Source, Strategy, Target};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::cli::report::report;
use crate::cli::rewriting::first_rules;
use crate::errors::{describe, exception};
use crate::model::{Explicit, File, Model, source};
use crate::work::interruptible;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    strategy: String,
    steps: Option<String>,
    target: Option<String>,
    effort: u32,
    memory: Option<usize>,
    graph_preserving: bool,
    fold_clocks: bool,
    for_policies: bool,
    without: Vec<String>,
    rules: Vec<File>,
    default_rules: bool,
    egraph_rounds: Option<u8>,
    egraph_nodes: Option<u16>,
    egraph_term_size: Option<u16>,
    egraph_cost: Option<String>,
}

impl Settings {
    pub fn options(&self) -> PyResult<ReduceOptions> {
        let mut options = ReduceOptions::default();
        options.strategy = match &self.steps {
            Some(script) => Strategy::Steps(Source::new("<steps>", script)),
            None => strategy(&self.strategy)?,
        };
        if !(1..=1000).contains(&self.effort) {
            return Err(PyValueError::new_err("effort goes from 1 to 1000"));
        }
        (options.effort, options.graph_preserving) = (self.effort, self.graph_preserving);
        (options.fold_clocks, options.for_policies) = (self.fold_clocks, self.for_policies);
        options.target = self.target.as_deref().map(target).transpose()?;
        options.memory = self.memory.map_or(options.memory, |megabytes| megabytes.saturating_mul(1 << 20));
        options.without = self.without.iter().map(|name| pass(name)).collect::<PyResult<_>>()?;
        options.rules = self.rules().map_err(exception)?;
        Ok(options)
    }

    pub fn rules(&self) -> pleat::Result<Rules> {
        let (sizes, cost) = ([self.egraph_nodes, self.egraph_term_size], self.egraph_cost.as_deref());
        let mut rules = first_rules(self.default_rules, self.egraph_rounds, sizes, cost)?;
        self.rules.iter().try_for_each(|file| rules.add(&source(file)?)).map(|()| rules)
    }

    /// The options for reducing and then for answering.
    pub fn for_answers(&self, exact: bool, max_states: Option<usize>) -> PyResult<(ReduceOptions, CheckOptions)> {
        let (reducing, mut options) = (self.options()?, CheckOptions::default());
        (options.exact, options.max_states) = (exact, max_states.unwrap_or(options.max_states));
        options.memory = self.memory.map_or(options.memory, |_| reducing.memory);
        Ok((reducing, options))
    }
}

fn strategy(name: &str) -> PyResult<Strategy> {
    match name {
        "auto" => Ok(Strategy::Auto),
        "paper" => Ok(Strategy::Paper),
        "none" => Ok(Strategy::None),
        _ => Err(PyValueError::new_err(format!("there is no strategy {name:?}: choose auto, paper or none"))),
    }
}

fn target(name: &str) -> PyResult<Target> {
    match name {
        "storm" => Ok(Target::Storm),
        "prism" => Ok(Target::Prism),
        "paynt" => Ok(Target::Paynt),
        _ => Err(PyValueError::new_err(format!("there is no target {name:?}: choose storm, prism or paynt"))),
    }
}

fn pass(name: &str) -> PyResult<Pass> {
    Pass::ALL.iter().copied().find(|pass| pass.name() == name).ok_or_else(|| {
        let all: Vec<&str> = Pass::ALL.iter().map(|pass| pass.name()).collect();
        PyValueError::new_err(format!("there is no pass {name:?}: choose among {}", all.join(", ")))
    })
}

/// The reduced model, the summary, and the report as JSON.
type Reduced = (Model, String, String);

fn reduced(input: &pleat::Model, mut reduction: Reduction) -> pleat::Result<Reduced> {
    let actions = reduction.legalise(Format::Prism)?.actions()?;
    let report = report(input, None, &reduction.summary, actions).to_string();
    Ok((Model::made(reduction.model), reduction.summary.to_string(), report))
}

/// Also returns the warnings.
#[pyfunction]
pub fn reduce(py: Python, model: Model, settings: Settings) -> PyResult<(Reduced, Vec<String>)> {
    let mut options = settings.options()?;
    interruptible(py, move |monitor| {
        options.monitor = monitor;
        let (reduction, fault) = pleat::reduce_screened(&model.model, &options)?;
        // Programs filter this warning by its first words.
        let spelt = fault.map(|fault| vec![format!("the model is left as it is, because {}", describe(&fault))]);
        let warnings = spelt.unwrap_or_else(|| reduction.summary.warnings.clone());
        Ok((reduced(&model.model, reduction)?, warnings))
    })
}

/// Also returns the warnings.
#[pyfunction]
pub fn quotient(py: Python, model: Model, settings: Settings) -> PyResult<(Explicit, Vec<String>)> {
    let mut options = settings.options()?;
    interruptible(py, move |monitor| {
        options.monitor = monitor;
        let (states, summary) = pleat::list_states(&model.model, &options, Target::Storm)?;
        Ok((Explicit(Arc::new(states)), summary.warnings))
    })
}

#[pyclass(frozen, module = "pleat._native")]
pub struct Session {
    input: Model,
    session: Arc<Mutex<pleat::Session>>,
}

/// Where a session once was.
#[derive(Clone)]
#[pyclass(frozen, from_py_object, module = "pleat._native")]
pub struct Checkpoint(Arc<pleat::Checkpoint>);

/// The number, the label, the invariant, whether it is initial, the variables, and the edges.
type Location = (usize, String, String, bool, Vec<String>, Vec<Edge>);
/// The guard and the transitions, each with its target, its condition, its probability and its assignments.
type Edge = (String, Vec<(usize, String, String, Vec<(String, String)>)>);

impl Session {
    /// Each call has a monitor of its own, so the session outlives an interrupt.
    fn with<T: Send + 'static>(
        &self,
        py: Python,
        call: impl FnOnce(&mut pleat::Session) -> pleat::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let shared = self.session.clone();
        interruptible(py, move |monitor: Monitor| {
            let mut session = shared.lock().unwrap_or_else(PoisonError::into_inner);
            session.set_monitor(monitor);
            call(&mut session)
        })
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new(py: Python, input: Model, settings: Settings) -> PyResult<Self> {
        let (options, model) = (settings.options()?, input.model.clone());
        let session = interruptible(py, move |_| pleat::Session::new(&model, &options))?;
        Ok(Self { input, session: Arc::new(Mutex::new(session)) })
    }

    fn take(&self, py: Python, script: String) -> PyResult<()> {
        self.with(py, |session| session.take_script(&Source::new("<steps>", script)))
    }

    fn run(&self, py: Python, name: &str) -> PyResult<()> {
        let strategy = strategy(name)?;
        self.with(py, move |session| session.run(&strategy))
    }

    fn stage(&self, py: Python) -> PyResult<String> {
        self.with(py, |session| Ok(format!("{:?}", session.stage()).to_lowercase()))
    }

    fn steps(&self, py: Python) -> PyResult<Vec<String>> {
        self.with(py, |session| Ok(session.steps().map(ToString::to_string).collect()))
    }

    fn locations(&self, py: Python) -> PyResult<Vec<Location>> {
        let transition = |t: pleat::TransitionInfo| {
            let assignments = t.assignments.into_iter().map(|(name, value)| (name, value.to_string())).collect();
            (t.target, t.condition.to_string(), t.probability.to_string(), assignments)
        };
        let edge = move |edge: pleat::EdgeInfo| {
            (edge.guard.to_string(), edge.transitions.into_iter().map(transition).collect())
        };
        let location = move |at: pleat::LocationInfo| {
            let variables = at.variables.into_iter().map(|variable| variable.name).collect();
            let edges = at.edges.into_iter().map(edge).collect();
            (at.number, at.label.to_string(), at.invariant.to_string(), at.is_initial, variables, edges)
        };
        self.with(py, move |session| Ok(session.locations().into_iter().map(location).collect()))
    }

    fn checkpoint(&self, py: Python) -> PyResult<Checkpoint> {
        self.with(py, |session| Ok(Checkpoint(Arc::new(session.checkpoint()))))
    }

    fn restore(&self, py: Python, checkpoint: Checkpoint) -> PyResult<()> {
        self.with(py, move |session| session.restore(&checkpoint.0))
    }

    fn result(&self, py: Python) -> PyResult<Reduced> {
        let input = self.input.model.clone();
        self.with(py, move |session| reduced(&input, session.result()?))
    }
}
