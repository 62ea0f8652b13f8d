//! A reduction under way: it takes steps from a strategy, a script or a library user, and gives the result.

mod advice;
mod cautions;
mod diagrams;
mod draft;
mod explicit;
mod inspect;
mod options;
mod restraint;
mod script;
mod summary;
mod synthesis;
mod terms;
mod validity;

use std::fmt;
use std::sync::Arc;

use crate::formats::{Format, formulas};
use crate::graph::join::join_cases;
use crate::graph::{Context, Refusal, Stage};
use crate::model::{Expression, Kind, Model};
use crate::passes::{Locations, Pass, Step, protect};
use crate::rewrite::{Rewriter, Rules};
use crate::syntax::Source;
use crate::term::{Relation, Term, Type};
use crate::{Error, Result, stack};
pub use advice::ClockAdvice;
use cautions::Cautions;
pub use cautions::{nonlinear, weight_limits};
pub use diagrams::{Delay, suit_diagrams};
pub use draft::Draft;
pub use explicit::quotient;
pub use inspect::{EdgeInfo, LocationInfo, TransitionInfo};
pub use options::{ReduceOptions, Strategy, Target};
pub use restraint::Restraint;
pub use summary::{Reduction, Rejection, SearchLog, States, Summary};
pub use synthesis::{Effort, Synthesis};
pub use terms::Terms;

/// A reduction under way. It takes only steps that keep the value of every property, so any sequence of steps is safe.
///
/// ```
/// use pleat::{Model, Pass, ReadOptions, ReduceOptions, Refusal, Session, Source, Step};
///
/// let text = "dtmc module link s : [0..3]; [] s<2 -> 0.5 : (s'=s+1) + 0.5 : (s'=3); endmodule";
/// let mut reading = ReadOptions::default();
/// reading.properties.push("P=? [F s=2]".into());
/// let model = Model::read(&Source::new("link.prism", text), &reading)?;
///
/// let mut session = Session::new(&model, &ReduceOptions::default())?;
/// assert_eq!(session.take(&Step::new(Pass::Unfold).on(&model.variables()))?, Ok(1));
/// assert_eq!(session.locations().len(), 4);
///
/// let (middle, goal) = (session.condition("s=1")?, session.condition("s=2")?);
/// assert_eq!(session.take(&Step::new(Pass::Eliminate).at_all(&goal))?, Err(Refusal::MayBeGoal));
/// assert_eq!(session.take(&Step::new(Pass::Eliminate).at_all(&middle))?, Ok(1));
/// assert_eq!(session.result()?.summary.locations.len(), 3);
/// # Ok::<(), pleat::Error>(())
/// ```
pub struct Session {
    input: Arc<Model>,
    options: ReduceOptions,
    context: Context,
    draft: Draft,
    search: SearchLog,
}

/// Where a [`Session`] once was. Going back to one lets a strategy look ahead.
#[derive(Clone)]
pub struct Checkpoint {
    input: Arc<Model>,
    draft: Draft,
}

impl Session {
    /// Starts at the [network](Stage::Network), with no step taken. The options' strategy is not run.
    ///
    /// # Errors
    /// If an added rule has a counterexample, or the target does not read the model.
    pub fn new(model: &Model, options: &ReduceOptions) -> Result<Self> {
        stack::with_room(|| {
            let options = &options.suited_to(model)?;
            let mut network = model.clone();
            if options.graph_preserving {
                assume_graph_preserving(&mut network);
            }
            options.rules.require_sound()?;
            let rules = if Pass::Egraph.is_on(&options.without) { options.rules.clone() } else { Rules::none() };
            let banned = options.without.iter().flat_map(|pass| pass.declaration().shortcuts).copied().collect();
            let mut context = Context::new(&network, Rewriter::new(rules), banned, options.monitor.clone());
            context.rewriter.log.met = options.record_terms.then(Default::default);
            (context.memory, context.keeps_aliases) = (options.memory, options.for_policies);
            let (input, draft) = (Arc::new(model.clone()), Draft::new(network, &options.without));
            Ok(Self { input, options: options.clone(), context, draft, search: SearchLog::default() })
        })
    }

    /// Takes a step, after `flatten` if it needs that. Returns how many things it changed, or why it is refused.
    /// A refusal leaves the session as it was.
    ///
    /// # Errors
    /// If the step's arguments belong to another model, if its condition is a number, or if the work is cancelled.
    pub fn take(&mut self, step: &Step) -> Result<std::result::Result<usize, Refusal>> {
        self.enter(|session| {
            session.check_arguments(step)?;
            let outcome = session.draft.take_on_request(&mut session.context, step.clone());
            if outcome.is_err() {
                session.context.monitor.check()?;
            }
            Ok(outcome)
        })
    }

    /// Takes the steps of a script, such as `unfold s; eliminate s=1`: all of them, or none.
    ///
    /// # Errors
    /// If the script is malformed, if one of its steps is refused, or if the work is cancelled.
    pub fn take_script(&mut self, script: &Source) -> Result<()> {
        self.enter(|session| {
            session.draft = script::run(&mut session.context, session.draft.clone(), &session.input, script)?;
            Ok(())
        })
    }

    /// Reads a condition on the model's variables and open constants, for use in a step.
    ///
    /// # Errors
    /// If the text is no such condition.
    pub fn condition(&self, text: &str) -> Result<Expression> {
        let (draft, input) = (&self.draft, &self.input);
        stack::with_room(|| {
            script::whole_condition(&Source::new("<condition>", text), &draft.known(input)).map(Expression)
        })
    }

    /// Replaces the monitor. With a new one, a session whose work was cancelled goes on from before that call.
    pub fn set_monitor(&mut self, monitor: crate::Monitor) {
        (self.context.monitor, self.options.monitor) = (monitor.clone(), monitor);
    }

    /// What the steps are working on.
    pub fn stage(&self) -> Stage {
        self.draft.stage()
    }

    /// The locations of the graph, in the order of their numbers. Each step renumbers them. The network has none.
    pub fn locations(&self) -> Vec<LocationInfo> {
        self.draft.graph().map_or_else(Vec::new, |graph| inspect::locations(&self.context, graph, self.draft.is_flat()))
    }

    /// The steps so far, without those that changed nothing.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.draft.log().iter().map(|(step, _)| step)
    }

    /// Marks the present state, for [`Session::restore`].
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { input: self.input.clone(), draft: self.draft.clone() }
    }

    /// Goes back, or forward, to a checkpoint.
    ///
    /// # Errors
    /// If the checkpoint belongs to another session.
    pub fn restore(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        if !Arc::ptr_eq(&self.input, &checkpoint.input) {
            return Err(Error::new("the checkpoint belongs to another session"));
        }
        self.draft = checkpoint.draft.clone();
        self.context.redeclare(self.draft.declared());
        Ok(())
    }

    /// The model that the steps so far have led to, and their summary. The session can go on afterwards.
    ///
    /// # Errors
    /// If the work is cancelled.
    pub fn result(&mut self) -> Result<Reduction> {
        self.enter(|Self { input, options, context, draft, search }| {
            let mut model = draft.to_model(context, !options.quick);
            model.origin.map = if options.for_policies { draft.map(context, &model) } else { Vec::new() };
            context.redeclare(None);
            // JANI has locations, which no update may compute, and PAYNT copies a command for each option of its holes.
            if draft.is_flat() && !options.quick && options.format != Some(Format::Jani) && model.holes.is_empty() {
                join_cases(context, &mut model);
            }
            protect::protect_constants(context, input, &mut model);
            let mut summary = Summary::new(input, &model, draft, context, search);
            if matches!(options.target, None | Some(Target::Prism)) && !options.quick && !options.for_policies {
                summary.is_slow_in_prism = suit_diagrams(input, &mut model) > Delay::None && options.target.is_none();
            }
            if draft.has_taken(Pass::Fold) {
                summary.checked = model.to_prism().map_or_else(|_| Vec::new(), |text| formulas(&text.properties));
            }
            if options.explain {
                summary.reasons = summary::reasons(context, draft.clone());
            }
            if !summary.removed_variables.is_empty() {
                model.remarks.push(format!("Variables removed: {}", summary.removed_variables.join(", ")));
            }
            let Cautions { small_weights, not_liftable } =
                Cautions::noted(input, &mut model, draft.limits.weights, options);
            (summary.small_weights, summary.not_liftable) = (small_weights, not_liftable);
            model.origin.has_lost_instants |= model.kind == Kind::Ma
                && input.commands().any(|command| !command.is_markovian)
                && [Pass::Eliminate, Pass::Quotient].into_iter().any(|pass| draft.has_taken(pass));
            model.origin.is_reduced |= !draft.is_untouched();
            model.origin.given = input.origin.given.clone();
            if !options.quick && !draft.is_untouched() {
                validity::carry(context, input, &mut model);
            }
            // The steps that a caller has taken before or after the strategy are no part of the input's text.
            summary.synthesis = summary.synthesis.filter(|found| !found.is_unchanged || draft.log().is_empty());
            if summary.synthesis.as_ref().is_some_and(|found| found.is_unchanged) && !options.graph_preserving {
                (model.origin.sketch, model.origin.is_verbatim) = (input.origin.sketch.clone(), true);
            }
            context.monitor.check().map(|()| Reduction { model, summary })
        })
    }

    /// Lets a built-in strategy go on from the network. It returns the draft that it chose, and how its search went.
    pub(crate) fn search(
        &mut self,
        strategy: impl FnOnce(&mut Context, Draft, &ReduceOptions) -> (Draft, SearchLog) + Send,
    ) -> Result<()> {
        if self.stage() != Stage::Network {
            let help = "run it before `flatten` and `product`, and outside `module`";
            return Err(Error::new("a strategy starts from the network").help(help));
        }
        self.enter(|session| {
            let found = strategy(&mut session.context, session.draft.clone(), &session.options);
            session.context.monitor.check()?;
            (session.draft, session.search) = found;
            Ok(())
        })
    }

    /// Runs one call of the public interface: on a large stack, and with no work counted yet.
    fn enter<T: Send>(&mut self, call: impl FnOnce(&mut Self) -> Result<T> + Send) -> Result<T> {
        stack::with_room(|| {
            self.context.monitor.check()?;
            self.context.restart_count();
            let result = call(self);
            self.context.redeclare(self.draft.declared());
            result
        })
    }

    fn check_arguments(&self, step: &Step) -> Result<()> {
        let arguments = &step.arguments;
        let place = if let Some(Locations::Where(condition)) = &arguments.locations { Some(condition) } else { None };
        let conditions = || arguments.condition.iter().chain(place);
        if let Some(number) = conditions().find(|condition| condition.ty() != Type::Bool) {
            return Err(Error::new(format!("{number} is no condition")));
        }
        let mut parts = conditions().chain(&arguments.variables).flat_map(Term::subterms);
        let known = self.draft.known(&self.input);
        let stray = parts.find(|part| part.as_symbol().is_some() && !known.symbols().any(|own| own == *part));
        stray.map_or(Ok(()), |stray| Err(Error::new(format!("`{stray}` belongs to another model"))))
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session").field("steps", &self.steps().collect::<Vec<_>>()).finish_non_exhaustive()
    }
}

impl fmt::Debug for Checkpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checkpoint").field("steps", &self.draft.log()).finish_non_exhaustive()
    }
}

/// Adds the assumptions that [`ReduceOptions::graph_preserving`] stands for.
fn assume_graph_preserving(model: &mut Model) {
    let bounds = model.commands().flat_map(|command| {
        let (has_rates, weights) =
            (model.has_rates(command), command.branches.iter().map(|branch| &branch.probability));
        weights.filter(|weight| weight.has_parameters() && !weight.has_variables()).flat_map(move |weight| {
            let below_one = (!has_rates).then(|| weight.compare(Relation::Lt, &Term::int(1)));
            below_one.into_iter().chain([weight.compare(Relation::Gt, &Term::int(0))])
        })
    });
    let assumption = Term::all(bounds);
    model.assumptions.extend(assumption.conjuncts().iter().cloned());
}
