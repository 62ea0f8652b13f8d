//! How the states of a written graph tell its locations apart: by one variable `pc`, or by two digits.

use super::{Graph, LocationId};
use crate::model::{Model, Variable};
use crate::term::{SymbolId, Term, Type};

pub struct Numbering {
    /// The number of each location.
    numbers: Vec<usize>,
    /// The most significant comes first.
    pub digits: Vec<Variable>,
    /// The values of the last digit.
    radix: usize,
}

impl Numbering {
    /// Numbers the locations in this `order`, in two digits if they are more than `radix`.
    pub fn new(graph: &Graph, original: &Model, order: &[LocationId], radix: usize) -> Self {
        let mut numbers = vec![0; order.len()];
        order.iter().enumerate().for_each(|(number, id)| numbers[id.0] = number);
        let digit = |at: u32, stem: &str, values: usize| {
            let name = (0..)
                .map(|n| if n == 0 { stem.into() } else { format!("{stem}{n}") })
                .find(|name| original.symbols().all(|symbol| symbol.to_string() != *name));
            let (id, [low, high]) = (SymbolId(original.fresh_id().0 + at), [0, values as i64 - 1].map(Term::int));
            Variable::new(id, &name.unwrap_or_default(), Type::Int, Some(low), Some(high), None)
        };
        let meaning = |id: &LocationId| super::describe(&graph[*id]);
        let digits = if order.len() <= radix {
            vec![Variable { legend: order.iter().map(meaning).collect(), ..digit(0, "pc", order.len()) }]
        } else {
            let legend = order.chunks(radix).map(|row| format!("from {} on", meaning(&row[0])));
            let high = Variable { legend: legend.collect(), ..digit(0, "pc_high", order.len().div_ceil(radix)) };
            vec![
                high,
                Variable { legend: vec!["that location, and the others follow".into()], ..digit(1, "pc_low", radix) },
            ]
        };
        Self { numbers, digits, radix }
    }

    pub fn number(&self, id: LocationId) -> usize {
        self.numbers[id.0]
    }

    /// The digits of a location.
    pub fn values(&self, id: LocationId) -> Vec<(SymbolId, Term)> {
        let values = [self.number(id) % self.radix, self.number(id) / self.radix].map(|own| Term::int(own as i64));
        self.digits.iter().rev().map(Variable::id).zip(values).collect()
    }

    pub fn at(&self, id: LocationId) -> Term {
        Term::all(self.digits.iter().rev().zip(self.values(id)).map(|(digit, (_, value))| digit.symbol.equals(&value)))
    }

    /// Holds in just these locations. It takes few tests, however many they are.
    pub fn among(&self, ids: &[LocationId]) -> Term {
        let valuations = self.digits.iter().filter_map(|digit| digit.symbol.width()).product::<f64>() as usize;
        let mut entries = Vec::from_iter((0..valuations).map(|number| (number, Term::bool(false))));
        ids.iter().for_each(|id| entries[self.number(*id)].1 = Term::bool(true));
        self.look_up(&entries)
    }

    /// A term that has, at each of the numbers, the value beside it. They ascend, and there is at least one.
    pub fn look_up(&self, entries: &[(usize, Term)]) -> Term {
        let (high, low) = (&self.digits[0].symbol, &self.digits[self.digits.len() - 1].symbol);
        let rows = entries.chunk_by(|a, b| a.0 / self.radix == b.0 / self.radix).map(|row| {
            (row[0].0 / self.radix, tree(low, row.iter().map(|(number, term)| (number % self.radix, term.clone()))))
        });
        tree(high, rows)
    }
}

/// A balanced tree of conditionals, with one leaf for each run of equal entries.
fn tree(digit: &Term, entries: impl Iterator<Item = (usize, Term)>) -> Term {
    fn halve(digit: &Term, runs: &[(usize, Term)]) -> Term {
        let (below, above) = runs.split_at(runs.len() / 2);
        if below.is_empty() {
            return above[0].1.clone();
        }
        Term::ite(&digit.at_most(&Term::int(above[0].0 as i64 - 1)), &halve(digit, below), &halve(digit, above))
    }
    let mut runs: Vec<_> = entries.collect();
    runs.dedup_by(|next, kept| next.1 == kept.1);
    halve(digit, &runs)
}
