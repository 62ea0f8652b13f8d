//! Compares the exact answers of two models, one instantiation after another.

use super::growth::Growth;
use super::pair::{Pair, Verdict};
use crate::analysis::check::CheckOptions;
use crate::analysis::picks;
use crate::analysis::points::Points;
use crate::space::Extent;
use crate::{Model, Progress, Remedy, Result, stack};

/// The work for the search at larger sizes. Three million units take a second.
const GROWTH_WORK: u64 = 2_000_000;

/// Compares two models exactly, or in floats where a value is irrational. Each verdict comes with its instantiation,
/// spelt as `N=2,p=1/3`. A property that is [refused](crate::Answer::refusals) is not compared.
///
/// Constants to which the `points` give no value get small ones, with 0 and 1 among the probabilities.
/// Then the sizes among them grow for about a second, and only a difference adds a verdict. The comparison ends at the
/// first difference. It has no budget for the small values, does not judge how the models are spelt, and does not say
/// what it has not seen: [`verify_text`](crate::verify_text) does all three.
///
/// # Errors
/// If the models have different open constants or numbers of properties, or a point names an unknown constant.
/// If the work is cancelled.
pub fn verify(
    original: &Model,
    reduced: &Model,
    points: &Points,
    options: &CheckOptions,
) -> Result<Vec<(String, Verdict)>> {
    stack::with_room(|| {
        let pair = Pair::new(original, reduced, points)?;
        let extent = Extent { max_states: pair.max_states(options.max_states), ..options.extent() };
        let picked = picks::small(original, pair.free());
        let (mut verdicts, total) = (Vec::new(), points.count().saturating_mul(picked.len()));
        let mut growth = Growth::new(&pair, extent.max_states);
        for values in pair.instantiations(&picked) {
            options.monitor.report(Progress::Items { done: verdicts.len(), total })?;
            let verdict = match pair.compare(&values, true, extent)? {
                Verdict::Skipped(error) if error.remedy() == Some(&Remedy::UseFloats) => {
                    pair.compare(&values, false, extent)?
                }
                verdict => verdict,
            };
            growth.learn(&values, &verdict, extent.work);
            let is_last = matches!(verdict, Verdict::Different(..));
            verdicts.push((pair.spell(&values), verdict));
            if is_last {
                return Ok(verdicts);
            }
        }
        growth.run(extent.work.renewed(GROWTH_WORK), &mut |values, verdict, _| {
            verdicts.extend(matches!(verdict, Verdict::Different(..)).then(|| (pair.spell(values), verdict)));
        })?;
        Ok(verdicts)
    })
}
