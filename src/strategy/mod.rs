//! Chooses the steps of a reduction: by looking ahead, by the paper's heuristic, or as a script says.

mod auto;
mod budget;
mod candidate;
mod control;
mod cost;
mod diagrams;
mod explicit;
mod greedy;
mod network;
mod opening;
mod outline;
mod paper;
mod retreat;
mod sample;
mod screened;
mod search;
mod sketch;
mod stages;
mod stakes;
mod symmetry;
mod target;
mod tuning;
mod weights;

use crate::session::{ReduceOptions, Reduction, Session, Strategy};
use crate::{Model, Result, stack};
pub use screened::reduce_screened;
use weights::within_limits;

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
            Strategy::Auto => {
                self.search(|context, input, options| within_limits(context, input, options, target::reduce))
            }
            Strategy::Paper => {
                self.search(|context, input, options| within_limits(context, input, options, paper::reduce))
            }
            Strategy::None => Ok(()),
            Strategy::Steps(script) => self.take_script(script),
        }
    }
}
