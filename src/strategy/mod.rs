//! Chooses the steps of a reduction: by a portfolio of routes, by the paper's heuristic, or as a script says.
//!
//! The constants in this folder decide which steps are tried and kept, and never a value. *Work* is counted in the units
//! of [`meter`](crate::term::meter). A *node* is an operator or an operand of a term.

mod candidate;
mod cost;
mod fitness;
mod judge;
mod opening;
mod paper;
mod phases;
mod portfolio;
mod price;
mod rounds;
mod routes;
mod sample;
mod search;
mod sketch;

use crate::graph::Context;
use crate::session::{Draft, ReduceOptions, Reduction, SearchLog, Session, Strategy, Target};
use crate::{Model, Result, stack};
use fitness::Fitness;

/// Rewrites a model into one that gives the same answers from no more states, for every value of its open constants.
///
/// The same input always gives the same result.
///
/// # Errors
/// If a script is malformed or one of its steps is refused, if an added rule has a counterexample, or if the
/// work is cancelled.
pub fn reduce(model: &Model, options: &ReduceOptions) -> Result<Reduction> {
    stack::with_room(|| {
        let mut session = Session::new(model, options)?;
        session.run(&options.strategy)?;
        session.result()
    })
}

impl Session {
    /// Lets a strategy take the next steps, with the settings that the session was opened with.
    ///
    /// # Errors
    /// As for [`Session::take_script`], or if a strategy other than a script does not start from the network.
    pub fn run(&mut self, strategy: &Strategy) -> Result<()> {
        match strategy {
            Strategy::Auto => self.search(by_default),
            Strategy::Paper => self.search(by_the_paper),
            Strategy::None => Ok(()),
            Strategy::Steps(script) => self.take_script(script),
        }
    }
}

fn by_default(context: &mut Context, input: Draft, options: &ReduceOptions) -> (Draft, SearchLog) {
    if is_for_paynt(input.network(), options) {
        return sketch::reduce(context, input, options);
    }
    let fitness = Fitness::new(context, input, options).minding_delay(options);
    portfolio::Portfolio::new(context, fitness, options).run(routes::ROUTES, routes::LAST)
}

fn by_the_paper(context: &mut Context, input: Draft, options: &ReduceOptions) -> (Draft, SearchLog) {
    let fitness = Fitness::new(context, input, options);
    let (draft, mut log) = paper::reduce(context, fitness.input.clone(), options);
    (fitness.retreat(context, &draft, &mut log).unwrap_or(draft), log)
}

/// Without holes, PAYNT builds a model as Storm does. A caller that wants a quick result builds the states itself.
pub fn is_for_paynt(model: &Model, options: &ReduceOptions) -> bool {
    matches!(options.target, None | Some(Target::Paynt)) && !model.holes.is_empty() && !options.quick
}
