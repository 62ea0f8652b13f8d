//! Exact rational numbers that stay in two machine words until they outgrow them.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Add, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive};

use super::euclid::gcd;

/// An exact rational number of any size.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Rational(Repr);

/// Always in lowest terms with a positive denominator, and `Small` whenever the parts fit.
/// `i64::MIN` counts as big, so that negation cannot overflow.
#[derive(Clone, Eq)]
enum Repr {
    Small(i64, i64),
    Big(Box<BigRational>),
}
use Repr::{Big, Small};

// `BigRational` compares and hashes by continued fractions, since its own parts need not be in lowest terms.
impl PartialEq for Repr {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Small(a, b), Small(c, d)) => a == c && b == d,
            (Big(x), Big(y)) => x.numer() == y.numer() && x.denom() == y.denom(),
            _ => false,
        }
    }
}

impl Hash for Repr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        match self {
            Small(n, d) => (n, d).hash(state),
            Big(big) => (big.numer(), big.denom()).hash(state),
        }
    }
}

impl Rational {
    pub const ZERO: Self = Self(Small(0, 1));
    pub const ONE: Self = Self(Small(1, 1));

    /// Reduces a fraction whose denominator is positive.
    fn reduced(numerator: i128, denominator: i128) -> Self {
        let (n, d) = match (i64::try_from(numerator), i64::try_from(denominator)) {
            (Ok(n), Ok(1)) if n != i64::MIN => return Self(Small(n, 1)),
            (Ok(n), Ok(d)) if n != i64::MIN => {
                let divisor = n.gcd(&d);
                return Self(Small(n / divisor, d / divisor));
            }
            _ => {
                let divisor = numerator.gcd(&denominator);
                (numerator / divisor, denominator / divisor)
            }
        };
        match (i64::try_from(n), i64::try_from(d)) {
            (Ok(n), Ok(d)) if n != i64::MIN => Self(Small(n, d)),
            _ => BigRational::new_raw(n.into(), d.into()).into(),
        }
    }

    /// The fraction in lowest terms. The denominator is positive.
    pub fn quotient(numerator: BigInt, denominator: BigInt) -> Self {
        match numerator.to_i128().filter(|n| *n != i128::MIN).zip(denominator.to_i128()) {
            Some((numerator, denominator)) => Self::reduced(numerator, denominator),
            None => {
                let divisor = gcd(&numerator, &denominator);
                BigRational::new_raw(numerator / &divisor, denominator / divisor).into()
            }
        }
    }

    fn big(&self) -> Cow<'_, BigRational> {
        match &self.0 {
            Small(..) => Cow::Owned(self.to_big()),
            Big(big) => Cow::Borrowed(big),
        }
    }

    /// Reads `12`, `-3/4`, `0.1` or `1e-3` exactly. Exponents past 10,000 are refused.
    pub fn parse(text: &str) -> Option<Self> {
        if let Some((numerator, denominator)) = text.split_once('/') {
            return Self::parse_decimal(numerator.trim())?.checked_div(&Self::parse_decimal(denominator.trim())?);
        }
        Self::parse_decimal(text)
    }

    fn parse_decimal(text: &str) -> Option<Self> {
        if let Ok(integer) = text.parse::<i64>() {
            return Some(integer.into());
        }
        let (mantissa, exponent) = match text.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => {
                (mantissa, exponent.parse::<i16>().ok().filter(|e| e.unsigned_abs() <= 10_000)?)
            }
            None => (text, 0),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let unsigned = whole.strip_prefix(['-', '+']).unwrap_or(whole);
        if !unsigned.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit()) {
            return None;
        }
        let digits: BigInt = format!("{whole}{fraction}").parse().ok()?;
        let shift = i32::from(exponent).checked_sub(i32::try_from(fraction.len()).ok()?)?;
        Some(&Self::from(digits) * &Self::from(10).pow(shift)?)
    }

    pub fn to_big(&self) -> BigRational {
        match &self.0 {
            Small(n, d) => BigRational::new_raw((*n).into(), (*d).into()),
            Big(big) => (**big).clone(),
        }
    }

    /// The value, if it is an integer that fits.
    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Small(n, 1) => Some(n),
            _ => None,
        }
    }

    pub fn numerator(&self) -> Self {
        match &self.0 {
            Small(n, _) => (*n).into(),
            Big(big) => big.numer().clone().into(),
        }
    }

    pub fn denominator(&self) -> Self {
        match &self.0 {
            Small(_, d) => (*d).into(),
            Big(big) => big.denom().clone().into(),
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Small(0, _))
    }

    pub fn is_one(&self) -> bool {
        matches!(self.0, Small(1, 1))
    }

    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Small(_, d) => *d == 1,
            Big(big) => big.denom().is_one(),
        }
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Small(n, _) => *n < 0,
            Big(big) => big.is_negative(),
        }
    }

    pub fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Small(n, d) => n.div_euclid(*d).into(),
            Big(big) => big.floor().into(),
        }
    }

    /// The greatest integer that is at most this, or if `is_strict` below it.
    pub fn last_integer(&self, is_strict: bool) -> Self {
        if is_strict { &self.ceil() - &Self::ONE } else { self.floor() }
    }

    pub fn ceil(&self) -> Self {
        -&(-self).floor()
    }

    /// The length in bits of the longer of numerator and denominator.
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Small(n, d) => u64::from(64 - (n.abs() | d).leading_zeros()),
            Big(big) => big.numer().bits().max(big.denom().bits()),
        }
    }

    /// The reciprocal, unless this is zero.
    pub fn recip(&self) -> Option<Self> {
        match &self.0 {
            Small(0, _) => None,
            Small(n, d) => Some(Self(Small(d * n.signum(), n.abs()))),
            Big(big) => Some(big.recip().into()),
        }
    }

    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        Some(self * &divisor.recip()?)
    }

    /// The power, unless it divides by zero.
    pub fn pow(&self, exponent: i32) -> Option<Self> {
        (!self.is_zero() || exponent >= 0).then(|| self.to_big().pow(exponent).into())
    }

    /// The remainder in `0..modulus`, which is PRISM's `mod`. The modulus must be positive.
    pub fn modulo(&self, modulus: &Self) -> Option<Self> {
        let quotient = self.checked_div(modulus).filter(|_| modulus.is_positive())?;
        Some(self - &(modulus * &quotient.floor()))
    }

    /// The largest non-negative rational of which both are integer multiples.
    pub fn gcd(&self, other: &Self) -> Self {
        if let (Small(a, b), Small(c, d)) = (&self.0, &other.0) {
            return Self::reduced(a.gcd(c).into(), i128::from(*b / b.gcd(d)) * i128::from(*d));
        }
        let (a, b) = (self.to_big(), other.to_big());
        Self::quotient(gcd(a.numer(), b.numer()), a.denom() / gcd(a.denom(), b.denom()) * b.denom())
    }

    /// The exact decimal spelling, if there is one.
    pub fn to_decimal(&self) -> Option<String> {
        let big = self.to_big();
        let twos = big.denom().trailing_zeros().unwrap_or(0);
        let (mut rest, mut fives) = (big.denom() >> twos, 0);
        while (&rest % 5u8).to_u8() == Some(0) {
            rest /= 5u8;
            fives += 1;
        }
        let places = usize::try_from(twos.max(fives)).ok().filter(|_| rest.is_one())?;
        let digits = (big.numer().abs() * num_traits::pow(BigInt::from(10), places) / big.denom()).to_string();
        let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let (sign, point) = (if self.is_negative() { "-" } else { "" }, if places > 0 { "." } else { "" });
        Some(format!("{sign}{whole}{point}{fraction}"))
    }
}

impl From<i64> for Rational {
    fn from(value: i64) -> Self {
        if value == i64::MIN { BigInt::from(value).into() } else { Self(Small(value, 1)) }
    }
}

impl From<BigInt> for Rational {
    fn from(value: BigInt) -> Self {
        BigRational::from_integer(value).into()
    }
}

impl From<BigRational> for Rational {
    fn from(value: BigRational) -> Self {
        match (value.numer().to_i64(), value.denom().to_i64()) {
            (Some(n), Some(d)) if n != i64::MIN => Self(Small(n, d)),
            _ => Self(Big(Box::new(value))),
        }
    }
}

fn wide(a: i64, b: i64) -> i128 {
    i128::from(a) * i128::from(b)
}

impl Add for &Rational {
    type Output = Rational;
    fn add(self, other: Self) -> Rational {
        match (&self.0, &other.0) {
            (Small(a, b), Small(c, d)) => Rational::reduced(wide(*a, *d) + wide(*c, *b), wide(*b, *d)),
            _ if self.is_integer() && other.is_integer() => (self.big().numer() + other.big().numer()).into(),
            _ => {
                // Only a factor that the denominators share can cancel.
                let (x, y) = (self.big(), other.big());
                let shared = gcd(x.denom(), y.denom());
                let (b, d) = (x.denom() / &shared, y.denom() / &shared);
                let sum = x.numer() * d + y.numer() * &b;
                let divisor = gcd(&sum, &shared);
                BigRational::new_raw(sum / &divisor, b * (y.denom() / divisor)).into()
            }
        }
    }
}

impl Sub for &Rational {
    type Output = Rational;
    fn sub(self, other: Self) -> Rational {
        self.add(&other.neg())
    }
}

impl Mul for &Rational {
    type Output = Rational;
    fn mul(self, other: Self) -> Rational {
        match (&self.0, &other.0) {
            (Small(a, b), Small(c, d)) => Rational::reduced(wide(*a, *c), wide(*b, *d)),
            _ if self.is_integer() && other.is_integer() => (self.big().numer() * other.big().numer()).into(),
            _ => {
                let (x, y) = (self.big(), other.big());
                let (first, second) = (gcd(x.numer(), y.denom()), gcd(y.numer(), x.denom()));
                let numerator = (x.numer() / &first) * (y.numer() / &second);
                BigRational::new_raw(numerator, (x.denom() / second) * (y.denom() / first)).into()
            }
        }
    }
}

impl Neg for &Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        match &self.0 {
            Small(n, d) => Rational(Small(-n, *d)),
            Big(big) => (-&**big).into(),
        }
    }
}

impl Ord for Rational {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Small(a, 1), Small(c, 1)) => a.cmp(c),
            (Small(a, b), Small(c, d)) => wide(*a, *d).cmp(&wide(*c, *b)),
            _ => {
                let (x, y) = (self.big(), other.big());
                (x.numer() * y.denom()).cmp(&(y.numer() * x.denom()))
            }
        }
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Small(n, 1) => write!(f, "{n}"),
            Small(n, d) => write!(f, "{n}/{d}"),
            Big(big) => write!(f, "{big}"),
        }
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact_both_ways() {
        for (text, fraction, decimal) in
            [("0.1", "1/10", "0.1"), ("-2.50", "-5/2", "-2.5"), ("1e-3", "1/1000", "0.001"), (".5E1", "5", "5")]
        {
            let number = Rational::parse(text).unwrap();
            assert_eq!((number.to_string().as_str(), number.to_decimal().unwrap().as_str()), (fraction, decimal));
        }
        assert_eq!(Rational::parse("1/3").unwrap().to_decimal(), None);
        for bad in ["", ".", "1/0", "1e99999", "1_0", "1.-2", "x"] {
            assert_eq!(Rational::parse(bad), None, "{bad}");
        }
    }

    #[test]
    fn small_arithmetic_agrees_with_big_at_the_limits() {
        let parts = [i64::MIN, -i64::MAX, -7, -1, 0, 1, 6, 1 << 32, i64::MAX];
        let numbers: Vec<BigRational> = parts
            .iter()
            .flat_map(|&n| parts.iter().filter(|&&d| d != 0).map(move |&d| BigRational::new(n.into(), d.into())))
            .collect();
        for a in &numbers {
            let x = Rational::from(a.clone());
            assert_eq!((x.floor(), x.ceil()), (a.floor().into(), a.ceil().into()));
            for b in &numbers {
                let y = Rational::from(b.clone());
                assert_eq!((&x + &y, &x - &y, &x * &y), ((a + b).into(), (a - b).into(), (a * b).into()));
                assert_eq!(x.cmp(&y), a.cmp(b));
            }
        }
    }
}
