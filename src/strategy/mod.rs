//! Chooses the steps of a reduction: by looking ahead, by the paper's heuristic, or as a script says.

mod auto;
mod budget;
mod control;
mod cost;
mod greedy;
mod outline;
mod paper;
mod run;
mod screened;
mod script;
mod search;
mod state;
mod step;
mod summary;

use crate::graph::{Allowance, Context, Shortcut};
use crate::passes::protect;
use crate::rewrite::{Rewriter, Rules};
use crate::syntax::Source;
use crate::term::{Relation, Term};
use crate::{Model, Result, stack};
pub use screened::reduce_screened;
use state::State;
pub use step::Pass;
pub use summary::{Shape, Summary};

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

/// The settings of [`reduce`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReduceOptions {
    /// How the steps are chosen.
    pub strategy: Strategy,
    /// Multiplies the budget of [`Strategy::Auto`]. Budgets count work, never time. The default is 1.
    pub effort: u32,
    /// The paper's L: [`Strategy::Paper`] unfolds while there are at most this many locations. The default is 10.
    pub max_locations: usize,
    /// The paper's T: the commands that one elimination of [`Strategy::Paper`] may make. The default is 10,000.
    pub max_commands: usize,
    /// Assumes that each probability made of open real constants lies strictly between 0 and 1, and each such rate
    /// above 0.
    pub graph_preserving: bool,
    /// Passes that are turned off.
    pub without: Vec<Pass>,
    /// The rules of the e-graph.
    pub rules: Rules,
    /// Whether to work out [`Summary::reasons`], which takes time.
    pub explain: bool,
}

impl Default for ReduceOptions {
    fn default() -> Self {
        let (strategy, without, rules) = Default::default();
        Self {
            strategy,
            effort: 1,
            max_locations: 10,
            max_commands: 10_000,
            graph_preserving: false,
            without,
            rules,
            explain: false,
        }
    }
}

/// The result of [`reduce`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reduction {
    /// Has the input's open constants, and gives its properties the same values.
    pub model: Model,
    /// What was done.
    pub summary: Summary,
}

/// Rewrites a model into one that gives the same answers from no more states, for every value of its open constants.
///
/// The same input always gives the same result.
///
/// # Errors
/// If a script is malformed or one of its steps is refused, or if an added rule has a counterexample.
pub fn reduce(model: &Model, options: &ReduceOptions) -> Result<Reduction> {
    stack::with_room(|| {
        let mut input = model.clone();
        if options.graph_preserving {
            assume_graph_preserving(&mut input);
        }
        options.rules.require_sound()?;
        let rules = if options.without.contains(&Pass::Egraph) { Rules::none() } else { options.rules.clone() };
        let banned = options.without.contains(&Pass::Rescale).then_some(Shortcut::Rescale);
        let mut context = Context::new(&input, Rewriter::new(rules), banned.into_iter().collect());
        let state = State::new(input, &options.without);
        let (state, cut_short) = match &options.strategy {
            Strategy::Auto => auto::reduce(&mut context, state, options.effort),
            Strategy::Paper => paper::reduce(&mut context, state, options.max_locations, options.max_commands),
            Strategy::None => (state, false),
            Strategy::Steps(script) => (script::run(&mut context, state, script)?, false),
        };
        context.allow(Allowance::UNLIMITED);
        let mut reduced = state.to_model(&context);
        protect::protect_constants(&mut context, model, &mut reduced);
        let mut summary = Summary::new(model, &reduced, &state, &context, cut_short);
        if options.explain {
            summary.reasons = summary::reasons(&mut context, state);
        }
        if !summary.removed_variables.is_empty() {
            reduced.remarks.push(format!("Variables removed: {}", summary.removed_variables.join(", ")));
        }
        Ok(Reduction { model: reduced, summary })
    })
}

fn assume_graph_preserving(model: &mut Model) {
    let probabilities = model.commands().flat_map(|command| &command.branches).map(|branch| &branch.probability);
    let parametric = probabilities.filter(|probability| probability.has_parameters() && !probability.has_variables());
    let bounds = parametric.flat_map(|probability| {
        let below_one = (!model.kind.has_rates()).then(|| probability.compare(Relation::Lt, &Term::int(1)));
        below_one.into_iter().chain([probability.compare(Relation::Gt, &Term::int(0))])
    });
    let assumption = Term::all(bounds);
    model.assumptions.extend(assumption.conjuncts().iter().cloned());
}
