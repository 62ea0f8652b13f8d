//! The routes that run the [symbolic search](crate::strategy::search), and then harder.

use super::symmetry;
use crate::session::Draft;
use crate::strategy::candidate::{MAX_MEASURED, first_share};
use crate::strategy::cost::{LITTLE_LEFT, Size};
use crate::strategy::opening;
use crate::strategy::portfolio::{Outcome, Portfolio};
use crate::strategy::search::{Depth, search};

/// It costs less than exploring a model at which people wait.
const DEEPER: Depth = Depth { factor: 4, most_work: 1_000_000 };
/// States that symmetry makes one. From here on, exploring them costs less than a deeper search.
const VERY_SYMMETRIC: f64 = 6.0;
/// A share of the states. A graph for given sizes that seems to leave more waits for the routes with the sizes open.
const CONVINCING: f64 = 0.1;

/// With the sizes given, no sample can show what a large result is worth. The first states of the model have to.
pub fn short(portfolio: &mut Portfolio) -> Outcome {
    let mut found = run(portfolio, portfolio.network().clone(), Depth::SHORT)?;
    if portfolio.options.quick || portfolio.judge.states(portfolio.context, &mut found, MAX_MEASURED).is_some() {
        return Ok(found);
    }
    let Some(share) = first_share(portfolio.context, &found.draft).filter(|share| *share > CONVINCING) else {
        return Ok(found);
    };
    let (size, share) = (found.size, share.max(found.size.states));
    found.size = Size { states: share, transitions: size.transitions / size.states * share, ..size };
    portfolio.put_off.search = Some(found);
    Err("it leaves many states, so the routes with the sizes open go first")
}

/// The result that [`short`] has put off.
pub fn put_off(portfolio: &mut Portfolio) -> Outcome {
    portfolio.put_off.search.take().ok_or("it was not put off")
}

/// With its bound open a counter stays a counter, so giving constants never leaves more states.
pub fn opened(portfolio: &mut Portfolio) -> Outcome {
    let opened = opening::opened(portfolio.context, &portfolio.fitness.input);
    portfolio.judge.opened = Some(opened.ok_or("no constant with a value shapes the states")?);
    run(portfolio, portfolio.network().clone(), Depth::SHORT)
}

pub fn deeper(portfolio: &mut Portfolio) -> Outcome {
    let network = promising(portfolio)?;
    if symmetry::orbit(portfolio) >= VERY_SYMMETRIC {
        return Err("exploring the symmetric states costs less");
    }
    run(portfolio, network, DEEPER)
}

fn promising(portfolio: &Portfolio) -> Result<Draft, &'static str> {
    let (network, best) = (portfolio.network(), &portfolio.best);
    let is_small = best.size.states <= LITTLE_LEFT && best.draft.is_open() == network.is_open();
    match network.network().is_shaped_by_constants() {
        false => Err("no open constant shapes the states"),
        true if is_small || !portfolio.may_search_deeper => Err("no limit has left many states"),
        true => Ok(network.clone()),
    }
}

fn run(portfolio: &mut Portfolio, network: Draft, depth: Depth) -> Outcome {
    let steps = network.log().len();
    let (found, mut log) = search(portfolio.context, network, portfolio.options.effort, depth);
    portfolio.may_search_deeper = (log.cut_short || log.met_limit) && found.size.states > LITTLE_LEFT;
    portfolio.log.cut_short = log.cut_short && portfolio.best.size.states > LITTLE_LEFT;
    portfolio.log.rejected.append(&mut log.rejected);
    if found.draft.log().len() > steps { Ok(found) } else { Err("it found nothing") }
}
