//! Interval arithmetic in wide floats, rounded outward. Nothing underflows, so a result of 0 is exact.

use std::f64::consts::{LN_2, LOG2_E};
use std::ops::{Add, Mul, Neg, Sub};

use crate::algebra::{Rational, Wide};

/// Twice the distance between two floats, as a share of either.
pub const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// The share by which the system's `log2` or `exp2` is taken to be off at most.
const LIBRARY_ERROR: f64 = 16.0 * f64::EPSILON;
/// A wide float holds a power of two with an exponent up to this.
const MAX_BITS: f64 = 1e12;

/// A closed interval that is sure to hold a value.
#[derive(Clone, Copy, Debug)]
pub struct Enclosure {
    pub low: Wide,
    pub high: Wide,
}

impl Enclosure {
    pub const ZERO: Self = Self::exactly(Wide::ZERO);

    pub const fn exactly(value: Wide) -> Self {
        Self { low: value, high: value }
    }

    pub fn whole() -> Self {
        Self::within(Wide::INFINITY)
    }

    pub fn within(radius: Wide) -> Self {
        Self { low: -radius, high: radius }
    }

    pub fn between(low: f64, high: f64) -> Self {
        Self { low: low.into(), high: high.into() }
    }

    /// The ends have been rounded to the nearest float.
    pub fn rounded(low: Wide, high: Wide) -> Self {
        Self { low: -above(-low, ROUNDING), high: above(high, ROUNDING) }
    }

    /// Holds these doubles, and the decimals that are printed for them.
    pub fn of_decimals([low, high]: [f64; 2]) -> Self {
        let outer = Self::rounded(low.into(), high.into());
        let end = |double: f64, outer: Wide| if is_printed_exactly(double) { double.into() } else { outer };
        Self { low: end(low, outer.low), high: end(high, outer.high) }
    }

    pub fn of_fraction(number: &Rational) -> Self {
        let float = Wide::from(number);
        let is_exact = number.bits() <= u64::from(f64::MANTISSA_DIGITS)
            && number.denominator().to_i64().is_some_and(|below| below.count_ones() == 1);
        if is_exact { Self::exactly(float) } else { Self::rounded(float, float) }
    }

    /// The nearest doubles that enclose it.
    pub fn to_doubles(self) -> [f64; 2] {
        let up = |end: Wide| if end.fits_f64() { end.to_f64() } else { end.to_f64().next_up() };
        [-up(-self.low), up(self.high)]
    }

    pub fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    pub fn magnitude(self) -> Wide {
        self.low.abs().max(self.high.abs())
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: -(-self.low).max(-other.low), high: self.high.max(other.high) }
    }

    /// Both hold the same value.
    pub fn meet(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: -(-self.high).max(-other.high) }
    }

    /// Itself if `sign` is positive, and otherwise its negation.
    pub fn signed(self, sign: f64) -> Self {
        if sign > 0.0 { self } else { -self }
    }

    pub fn reciprocal(self) -> Self {
        match self.low > Wide::ZERO || self.high < Wide::ZERO {
            true => Self::rounded(Wide::ONE / self.high, Wide::ONE / self.low),
            false => Self::whole(),
        }
    }

    pub fn logarithm(self) -> Self {
        if self.low < Wide::ZERO {
            return Self::whole();
        }
        let [low, high] = [self.low, self.high].map(|end| Wide::from(end.log2() * LN_2));
        Self { low: -above(-low, LIBRARY_ERROR), high: above(high, LIBRARY_ERROR) }
    }

    pub fn exponential(self) -> Self {
        let [low, high] = (self * Self::rounded(LOG2_E.into(), LOG2_E.into())).to_doubles();
        let power = |bits: f64| Wide::from((bits - bits.floor()).exp2()).shifted(bits.floor() as i64);
        Self {
            low: if low < -MAX_BITS { Wide::ZERO } else { -above(-power(low.min(MAX_BITS)), LIBRARY_ERROR) },
            high: if high > MAX_BITS { Wide::INFINITY } else { above(power(high.max(-MAX_BITS)), LIBRARY_ERROR) },
        }
    }

    pub fn floor(self) -> Self {
        let [low, high] = self.to_doubles();
        Self::between(low.floor(), high.floor())
    }
}

/// Whether a double is the very number that its shortest decimal spells.
pub fn is_printed_exactly(double: f64) -> bool {
    (double.fract() == 0.0 && double.abs() <= 1e15) || ((1024.0 * double).fract() == 0.0 && double.abs() < 1e4)
}

/// A float that is larger by about a share. NaN stands for anything, so it gives infinity.
#[inline]
fn above(float: Wide, share: f64) -> Wide {
    match float.is_finite() {
        true => float + float.abs() * share.into(),
        false if float < Wide::ZERO => float,
        false => Wide::INFINITY,
    }
}

impl Add for Enclosure {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::rounded(self.low + other.low, self.high + other.high)
    }
}

impl Sub for Enclosure {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for Enclosure {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Mul for Enclosure {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let times = |a: Wide, b: Wide| Self::exactly(if a.is_zero() || b.is_zero() { Wide::ZERO } else { a * b });
        let with = |end: Wide| times(end, other.low).hull(times(end, other.high));
        let all = with(self.low).hull(with(self.high));
        Self::rounded(all.low, all.high)
    }
}
