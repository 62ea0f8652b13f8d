//! Floats with the digits of a double and an exponent of their own, so that nothing underflows or overflows.
//!
//! The exponent counts in steps of 2^512 (Fukushima's X-numbers). It is 0 between 1e-77 and 1e77, where an operation is
//! that of a double and a test of its result.

use std::cmp::Ordering;
use std::f64::consts::{LN_2, LOG10_2};
use std::fmt;
use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::float::FloatCore;
use num_traits::{One, ToPrimitive};

use super::number::Rational;

/// The bits that one unit of the exponent stands for.
const UNIT: i64 = 512;
/// The exponent of infinity and of NaN.
const BEYOND: i64 = i64::MAX >> 12;
/// A float whose binary exponent is further from 0 is not turned into a fraction.
const LONGEST_FRACTION: u64 = 1 << 18;

/// `mantissa * 2^(512 * exponent)`. A mantissa that is finite and not 0 lies between 2^-256 and 2^256, so equal numbers
/// have equal parts. Each operation rounds as that of a double does.
#[derive(Clone, Copy, PartialEq)]
#[repr(C, packed(4))]
pub struct Wide {
    mantissa: f64,
    exponent: i64,
}

/// The exponent is that of a normal double.
const fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

impl Wide {
    pub const ZERO: Self = Self { mantissa: 0.0, exponent: 0 };
    pub const ONE: Self = Self { mantissa: 1.0, exponent: 0 };
    pub const INFINITY: Self = Self { mantissa: f64::INFINITY, exponent: BEYOND };

    #[inline]
    fn new(mantissa: f64, exponent: i64) -> Self {
        if (mantissa.to_bits() >> 52 & 0x7ff).wrapping_sub(1023 - 256) < 512 {
            Self { mantissa, exponent }
        } else if mantissa == 0.0 {
            Self::ZERO
        } else {
            Self::rescaled(mantissa, exponent)
        }
    }

    #[cold]
    fn rescaled(mantissa: f64, exponent: i64) -> Self {
        if !mantissa.is_finite() {
            return Self { mantissa, exponent: BEYOND };
        }
        let step = if mantissa.abs() < 1.0 { -1 } else { 1 };
        Self::new(mantissa * power_of_two(-step * UNIT), exponent + step)
    }

    /// The product with `2^bits`.
    pub fn shifted(self, bits: i64) -> Self {
        Self::new(self.mantissa * power_of_two(bits.rem_euclid(UNIT)), self.exponent + bits.div_euclid(UNIT))
    }

    /// The absolute value of a finite number, as an integer and the power of two that multiplies it.
    pub fn to_binary(self) -> (u64, i64) {
        let (digits, bits, _) = self.mantissa.integer_decode();
        (digits, i64::from(bits) + UNIT * self.exponent)
    }

    /// The nearest double, which may be 0 or infinite.
    #[inline]
    pub fn to_f64(self) -> f64 {
        let factor = power_of_two(UNIT * self.exponent.signum());
        (0..self.exponent.abs().min(3)).fold(self.mantissa, |double, _| double * factor)
    }

    /// Whether [`Wide::to_f64`] loses no digit.
    pub fn fits_f64(self) -> bool {
        self.is_zero() || !self.is_finite() || self.to_f64().is_normal()
    }

    /// The exact value, unless that is infinite or has more than about 80,000 digits.
    pub fn to_fraction(self) -> Option<Rational> {
        if self.is_zero() {
            return Some(Rational::ZERO);
        }
        let (digits, bits) = self.to_binary();
        let (odd, bits) = (digits >> digits.trailing_zeros(), bits + i64::from(digits.trailing_zeros()));
        (self.is_finite() && bits.unsigned_abs() <= LONGEST_FRACTION).then(|| {
            let numerator = if self.mantissa < 0.0 { -BigInt::from(odd) } else { odd.into() };
            BigRational::new_raw(numerator << bits.max(0), BigInt::one() << (-bits).max(0)).into()
        })
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    pub fn is_finite(self) -> bool {
        self.mantissa.is_finite()
    }

    #[inline]
    pub fn abs(self) -> Self {
        Self { mantissa: self.mantissa.abs(), ..self }
    }

    #[inline]
    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    pub fn log2(self) -> f64 {
        self.mantissa.log2() + (UNIT * self.exponent) as f64
    }

    /// The float nearest to a number of ten decimal digits.
    pub fn rounded(self) -> Self {
        let (double, tens) = if self.fits_f64() { (self.to_f64(), 0) } else { self.to_decimal() };
        Self::from(format!("{double:.9e}").parse().unwrap_or(double)) * Self::power_of_ten(tens)
    }

    /// Ten digits, from 1 to below 10, and the power of ten that multiplies them. The number is finite and not 0.
    fn to_decimal(self) -> (f64, i64) {
        let tens = (self.abs().log2() * LOG10_2) as i64;
        let text = format!("{:.9e}", (self / Self::power_of_ten(tens)).to_f64());
        let (digits, more) = text.split_once('e').unwrap_or_default();
        (digits.parse().unwrap_or(f64::NAN), tens + more.parse().unwrap_or(0))
    }

    fn power_of_ten(exponent: i64) -> Self {
        let count = exponent.unsigned_abs();
        let bits = (0..u64::BITS - count.leading_zeros()).rev().map(|bit| count >> bit & 1 == 1);
        let power = bits.fold(Self::ONE, |power, is_set| power * power * Self::from(if is_set { 10.0 } else { 1.0 }));
        if exponent < 0 { Self::ONE / power } else { power }
    }

    /// About `base^exponent`, unless that is undefined or has too many digits for [`Wide::to_fraction`].
    pub fn power(base: &Rational, exponent: &Rational) -> Option<Self> {
        let (a, b) = (Self::from(base), Self::from(exponent));
        let double = a.to_f64().powf(b.to_f64());
        if a.is_zero() {
            return (!exponent.is_negative()).then(|| Self::from(f64::from(u8::from(b.is_zero()))));
        }
        // The exponent multiplies the error of rounding the base.
        if a.fits_f64() && b.to_f64().abs() <= 1e6 && double.is_normal() {
            return Some(double.into());
        }
        let bits = (b * natural_logarithm(&base.abs())).to_f64() / LN_2;
        let is_odd = exponent.modulo(&2.into())?.is_one();
        (bits.abs() < LONGEST_FRACTION as f64 / 2.0 && (base.is_positive() || exponent.is_integer())).then(|| {
            let size = Self::from((bits - bits.floor()).exp2()).shifted(bits.floor() as i64);
            if base.is_negative() && is_odd { -size } else { size }
        })
    }

    /// About the logarithm of `value`, unless that is undefined.
    pub fn logarithm(value: &Rational, base: &Rational) -> Option<Self> {
        (value.is_positive() && base.is_positive() && !base.is_one())
            .then(|| natural_logarithm(value) / natural_logarithm(base))
    }

    /// The sum of two numbers with different exponents.
    fn add_apart(self, other: Self) -> Self {
        let (large, small) = if self.exponent > other.exponent { (self, other) } else { (other, self) };
        match large.exponent - small.exponent {
            _ if large.is_zero() => small,
            1 => Self::new(large.mantissa + small.mantissa * power_of_two(-UNIT), large.exponent),
            _ => large,
        }
    }
}

/// The number is positive.
fn natural_logarithm(number: &Rational) -> Wide {
    let (float, excess) = (Wide::from(number), Wide::from(&(number - &Rational::ONE)));
    match () {
        () if !excess.fits_f64() && excess < Wide::ONE => excess,
        () if excess.abs() < Wide::from(1e-3) => excess.to_f64().ln_1p().into(),
        () if float.fits_f64() => float.to_f64().ln().into(),
        () => (float.log2() * LN_2).into(),
    }
}

impl From<f64> for Wide {
    #[inline]
    fn from(double: f64) -> Self {
        Self::new(double, 0)
    }
}

/// The nearest float.
impl From<&Rational> for Wide {
    fn from(number: &Rational) -> Self {
        if number.bits() <= u64::from(f64::MANTISSA_DIGITS)
            && let Some((above, below)) = number.numerator().to_i64().zip(number.denominator().to_i64())
        {
            return (above as f64 / below as f64).into();
        }
        let (above, below) = number.to_big().into_raw();
        let bits = above.bits() as i64 - below.bits() as i64;
        let near_one = BigRational::new_raw(above << (-bits).max(0), below << bits.max(0));
        Self::from(near_one.to_f64().unwrap_or(f64::NAN)).shifted(bits)
    }
}

impl Add for Wide {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        match self.exponent == other.exponent {
            true => Self::new(self.mantissa + other.mantissa, self.exponent),
            false => self.add_apart(other),
        }
    }
}

impl Sub for Wide {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Div for Wide {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}

impl Neg for Wide {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { mantissa: 0.0 - self.mantissa, ..self }
    }
}

impl Sum for Wide {
    fn sum<I: Iterator<Item = Self>>(summands: I) -> Self {
        summands.fold(Self::ZERO, Add::add)
    }
}

impl PartialOrd for Wide {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match self.exponent == other.exponent {
            true => { self.mantissa }.partial_cmp(&{ other.mantissa }),
            false => { self.add_apart(-*other).mantissa }.partial_cmp(&0.0),
        }
    }
}

/// As `0.25` or `2.5e-7`. Beyond the range of a double it has ten digits.
impl fmt::Display for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_f64() {
            _ if !self.fits_f64() => {
                let (digits, tens) = self.to_decimal();
                write!(f, "{digits}e{tens}")
            }
            double if double == 0.0 || (1e-5..1e15).contains(&double.abs()) => double.fmt(f),
            double => write!(f, "{double:e}"),
        }
    }
}

impl fmt::Debug for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Rational {
        Rational::parse(text).unwrap()
    }

    #[test]
    fn each_operation_gives_the_float_nearest_to_its_exact_result() {
        let (mut random, mut floats) = (fastrand::Rng::with_seed(0), vec![Wide::ZERO]);
        for bits in [-3000, -1075, -1022, -769, -768, -300, -257, -256, -255, 0, 255, 256, 300, 767, 768, 1024, 3000] {
            floats.extend([1.0, -1.0, 1.0 + random.f64(), random.f64() - 2.0].map(|m| Wide::from(m).shifted(bits)));
        }
        for (a, x) in floats.iter().map(|a| (*a, a.to_fraction().unwrap())) {
            assert_eq!((Wide::from(&x), a.to_f64()), (a, x.to_big().to_f64().unwrap()));
            assert!(a < Wide::INFINITY && a + Wide::INFINITY == Wide::INFINITY);
            for (b, y) in floats.iter().map(|b| (*b, b.to_fraction().unwrap())) {
                assert_eq!([a + b, a - b, a * b], [&x + &y, &x - &y, &x * &y].each_ref().map(Wide::from), "{a}, {b}");
                assert!(x.checked_div(&y).is_none_or(|quotient| a / b == Wide::from(&quotient)), "{a}, {b}");
                assert_eq!(a.partial_cmp(&b), Some(x.cmp(&y)), "{a}, {b}");
            }
        }
    }

    #[test]
    fn decimals_survive_beyond_a_double() {
        for text in ["0", "0.25", "2.5e-7", "1e-308", "4.9e-324", "1e-400", "-9.999999999e-5000", "1e309", "7e9999"] {
            assert_eq!(Wide::from(&number(text)).rounded().to_string(), text);
        }
        assert_eq!(Wide::from(&number("9.99999999999e-401")).rounded(), Wide::from(&number("1e-400")).rounded());
    }

    #[test]
    fn powers_and_logarithms_go_beyond_a_double() {
        let shown = |float: Option<Wide>| float.map_or("none".into(), |float| float.rounded().to_string());
        for (base, exponent, power) in [
            ("0.01", "200.5", "1e-401"),
            ("1e-800", "0.5", "1e-400"),
            ("-10", "401", "-1e401"),
            ("0.99999999999999999999", "1e20", "0.3678794412"),
            ("0", "1e-400", "0"),
            ("-2", "0.5", "none"),
            ("0.5", "1e400", "none"),
        ] {
            assert_eq!(shown(Wide::power(&number(base), &number(exponent))), power, "{base}^{exponent}");
        }
        assert_eq!(shown(Wide::logarithm(&number("1e-400"), &number("100"))), "-200");
    }
}
