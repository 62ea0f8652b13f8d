//! The values of the unfolded variables, packed into machine words so that a location is found by one lookup.

use std::hash::{Hash, Hasher};

use crate::graph::{Context, Refusal};
use crate::model::Update;
use crate::term::{SymbolId, Term};

pub(super) const WORDS: usize = 4;
/// A variable with more values is refused.
pub const MAX_VALUES: usize = 1 << 10;

/// For each variable, the position of its value among its possible ones. It also serves as a mask.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Packed([u64; WORDS]);

impl Hash for Packed {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.iter().for_each(|word| state.write_u64(*word));
    }
}

/// Values for some of the variables.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Partial {
    mask: Packed,
    bits: Packed,
}

/// Values for some variables of one word, which makes for a quick test.
pub struct Demand {
    word: usize,
    mask: u64,
    bits: u64,
}

impl Demand {
    pub fn is_met(&self, packed: Packed) -> bool {
        packed.0[self.word % WORDS] & self.mask == self.bits
    }
}

impl Packed {
    pub fn of(words: &[u64]) -> Self {
        Self(std::array::from_fn(|word| words[word]))
    }

    pub fn words(self) -> [u64; WORDS] {
        self.0
    }

    pub fn within(self, mask: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & mask.0[word]))
    }

    pub fn overwritten(self, values: &Partial) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !values.mask.0[word] | values.bits.0[word]))
    }
}

struct Field {
    id: SymbolId,
    word: usize,
    shift: u32,
    ones: u64,
    /// Each value, with the condition that the variable has it.
    values: Vec<(Term, Term)>,
}

/// Where each variable lies in a [`Packed`].
pub struct Layout {
    /// Sorted by id.
    fields: Vec<Field>,
}

impl Layout {
    pub fn new(context: &Context, variables: &[SymbolId]) -> Result<Self, Refusal> {
        let mut ids = variables.to_vec();
        ids.sort_unstable();
        ids.dedup();
        let (mut fields, mut word, mut shift) = (Vec::new(), 0, 0);
        for id in ids {
            let variable = context.variable(id);
            let values = variable.values(MAX_VALUES).filter(|values| !values.is_empty()).ok_or(Refusal::OpenRange)?;
            let bits = values.len().next_power_of_two().ilog2().max(1);
            if shift + bits > u64::BITS {
                (word, shift) = (word + 1, 0);
            }
            if word == WORDS {
                return Err(Refusal::TooLarge);
            }
            let values = values.into_iter().map(|value| (value.clone(), variable.symbol.equals(&value))).collect();
            fields.push(Field { id, word, shift, ones: (1 << bits) - 1, values });
            shift += bits;
        }
        Ok(Self { fields })
    }

    fn field(&self, id: SymbolId) -> Option<&Field> {
        self.fields.binary_search_by_key(&id, |field| field.id).ok().map(|at| &self.fields[at])
    }

    pub fn contains(&self, id: SymbolId) -> bool {
        self.field(id).is_some()
    }

    /// The variables that the terms read.
    pub fn mask<'a>(&self, terms: impl Iterator<Item = &'a Term>) -> Packed {
        let mut mask = Packed::default();
        for field in terms.flat_map(Term::symbols).filter_map(|id| self.field(*id)) {
            mask.0[field.word] |= field.ones << field.shift;
        }
        mask
    }

    /// Leaves out other variables, and values that are no literals in range. Of two for one variable, the last counts.
    pub fn pack(&self, values: impl IntoIterator<Item = (SymbolId, Term)>) -> Partial {
        let mut packed = Partial::default();
        for (id, value) in values {
            let Some(field) = self.field(id) else { continue };
            let Some(position) = field.values.iter().position(|(known, _)| *known == value) else { continue };
            let (ones, bits) = (field.ones << field.shift, &mut packed.bits.0[field.word]);
            packed.mask.0[field.word] |= ones;
            *bits = *bits & !ones | (position as u64) << field.shift;
        }
        packed
    }

    pub fn start(&self, context: &Context) -> Result<Packed, Refusal> {
        let starts = self.fields.iter().map(|field| {
            let is_value = |start: &Term| field.values.iter().any(|(value, _)| value == start);
            Ok((field.id, context.variable(field.id).initial.clone().filter(is_value).ok_or(Refusal::OpenStart)?))
        });
        Ok(self.pack(starts.collect::<Result<Vec<_>, Refusal>>()?).bits)
    }

    /// Something that holds wherever the condition does.
    pub fn demand(&self, condition: &Term) -> Demand {
        let bindings = condition.conjuncts().iter().filter_map(Term::as_binding);
        let Partial { mask, bits } = self.pack(bindings.filter_map(|(symbol, value)| Some((symbol.id()?, value))));
        let word = (0..WORDS).max_by_key(|word| mask.0[*word].count_ones()).unwrap_or(0);
        Demand { word, mask: mask.0[word], bits: bits.0[word] }
    }

    /// The values of the variables in `mask`.
    pub fn unpack(&self, packed: Packed, mask: Packed) -> Update {
        let fields = self.fields.iter().filter(|field| field.position(mask) != 0);
        Update::new(fields.map(|field| (field.id, field.values[field.position(packed)].0.clone())))
    }

    /// The conditions that say which values the variables have.
    pub fn label(&self, packed: Packed) -> Vec<Term> {
        self.fields.iter().map(|field| field.values[field.position(packed)].1.clone()).collect()
    }
}

impl Field {
    fn position(&self, packed: Packed) -> usize {
        (packed.0[self.word] >> self.shift & self.ones) as usize
    }
}
