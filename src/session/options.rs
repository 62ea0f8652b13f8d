//! The settings of a reduction.

use crate::formats::Format;
use crate::passes::Pass;
use crate::progress::Monitor;
use crate::rewrite::Rules;
use crate::space::free_memory;
use crate::syntax::Source;
use crate::{Error, Kind, Model, Result};

/// How the steps of a reduction are chosen.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Strategy {
    /// Looks ahead with all passes, and chooses by a cost model.
    #[default]
    Auto,
    /// The heuristic of Winkler, Lehmann and Katoen: unfolding and elimination alone.
    Paper,
    /// No step at all.
    None,
    /// The steps of a script, such as `unfold s; eliminate s=1`. A step that is refused is an error.
    Steps(Source),
}

/// The tool that will read the output. [`Strategy::Auto`] keeps what is cheapest for it. Where that may be PRISM, no
/// strategy makes weights so small that its default engine could get them wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// Storm's sparse engine, whose time follows the states and the text.
    Storm,
    /// PRISM's default engine, which builds decision diagrams.
    Prism,
    /// PAYNT's search of a sketch. Without holes it is as [`Target::Storm`].
    Paynt,
}

/// The settings of [`reduce`](crate::reduce) and of a [`Session`](crate::Session).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReduceOptions {
    /// How the steps are chosen.
    pub strategy: Strategy,
    /// The tool that will read the output. The default is PAYNT for a sketch, and otherwise both Storm and PRISM.
    pub target: Option<Target>,
    /// The format of the output, if that is known. PRISM reads no JANI, so its time does not count then.
    pub format: Option<crate::formats::Format>,
    /// Multiplies the budget of [`Strategy::Auto`]. Budgets count work, never time. The default is 1.
    pub effort: u32,
    /// Whether [`Strategy::Auto`] skips its costly routes, and builds no state space. That suits a caller which
    /// builds the states itself next, as [`check_reduced`](crate::check_reduced) does.
    pub quick: bool,
    /// About how many bytes a state space may take. A step that would need more is not taken. The default is 1.5 GB.
    pub memory: usize,
    /// The paper's L: [`Strategy::Paper`] unfolds while there are at most this many locations. The default is 10.
    pub max_locations: usize,
    /// The paper's T: the commands that one elimination of [`Strategy::Paper`] may make. The default is 10,000.
    pub max_commands: usize,
    /// Assumes that each probability made of open real constants lies strictly between 0 and 1, and each such rate
    /// above 0.
    pub graph_preserving: bool,
    /// Whether the strategies keep each weight linear in each parameter, as parameter lifting needs, if the input's
    /// are. The default is `None`, which follows [`ReduceOptions::graph_preserving`].
    pub liftable: Option<bool>,
    /// Lets [`Strategy::Auto`] take a clock out of the state, and bound the properties by it. They then change their
    /// kind, which the parametric engines of Storm and PRISM do not take. With a small limit the output may have more
    /// states than the input.
    pub fold_clocks: bool,
    /// Keeps the way back for a [scheduler](crate::translate_scheduler). The passes that have none are off. In the PRISM
    /// language, the header maps the input's states to the output's, and each command of a graph has a label of its own.
    pub for_policies: bool,
    /// Passes that are turned off.
    pub without: Vec<Pass>,
    /// The rules of the e-graph.
    pub rules: Rules,
    /// Whether to work out [`Summary::reasons`](crate::Summary::reasons), which takes time.
    pub explain: bool,
    /// Whether to record [`Summary::terms`](crate::Summary::terms), which takes memory.
    pub record_terms: bool,
    /// Hears of progress, and can cancel the reduction.
    pub monitor: Monitor,
}

impl ReduceOptions {
    /// The options for a model. Of the targets, only Storm reads a Markov automaton.
    pub(crate) fn suited_to(&self, model: &Model) -> Result<Self> {
        let is_automaton = model.kind == Kind::Ma;
        let tool = match self.target {
            Some(Target::Prism) => Some("PRISM"),
            Some(Target::Paynt) => Some("PAYNT"),
            _ => (self.format == Some(Format::Sketch) || !model.holes.is_empty()).then_some("PAYNT"),
        };
        if let Some(tool) = tool.filter(|_| is_automaton) {
            let error = Error::new(format!("{tool} has no Markov automata, so this model cannot be written for it"));
            return Err(error.help("write it for Storm, as JANI or in Storm's dialect of the PRISM language"));
        }
        let one_way = Pass::ALL.iter().filter(|pass| self.for_policies && !pass.declaration().maps_back);
        let without = self.without.iter().chain(one_way).copied().collect();
        Ok(Self { target: self.target.or(is_automaton.then_some(Target::Storm)), without, ..self.clone() })
    }

    /// These options for a result that pleat answers itself. It is [quick](ReduceOptions::quick), and need not suit
    /// another tool.
    #[must_use]
    pub fn for_answers(self) -> Self {
        Self { quick: true, target: Some(Target::Storm), liftable: Some(false), ..self }
    }

    /// These options for a result that goes to [`quotient`](crate::quotient), and from there to a tool. It is
    /// [quick](ReduceOptions::quick), and can be lifted if the input can. A target that is set already stays.
    #[must_use]
    pub fn for_list_of_states(self, tool: Target) -> Self {
        Self { quick: true, target: self.target.or(Some(tool)), liftable: self.liftable.or(Some(true)), ..self }
    }
}

impl Default for ReduceOptions {
    fn default() -> Self {
        let (strategy, without, rules) = Default::default();
        Self {
            strategy,
            target: None,
            format: None,
            effort: 1,
            quick: false,
            memory: free_memory().unwrap_or(usize::MAX).min(1500 << 20),
            max_locations: 10,
            max_commands: 10_000,
            graph_preserving: false,
            liftable: None,
            fold_clocks: false,
            for_policies: false,
            without,
            rules,
            explain: false,
            record_terms: false,
            monitor: Monitor::default(),
        }
    }
}
