//! Finds the commands of a module that may be enabled in a state, without testing each guard.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::code::{Code, literal, slot};
use super::packing::Packing;
use crate::Model;
use crate::model::Module;
use crate::term::Term;

/// A module with this many commands gets a [`Sieve`]. With more, its sets take longer to intersect than they save.
const SIEVED_COMMANDS: std::ops::RangeInclusive<usize> = 8..=1024;
/// A variable with more values than this gets no sets.
const SIEVED_VALUES: u64 = 256;

/// Positions among the commands of one module.
pub type Candidates = SmallVec<[u32; 16]>;

pub enum Dispatch {
    Selector(Selector),
    Sieve(Sieve),
}

/// The commands by the value of the variable that most of their guards fix.
pub struct Selector {
    at: usize,
    by_value: FxHashMap<i64, Vec<u32>>,
    always: Vec<u32>,
}

/// For each value of each variable, the set of the commands whose conjuncts over that variable alone hold.
pub struct Sieve {
    all: Vec<u64>,
    /// The variable's position, and its sets from the lowest value up.
    sets: Vec<(usize, Vec<u64>)>,
}

impl Dispatch {
    /// With it comes, for each command, what is left to test of its guard.
    pub fn new(module: &Module, model: &Model, packing: &Packing) -> (Self, Vec<Code>) {
        if SIEVED_COMMANDS.contains(&module.commands.len()) {
            let (sieve, guards) = Sieve::new(module, model, packing);
            return (Self::Sieve(sieve), guards);
        }
        let guards = module.commands.iter().map(|command| Code::new(&command.guard, model));
        (Self::Selector(Selector::new(module, model)), guards.collect())
    }

    #[inline]
    pub fn candidates(&self, packed: &[u64], packing: &Packing) -> Candidates {
        match self {
            Self::Selector(Selector { at, by_value, always }) => {
                let chosen = packing.fields.get(*at).and_then(|field| by_value.get(&field.get(packed)));
                chosen.into_iter().flatten().chain(always).copied().collect()
            }
            Self::Sieve(Sieve { all, sets }) => {
                let mut left: SmallVec<[u64; 16]> = SmallVec::from_slice(all);
                for (at, sets) in sets {
                    let set = &sets[packing.fields[*at].raw(packed) as usize * all.len()..][..all.len()];
                    left.iter_mut().zip(set).for_each(|(left, allowed)| *left &= allowed);
                }
                let mut found = Candidates::new();
                for (mut word, first) in left.into_iter().zip((0..).step_by(64)) {
                    while word != 0 {
                        found.push(first + word.trailing_zeros());
                        word &= word - 1;
                    }
                }
                found
            }
        }
    }
}

impl Selector {
    fn new(module: &Module, model: &Model) -> Self {
        let selector = module.selector();
        let at = selector.and_then(|id| slot(model, id)).unwrap_or(0);
        let mut dispatch = Self { at, by_value: FxHashMap::default(), always: Vec::new() };
        for (command, index) in module.commands.iter().zip(0..) {
            match selector.and_then(|id| literal(&command.fixes(id)?).ok()) {
                Some(value) => dispatch.by_value.entry(value).or_default().push(index),
                None => dispatch.always.push(index),
            }
        }
        dispatch
    }
}

impl Sieve {
    fn new(module: &Module, model: &Model, packing: &Packing) -> (Self, Vec<Code>) {
        let words = module.commands.len().div_ceil(64);
        let mut sieve = Self { all: vec![0; words], sets: Vec::new() };
        let (mut tables, mut guards) = (FxHashMap::default(), Vec::new());
        for (index, command) in module.commands.iter().enumerate() {
            let (word, bit, mut rest) = (index / 64, 1 << (index % 64), Vec::new());
            sieve.all[word] |= bit;
            for part in command.guard.conjuncts() {
                match tables.entry(part.clone()).or_insert_with(|| truth_table(part, model, packing)) {
                    None => rest.push(Code::new(part, model)),
                    Some((at, table)) => {
                        let sets = sieve.sets_of(*at, table.len()).chunks_exact_mut(words);
                        sets.zip(table).filter(|(_, holds)| !**holds).for_each(|(set, _)| set[word] &= !bit);
                    }
                }
            }
            guards.push(if rest.is_empty() { Code::Constant(1) } else { Code::And(rest) });
        }
        (sieve, guards)
    }

    fn sets_of(&mut self, at: usize, values: usize) -> &mut [u64] {
        let position = self.sets.iter().position(|(other, _)| *other == at).unwrap_or_else(|| {
            self.sets.push((at, vec![u64::MAX; values * self.all.len()]));
            self.sets.len() - 1
        });
        &mut self.sets[position].1
    }
}

/// The position of a condition's only symbol and its truth for each value, if there are few and it is defined for all.
fn truth_table(condition: &Term, model: &Model, packing: &Packing) -> Option<(usize, Vec<bool>)> {
    let [id] = condition.symbols() else { return None };
    let at = slot(model, *id)?;
    let field = Some(packing.fields[at]).filter(|field| field.high.abs_diff(field.low) < SIEVED_VALUES)?;
    let (code, mut state) = (Code::new(condition, model), vec![0; packing.fields.len()]);
    let holds = |value| {
        state[at] = value;
        code.holds(&state).ok()
    };
    Some((at, (field.low..=field.high).map(holds).collect::<Option<_>>()?))
}
