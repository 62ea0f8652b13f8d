//! The steps of a reduction. Every strategy is a sequence of these, so its log replays as a script.

use std::fmt;

use super::declaration::{Action, Arguments, Locations, Run, Syntax};
use super::{Pass, fold, open, slice, stages, symmetry, turn, weights};
use crate::graph::LocationId;
use crate::model::{Aspects, Expression, VariableInfo};
use crate::term::Term;

/// One step for a [`Session`](crate::Session). Its [`Display`](fmt::Display) form is its line in a script.
///
/// `docs/rules.md` lists the steps. A step ignores the arguments that it does not take.
///
/// ```
/// use pleat::{Pass, Step};
///
/// assert_eq!(Step::new(Pass::Merge).to_string(), "merge");
/// assert_eq!(Step::new(Pass::Eliminate).at([2, 5]).to_string(), "eliminate [2, 5]");
/// ```
#[derive(Clone)]
pub struct Step {
    pass: Option<Pass>,
    pub(crate) action: &'static Action,
    pub(crate) arguments: Arguments,
}

impl Step {
    /// The step of a pass, with no arguments yet. [`Pass::Egraph`] runs inside other steps, so its own is refused.
    pub fn new(pass: Pass) -> Self {
        Self::of(Some(pass), pass.declaration().actions.first().map_or(&Action::DEFAULT, |action| action))
    }

    /// Replaces the variables that never change.
    pub fn constants() -> Self {
        Self::of(Some(Pass::Slice), &slice::CONSTANTS)
    }

    /// Removes immediate locations of a Markov automaton whose time a property needs. It takes locations as the step of
    /// [`Pass::Eliminate`] does.
    pub fn vanish() -> Self {
        Self::of(Some(Pass::Eliminate), &super::eliminate::VANISH)
    }

    /// Sorts interchangeable processes after each step, where the step of [`Pass::Symmetry`] would count them.
    pub fn sort() -> Self {
        Self::of(Some(Pass::Symmetry), &symmetry::SORT)
    }

    /// As the step of [`Pass::Fold`], with a bound on a reward, which only Storm reads.
    pub fn fold_to_reward() -> Self {
        Self::of(Some(Pass::Fold), &fold::FOLD_TO_REWARD)
    }

    /// Treats the named constants as open, though they have values. No step may have changed the model yet.
    pub fn open(constants: &[&str]) -> Self {
        let mut step = Self::new(Pass::Open);
        step.arguments.constants = constants.iter().map(ToString::to_string).collect();
        step
    }

    /// Fills in the values that [`Step::open`] set aside, and makes a network of the model so far.
    pub fn fill() -> Self {
        Self::of(Some(Pass::Open), &open::FILL)
    }

    /// Works on the named module alone, until the next [`Step::network`].
    pub fn module(name: &str) -> Self {
        let mut step = Self::new(Pass::Modules);
        step.arguments.module = name.into();
        step
    }

    /// Makes one module of the named ones.
    pub fn compose(modules: &[&str]) -> Self {
        let mut step = Self::new(Pass::Compose);
        step.arguments.modules = modules.iter().map(ToString::to_string).collect();
        step
    }

    /// Joins the step of each named action with the steps that follow it.
    pub fn turn(actions: &[&str]) -> Self {
        let mut step = Self::new(Pass::Turn);
        step.arguments.actions = actions.iter().map(ToString::to_string).collect();
        step
    }

    /// Gives the commands without an action one, by which [`Step::turn`] can name them.
    pub fn label() -> Self {
        Self::of(Some(Pass::Turn), &turn::LABEL)
    }

    /// Puts the module at hand back into the network.
    pub fn network() -> Self {
        Self::of(None, &stages::NETWORK)
    }

    /// Composes all modules into a graph with one location.
    pub fn flatten() -> Self {
        Self::of(None, &stages::FLATTEN)
    }

    /// From here on, an edge that would become more than `edges` gets conditional transitions instead.
    pub fn conditional(edges: usize) -> Self {
        let mut step = Self::new(Pass::Conditional);
        step.arguments.number = edges;
        step
    }

    /// Has the graph written with tables. With more locations than `radix`, `pc` has two digits, unless that is 0 or 1.
    pub fn table(radix: usize) -> Self {
        let mut step = Self::new(Pass::Table);
        step.arguments.number = radix;
        step
    }

    /// From here on, no step makes a weight that is too small for PRISM's default engine.
    pub fn large_weights() -> Self {
        Self::of(None, &weights::LARGE_WEIGHTS)
    }

    /// From here on, each weight stays linear in each parameter, as parameter lifting needs.
    pub fn linear_weights() -> Self {
        Self::of(None, &weights::LINEAR_WEIGHTS)
    }

    /// Gives the variables for [`Pass::Unfold`], [`Pass::Product`], [`Pass::Abandon`], [`Pass::Fold`] or [`Pass::Budget`].
    pub fn on<'a>(self, variables: impl IntoIterator<Item = &'a VariableInfo>) -> Self {
        self.on_symbols(variables.into_iter().map(|variable| variable.symbol.0.clone()).collect())
    }

    /// Gives the condition for [`Pass::Split`]. Without one, that splits by where the properties are decided.
    pub fn by(mut self, condition: &Expression) -> Self {
        self.arguments.condition = Some(condition.0.clone());
        self
    }

    /// Gives the locations for [`Pass::Eliminate`] or [`Pass::Split`], by the numbers that they have before the step.
    pub fn at(mut self, locations: impl IntoIterator<Item = usize>) -> Self {
        self.arguments.locations = Some(Locations::Numbered(locations.into_iter().map(LocationId).collect()));
        self
    }

    /// Like [`Step::at`], for the locations that stand only for states in which the condition holds.
    pub fn at_all(mut self, condition: &Expression) -> Self {
        self.arguments.locations = Some(Locations::Where(condition.0.clone()));
        self
    }

    /// The pass that does the work, unless the step only changes the stage or the limits on weights.
    pub fn pass(&self) -> Option<Pass> {
        self.pass
    }

    /// What the step keeps. It is refused if [`Model::needs`](crate::Model::needs) has more.
    pub fn keeps(&self) -> Aspects {
        self.action.keeps
    }

    /// Whether it only sets limits for later steps.
    pub(crate) fn is_setting(&self) -> bool {
        matches!(self.action.runs, [Run::Setting(_)])
    }

    pub(crate) fn on_symbols(mut self, variables: Vec<Term>) -> Self {
        self.arguments.variables = variables;
        self
    }

    /// A step of each kind, with no arguments yet.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let of_pass = |pass: &Pass| {
            let pass = *pass;
            pass.declaration().actions.iter().map(move |action| Self::of(Some(pass), action))
        };
        let own = [Self::flatten(), Self::network(), Self::large_weights(), Self::linear_weights()];
        own.into_iter().chain(Pass::ALL.iter().flat_map(of_pass))
    }

    fn of(pass: Option<Pass>, action: &'static Action) -> Self {
        Self { pass, action, arguments: Arguments::default() }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Arguments { number, module, modules, actions, variables, constants, condition, locations } =
            &self.arguments;
        f.write_str(self.action.word)?;
        match self.action.syntax {
            Syntax::Nothing => Ok(()),
            Syntax::Number => write!(f, " {number}"),
            Syntax::Module => write!(f, " {module}"),
            Syntax::Modules => write!(f, " {}", modules.join(", ")),
            Syntax::Actions => write!(f, " {}", actions.join(", ")),
            Syntax::Variables => write!(f, " {}", variables.iter().map(Term::to_string).collect::<Vec<_>>().join(", ")),
            Syntax::Constants => write!(f, " {}", constants.join(", ")),
            Syntax::Condition => condition.iter().try_for_each(|condition| {
                write!(f, " {}", Expression(condition.clone()))?;
                locations.iter().try_for_each(|locations| write!(f, " at {locations}"))
            }),
            Syntax::Locations => locations.iter().try_for_each(|locations| write!(f, " {locations}")),
        }
    }
}

impl fmt::Debug for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Locations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Numbered(ids) => {
                write!(f, "[{}]", ids.iter().map(|id| id.0.to_string()).collect::<Vec<_>>().join(", "))
            }
            Self::Where(condition) => write!(f, "{}", Expression(condition.clone())),
        }
    }
}
