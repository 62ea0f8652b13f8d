//! The rows of a whole run, as a loop that joins [blocks](super::runs).
//!
//! Equal blocks are joined by doubling, in a number of rounds that is logarithmic in the length. Each join divides a
//! row by its sum, so a rounding error is not raised to the power of the length. If a weight reads the counter, the
//! loop takes one value after the other.

use std::collections::BTreeSet;

use super::cuts::Run;
use super::graph::mass;
use super::runs::Block;
use crate::Result;
use crate::analysis::Equation;
use crate::circuit::{Gate, Operation, Translator};
use crate::space::Budget;
use crate::term::Term;

pub fn across<'a>(
    translator: &Translator<'a>,
    runs: &[Run],
    run: usize,
    block: &Block<Gate<'a>>,
    work: Budget,
) -> Result<Vec<Equation<Gate<'a>>>> {
    let builder = translator.builder;
    let columns: BTreeSet<u32> = block.rows.iter().flat_map(|row| &row.entries).map(|(target, _)| *target).collect();
    let flat = |rows: &[Equation<Gate<'a>>]| -> Vec<Gate<'a>> {
        let numbers = |row: &Equation<Gate<'a>>| [row.exit.clone(), row.constant.clone()].into_iter();
        rows.iter().flat_map(|row| numbers(row).chain(columns.iter().map(|column| mass(row, *column)))).collect()
    };
    let rows = |flat: &[Gate<'a>]| -> Vec<Equation<Gate<'a>>> {
        let row = |own: &[Gate<'a>]| {
            let entries = columns.iter().copied().zip(own[2..].iter().cloned()).filter(|(_, weight)| !weight.is_zero());
            Equation { entries: entries.collect(), exit: own[0].clone(), constant: own[1].clone() }
        };
        flat.chunks(2 + columns.len()).map(row).collect()
    };
    let mut failure = None;
    let mut join = |lower: &[Gate<'a>], upper: &[Gate<'a>]| match block.join([&rows(lower), &rows(upper)], work) {
        Ok(joined) => flat(&joined),
        Err(error) => {
            failure = Some(error);
            lower.to_vec()
        }
    };
    let [first, end] = runs[run].ends.clone().map(|end| end.unwrap_or_else(|| Term::int(0)));
    let (one, further) = (flat(&block.rows), translator.gate(&(&(&end - &first) - &Term::int(1))));
    let last = if one.iter().all(|gate| builder.counters(gate) >> run & 1 == 0) {
        builder.looped([&[further][..], &one, &one].concat(), &mut |state| {
            let (left, (total, doubled)) = (&state[0], state[1..].split_at(one.len()));
            let half = builder.operate(Operation::Floor, &[&(left / &Gate::int(2))]);
            let if_odd = |(then, otherwise): (&Gate<'a>, &Gate<'a>)| (&half + &half).if_less(left, then, otherwise);
            let total: Vec<_> = join(total, doubled).iter().zip(total).map(if_odd).collect();
            [vec![half.clone()], total, join(doubled, doubled)].concat()
        })
    } else {
        let (program, own) = (builder.finish(&one), translator.gate(&runs[run].position));
        let at = |position: Gate<'a>| -> Vec<Gate<'a>> {
            let inputs = builder.inputs(program.inputs().max().map_or(0, |last| last + 1));
            let inputs: Vec<_> =
                inputs.into_iter().map(|input| if input == own { position.clone() } else { input }).collect();
            program.run(&builder, &inputs).into_iter().zip(&one).map(|(new, old)| new.known_to_be(old.sign())).collect()
        };
        builder.looped([vec![further], at(translator.gate(&first))].concat(), &mut |state| {
            [vec![&state[0] - &Gate::ONE], join(&state[1..], &at(&translator.gate(&end) - &state[0]))].concat()
        })
    };
    failure.map_or_else(|| Ok(rows(&last[1..=one.len()])), Err)
}
