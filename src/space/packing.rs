//! Where each variable lies in the words of a packed state.

use super::code::{Fault, literal};
use crate::term::{Term, Type};
use crate::{Error, Model, Result};

/// A variable's range, and the bits that hold its distance from the lower end.
#[derive(Clone, Copy)]
pub struct Field {
    pub low: i64,
    pub high: i64,
    word: usize,
    shift: u32,
    bits: u32,
    mask: u64,
}

impl Field {
    #[inline]
    pub fn bits(&self) -> u32 {
        self.bits
    }

    #[inline]
    pub fn raw(&self, packed: &[u64]) -> u64 {
        packed[self.word] >> self.shift & self.mask
    }

    #[inline]
    pub fn get(&self, packed: &[u64]) -> i64 {
        self.low.wrapping_add(self.raw(packed) as i64)
    }

    /// Takes as many of the lowest bits of `raw` as the field has.
    #[inline]
    pub fn set_raw(&self, packed: &mut [u64], raw: u64) {
        packed[self.word] = packed[self.word] & !(self.mask << self.shift) | (raw & self.mask) << self.shift;
    }

    pub fn set(&self, packed: &mut [u64], value: i64) {
        self.set_raw(packed, value.wrapping_sub(self.low) as u64);
    }

    /// Sets all of the field's bits.
    pub fn mark(&self, packed: &mut [u64]) {
        self.set_raw(packed, u64::MAX);
    }

    /// Adds an assignment to those of each word, which are a mask and the new bits under it.
    pub fn assign(&self, writes: &mut [(u64, u64)], value: i64) {
        let (mask, bits) = &mut writes[self.word];
        *mask |= self.mask << self.shift;
        *bits |= (value.wrapping_sub(self.low) as u64) << self.shift;
    }
}

#[derive(Clone)]
pub struct Packing {
    pub fields: Vec<Field>,
    /// The words of one state.
    pub width: usize,
}

impl Packing {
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
            fields.push(Field { low, high, word, shift, bits, mask: u64::MAX >> (64 - bits) });
            shift += bits;
        }
        Ok(Self { fields, width: word + 1 })
    }

    pub fn unpack(&self, packed: &[u64], state: &mut [i64]) {
        for (value, field) in state.iter_mut().zip(&self.fields) {
            *value = field.get(packed);
        }
    }
}
