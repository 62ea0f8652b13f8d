//! Chooses the constants to treat as open: those that were given values, or else the sizes that the text defines.

use super::search::prepare;
use crate::graph::{Allowance, Context};
use crate::model::{Fixed, Model, Variable};
use crate::passes::Step;
use crate::session::Draft;

/// Values. A constant that the text defines is opened if it bounds a variable with at least this many.
const WIDE: f64 = 16.0;

/// The input, prepared for a search with more constants open, if some of those shape its states.
pub fn opened(context: &mut Context, input: &Draft) -> Option<Draft> {
    let model = input.network();
    let given = model.origin.fixed.iter().filter(|fixed| fixed.is_given).cloned().collect();
    with_open(context, input, given).or_else(|| with_open(context, input, sizes(model)?))
}

fn with_open(context: &mut Context, input: &Draft, constants: Vec<Fixed>) -> Option<Draft> {
    let (names, mut draft) = (Vec::from_iter(constants.iter().map(|fixed| fixed.name.as_str())), input.clone());
    draft.take(context, Step::open(&names), Allowance::UNLIMITED).ok()?;
    let draft = prepare(context, draft);
    let network = draft.network();
    let is_shaping = |name: &&str| {
        let id = network.constant(name).and_then(|constant| constant.id());
        id.is_some_and(|id| network.structure().any(|term| term.mentions(id)))
    };
    let is_useful = names.iter().any(is_shaping);
    is_useful.then_some(draft)
}

/// The constants of the text that bound a wide variable. Others tend to name the values of a program counter, and the
/// passes need to know those.
fn sizes(model: &Model) -> Option<Vec<Fixed>> {
    let is_wide = |variable: &Variable| variable.symbol.width().is_some_and(|width| width >= WIDE);
    let is_size = |fixed: &&Fixed| !fixed.is_given && fixed.value.as_i64().is_some_and(|value| value > 1);
    let mut constants: Vec<Fixed> = model.origin.fixed.iter().filter(is_size).cloned().collect();
    if constants.is_empty() || model.is_shaped_by_constants() || !model.variables.iter().any(is_wide) {
        return None;
    }
    let open = model.with_open(&constants)?;
    let wide = open.variables.iter().filter(|variable| model.variable(variable.id()).is_some_and(is_wide));
    let bounds: Vec<_> = wide.flat_map(|variable| variable.low.iter().chain(&variable.high)).collect();
    constants.retain(|fixed| {
        let id = open.constant(&fixed.name).and_then(|constant| constant.id());
        id.is_some_and(|id| bounds.iter().any(|bound| bound.mentions(id)))
    });
    Some(constants)
}
