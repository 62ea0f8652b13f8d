//! The states found so far, packed into as few words as their ranges allow.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::code::{Fault, literal};
use crate::term::{Term, Type};
use crate::{Error, Model, Result};

/// Where a variable lies in a packed state.
pub struct Field {
    pub low: i64,
    pub high: i64,
    word: usize,
    shift: u32,
    mask: u64,
}

impl Field {
    pub fn set(&self, packed: &mut [u64], value: i64) {
        let bits = (value.wrapping_sub(self.low) as u64) << self.shift;
        packed[self.word] = packed[self.word] & !(self.mask << self.shift) | bits;
    }
}

pub struct Store {
    pub fields: Vec<Field>,
    /// The words of one state.
    pub width: usize,
    words: Vec<u64>,
    numbers: HashTable<u32>,
}

impl Store {
    pub fn new(model: &Model) -> Result<Self> {
        let (mut fields, mut word, mut shift) = (Vec::new(), 0, 0);
        for variable in &model.variables {
            let bound = |bound: &Option<Term>, default: i64| {
                let failed = |fault: Fault| fault.error(&format!("a bound of `{}`", variable.symbol), "");
                bound.as_ref().map_or(Ok(default), |bound| literal(bound).map_err(failed))
            };
            let (least, most) = if variable.symbol.ty() == Type::Bool { (0, 1) } else { (i64::MIN, i64::MAX) };
            let (low, high) = (bound(&variable.low, least)?, bound(&variable.high, most)?);
            if low > high {
                let message = format!("the range [{low}..{high}] of `{}` is empty", variable.symbol);
                return Err(Error::new(message).help("choose other values for the constants"));
            }
            let bits = (64 - high.abs_diff(low).leading_zeros()).max(1);
            if shift + bits > 64 {
                (word, shift) = (word + 1, 0);
            }
            fields.push(Field { low, high, word, shift, mask: u64::MAX >> (64 - bits) });
            shift += bits;
        }
        Ok(Self { fields, width: word + 1, words: Vec::new(), numbers: HashTable::new() })
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    /// The state's number. A new state gets the next one.
    pub fn number(&mut self, packed: &[u64]) -> u32 {
        let (words, width, next) = (&self.words, self.width, self.numbers.len() as u32);
        let state = |number: &u32| &words[*number as usize * width..][..width];
        let is_same = |number: &u32| state(number).iter().zip(packed).all(|(a, b)| a == b);
        let number = *self.numbers.entry(hash(packed), is_same, |number| hash(state(number))).or_insert(next).get();
        if number == next {
            self.words.extend_from_slice(packed);
        }
        number
    }

    pub fn packed(&self, number: usize) -> &[u64] {
        &self.words[number * self.width..][..self.width]
    }

    pub fn unpack(&self, number: usize, state: &mut [i64]) {
        let packed = self.packed(number);
        for (value, field) in state.iter_mut().zip(&self.fields) {
            *value = field.low.wrapping_add((packed[field.word] >> field.shift & field.mask) as i64);
        }
    }
}

fn hash(packed: &[u64]) -> u64 {
    packed.iter().fold(0, |hash, word| FxBuildHasher.hash_one(hash ^ word))
}
