//! What a pass says about itself: its name, and for each of its steps the syntax, the stages and what it keeps.

use crate::graph::module::Local;
use crate::graph::{Context, Graph, Limits, LocationId, Refusal, Shortcut, Staged};
use crate::model::{Aspects, Model};
use crate::term::{SymbolId, Term};

pub struct Declaration {
    pub name: &'static str,
    /// The kinds of step that the pass offers. [`Step::new`](super::Step::new) makes the first.
    pub actions: &'static [&'static Action],
    /// The passes whose work this one does in a special form. It is off if one of them is.
    pub builds_on: &'static [&'static Declaration],
    /// The shortcuts by which other passes do this one's work. They are not taken if it is off.
    pub shortcuts: &'static [Shortcut],
    /// Whether the labels of its locations, or the variables that it leaves, still tell which state of the input is
    /// which of the result. Otherwise it is off when a policy has to be mapped back.
    pub maps_back: bool,
}

impl Declaration {
    pub const fn new(name: &'static str, actions: &'static [&'static Action]) -> Self {
        Self { name, actions, builds_on: &[], shortcuts: &[], maps_back: true }
    }
}

/// A kind of step.
pub struct Action {
    /// Begins the step in a script.
    pub word: &'static str,
    pub syntax: Syntax,
    /// What the step does, for the table in `docs/rules.md`.
    #[cfg_attr(not(test), expect(dead_code, reason = "the test that keeps the table current reads it"))]
    pub effect: &'static str,
    /// What the step keeps if it takes no [`Shortcut`]. It is refused if the properties need more.
    pub keeps: Aspects,
    /// How it runs at each stage at which it applies.
    pub runs: &'static [Run],
    /// Whether it has a rule for the network of a Markov automaton. The graph of one is that of an MDP.
    pub takes_automata: bool,
    /// Whether a count of 0 means that nothing has changed, so that the step can be left out of the log.
    pub counts_all_changes: bool,
    /// The transitions that the step may make if a script or a library user asks for it.
    pub max_transitions: usize,
}

impl Action {
    /// The safe choice for each field: no arguments, nothing kept beyond the values, and always logged.
    pub const DEFAULT: Self = Self {
        word: "",
        syntax: Syntax::Nothing,
        effect: "",
        keeps: Aspects::NONE,
        runs: &[],
        takes_automata: false,
        counts_all_changes: false,
        max_transitions: 1_000_000,
    };
}

/// What follows a step's word in a script.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Nothing,
    Number,
    Module,
    Modules,
    Actions,
    Variables,
    Constants,
    /// Nothing, a condition, or a condition with `at` and locations.
    Condition,
    Locations,
}

/// How many things a step changed. A step that is refused must leave everything as it was.
pub type Outcome = Result<usize, Refusal>;
/// The graph that a step made of a network, and the step's count.
pub type Opened = Result<(Staged, usize), Refusal>;

/// A stage, with the function that takes the step there.
pub enum Run {
    /// Rewrites the network. It may rewrite the formulas of the properties too, whose needs then follow.
    Network(fn(&mut Context, &mut Model, &mut Call) -> Outcome),
    /// Makes a graph of the network, or of one of its modules.
    Opening(fn(&mut Context, &Model, &mut Call) -> Opened),
    /// Makes a new graph of the whole model from the one that it has.
    Reopening(fn(&mut Context, &Model, &Graph, &mut Call) -> Opened),
    /// Rewrites the graph of one module.
    Module(fn(&mut Context, &Model, &mut Local, &mut Call) -> Outcome),
    /// Rewrites the graph of the whole model.
    Flat(fn(&mut Context, &mut Graph, &mut Call) -> Outcome),
    /// Rewrites either kind of graph.
    Graph(fn(&mut Context, &mut Graph, &mut Call) -> Outcome),
    /// Prepares the graph of the whole model, makes a network of it, and rewrites that.
    Program(fn(&mut Context, &mut Graph, &Call) -> Outcome, fn(&mut Context, &mut Model, &mut Call) -> Outcome),
    /// Puts the graph of one module back into the network.
    Closing(fn(&mut Context, &mut Model, &Local)),
    /// Changes the limits of later steps, at any stage.
    Setting(fn(&Call) -> Limits),
    /// Replaces the input by one in which more constants are open.
    Open,
    /// Makes a network of the model so far, at any stage, with the values of those constants.
    Fill,
}

/// What one step is to work with. The log shows the arguments as the step leaves them.
pub struct Call<'a> {
    pub arguments: &'a mut Arguments,
    pub limits: Limits,
}

/// The arguments of a step. Those that its [`Syntax`] does not have stay empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Arguments {
    pub number: usize,
    pub module: String,
    pub modules: Vec<String>,
    pub actions: Vec<String>,
    pub variables: Vec<Term>,
    pub constants: Vec<String>,
    pub condition: Option<Term>,
    pub locations: Option<Locations>,
}

/// Some locations of a graph.
#[derive(Clone, Debug, PartialEq)]
pub enum Locations {
    /// By their numbers, in this order.
    Numbered(Vec<LocationId>),
    /// Those that stand only for states in which the condition holds.
    Where(Term),
}

impl Call<'_> {
    pub fn variables(&self) -> Vec<SymbolId> {
        self.arguments.variables.iter().filter_map(Term::id).collect()
    }

    /// The locations that the step names, if it names any.
    pub fn locations(&self, context: &mut Context, graph: &Graph) -> Option<Vec<LocationId>> {
        Some(match self.arguments.locations.as_ref()? {
            Locations::Numbered(ids) => ids.clone(),
            Locations::Where(condition) => {
                graph.ids().filter(|id| context.solver.proves(&graph[*id].stands_for(), condition)).collect()
            }
        })
    }
}
