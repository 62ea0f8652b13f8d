//! A copy of a model's variables and commands for library users to look at.

use std::fmt;

use super::{Command, Model, Update, Variable};
use crate::stack;
use crate::term::{SymbolId, Term, Type};

/// A term over variables and open constants, in normal form. It prints in PRISM's syntax.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Expression(pub(crate) Term);

impl Expression {
    /// Its value, if it is the literal `true` or `false`.
    pub fn as_bool(&self) -> Option<bool> {
        (self.0.is_true() || self.0.is_false()).then(|| self.0.is_true())
    }

    /// Its value, if it is a literal integer that fits.
    pub fn as_i64(&self) -> Option<i64> {
        self.0.as_i64()
    }

    /// Whether it reads the variable.
    pub fn mentions(&self, variable: &VariableInfo) -> bool {
        variable.symbol.0.id().is_some_and(|id| self.0.mentions(id))
    }

    /// The number of its operators and operands.
    pub fn size(&self) -> usize {
        self.0.size()
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&stack::with_room(|| Ok(self.0.to_string())).map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The declaration of a variable. The location of a JANI automaton is a variable too.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VariableInfo {
    /// Its name.
    pub name: String,
    /// Whether it is a Boolean. Otherwise it is an integer.
    pub is_bool: bool,
    /// The least value of an integer, if it has one.
    pub low: Option<Expression>,
    /// The greatest value of an integer, if it has one.
    pub high: Option<Expression>,
    /// Its initial value, unless the model's initial condition chooses that.
    pub initial: Option<Expression>,
    pub(crate) symbol: Expression,
}

/// A module, or a JANI automaton.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModuleInfo {
    /// Its name.
    pub name: String,
    /// Its commands, with formulas and defined constants written out.
    pub commands: Vec<CommandInfo>,
}

/// A guarded command.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CommandInfo {
    /// The names of the joint steps that it takes part in. `None` for a command that runs on its own.
    pub actions: Option<Vec<String>>,
    /// Whether its outcomes have rates, and not probabilities.
    pub has_rates: bool,
    /// Where the command is enabled.
    pub guard: Expression,
    /// Its outcomes.
    pub branches: Vec<BranchInfo>,
}

/// One outcome of a command.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BranchInfo {
    /// Or its rate, if the command [has rates](CommandInfo::has_rates).
    pub probability: Expression,
    /// The variables that change, by name, with their new values.
    pub assignments: Vec<(String, Expression)>,
}

impl From<&Variable> for VariableInfo {
    fn from(variable: &Variable) -> Self {
        let [low, high, initial] =
            [&variable.low, &variable.high, &variable.initial].map(|term| term.clone().map(Expression));
        let (name, is_bool) = (variable.symbol.to_string(), variable.symbol.ty() == Type::Bool);
        Self { name, is_bool, low, high, initial, symbol: Expression(variable.symbol.clone()) }
    }
}

impl Model {
    /// The variables of all modules, and the global ones.
    pub fn variables(&self) -> Vec<VariableInfo> {
        self.variables.iter().map(VariableInfo::from).collect()
    }

    /// The modules with their commands.
    pub fn modules(&self) -> Vec<ModuleInfo> {
        let modules = self.modules.iter().enumerate().map(|(index, module)| ModuleInfo {
            name: module.name.clone(),
            commands: module.commands.iter().map(|command| self.describe(index, command)).collect(),
        });
        modules.collect()
    }

    fn describe(&self, module: usize, command: &Command) -> CommandInfo {
        let actions = command.action.map(|action| {
            let syncs = self.syncs.iter().filter(|sync| sync.parts.contains(&(module, action)));
            syncs.map(|sync| sync.name.clone()).collect()
        });
        let branches = command.branches.iter().map(|branch| BranchInfo {
            probability: Expression(branch.probability.clone()),
            assignments: assignments(&branch.update, |id| self.variable(id)),
        });
        CommandInfo {
            actions,
            has_rates: self.has_rates(command),
            guard: Expression(command.guard.clone()),
            branches: branches.collect(),
        }
    }
}

/// The assignments of an update, by the variables' names.
pub fn assignments<'a>(update: &Update, find: impl Fn(SymbolId) -> Option<&'a Variable>) -> Vec<(String, Expression)> {
    update.iter().filter_map(|(id, value)| Some((find(id)?.symbol.to_string(), Expression(value.clone())))).collect()
}

/// The size of a model's text. Its states are not known until it is built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// The number of modules.
    pub modules: usize,
    /// The number of variables, those that number locations included.
    pub variables: usize,
    /// The number of commands.
    pub commands: usize,
}

impl Shape {
    pub(crate) fn of(model: &Model) -> Self {
        Self { modules: model.modules.len(), variables: model.variables.len(), commands: model.commands().count() }
    }
}
