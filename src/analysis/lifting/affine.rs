//! Affine arithmetic: a function on a box, as a plane and an interval around it.
//!
//! The interval shrinks with the square of the box's width. A plain enclosure comes along, since that is tighter on a
//! large box, and keeps a product of positive factors positive.

use smallvec::{SmallVec, smallvec};

use super::enclosure::{Enclosure, ROUNDING};
use crate::algebra::Wide;
use crate::circuit::{Floats, Literal, Machine, Operation, Round};

/// A power with a larger exponent goes through logarithms.
const MAX_EXPONENT: f64 = 1e9;

/// Axes in ascending order, each with a slope.
pub type Slopes = SmallVec<[(usize, Wide); 2]>;

/// At each point of a [`Frame`], the value is within `range`, and within `base` plus the sum of each slope times the
/// distance from the frame's centre.
#[derive(Clone, Debug)]
pub struct Affine {
    /// About the value at the centre. No bound rests on that.
    pub centre: Wide,
    pub range: Enclosure,
    pub base: Enclosure,
    pub slopes: Slopes,
    /// Whether it is proved to have a value at each point. Otherwise nothing is known.
    pub is_defined: bool,
}

/// A box, as the arithmetic of the functions on it.
pub struct Frame {
    pub bounds: Vec<[f64; 2]>,
    pub centre: Vec<f64>,
    /// How far each coordinate can be from the centre.
    pub radii: Vec<Wide>,
}

impl Affine {
    /// A function of which only the range is known.
    pub fn flat(centre: Wide, range: Enclosure) -> Self {
        Self { centre, range, base: range, slopes: Slopes::new(), is_defined: true }
    }

    fn undefined(centre: Wide) -> Self {
        Self { is_defined: false, ..Self::flat(centre, Enclosure::whole()) }
    }

    fn negated(&self) -> Self {
        let slopes = self.slopes.iter().map(|(axis, slope)| (*axis, -*slope)).collect();
        Self { centre: -self.centre, range: -self.range, base: -self.base, slopes, ..*self }
    }
}

impl Frame {
    pub fn new(bounds: &[[f64; 2]]) -> Self {
        let centre: Vec<f64> = bounds.iter().map(|[low, high]| low / 2.0 + high / 2.0).collect();
        let radius =
            |(side, at): (&[f64; 2], &f64)| (Enclosure::of_decimals(*side) - exactly((*at).into())).magnitude();
        Self { radii: bounds.iter().zip(&centre).map(radius).collect(), centre, bounds: bounds.to_vec() }
    }

    /// Each coordinate as a function.
    pub fn inputs(&self) -> Vec<Affine> {
        let input = |(axis, side): (usize, &[f64; 2])| {
            let (centre, range) = (Wide::from(self.centre[axis]), Enclosure::of_decimals(*side));
            Affine { base: exactly(centre), slopes: smallvec![(axis, Wide::ONE)], ..Affine::flat(centre, range) }
        };
        self.bounds.iter().enumerate().map(input).collect()
    }

    /// All that these slopes can add.
    pub fn reach<'a>(&self, slopes: impl IntoIterator<Item = &'a (usize, Wide)>) -> Enclosure {
        let add = |(sum, count): (Wide, f64), (axis, slope): &(usize, Wide)| {
            (sum + slope.abs() * self.radii[*axis], count + 1.0)
        };
        let (sum, count) = slopes.into_iter().fold((Wide::ZERO, 1.0), add);
        Enclosure::within(sum * (1.0 + count * ROUNDING).into())
    }

    /// The function with the tighter of its two ranges. Each slope may be off by a few roundings of the size `inexact`.
    pub fn affine(&self, centre: Wide, range: Enclosure, base: Enclosure, slopes: Slopes, inexact: Wide) -> Affine {
        let reach = self.reach(&slopes);
        if !reach.is_finite() {
            return Affine::flat(centre, range);
        }
        let base = base + Enclosure::within(inexact * (2.0 * ROUNDING).into());
        Affine { centre, range: range.meet(base + reach), base, slopes, is_defined: true }
    }

    fn sum(&self, a: &Affine, b: &Affine) -> Affine {
        let slopes = combined((Wide::ONE, &a.slopes), (Wide::ONE, &b.slopes));
        let inexact = self.reach(&slopes).high;
        self.affine(a.centre + b.centre, a.range + b.range, a.base + b.base, slopes, inexact)
    }

    fn product(&self, a: &Affine, b: &Affine) -> Affine {
        let (centre, range) = (a.centre * b.centre, a.range * b.range);
        if !centre.is_finite() {
            return Affine::flat(centre, range);
        }
        let (of_a, of_b) = (self.reach(&a.slopes), self.reach(&b.slopes));
        let base = a.base * b.base + (a.base - exactly(a.centre) + of_a) * of_b + (b.base - exactly(b.centre)) * of_a;
        let inexact = a.centre.abs() * of_b.high + b.centre.abs() * of_a.high;
        self.affine(centre, range, base, combined((b.centre, &a.slopes), (a.centre, &b.slopes)), inexact)
    }

    /// A function with its derivative, by the mean value theorem.
    fn smooth(&self, a: &Affine, map: fn(Enclosure) -> Enclosure, derivative: fn(Enclosure) -> Enclosure) -> Affine {
        let at = exactly(a.centre);
        let (value, slope, all) = (map(at), derivative(at).low, derivative(a.range.hull(at)));
        if !(a.centre.is_finite() && value.is_finite() && all.is_finite() && slope.is_finite()) {
            return Affine::flat(value.low, map(a.range));
        }
        let base = value + exactly(slope) * (a.base - at) + (all - exactly(slope)) * (a.range - at);
        let slopes = combined((slope, &a.slopes), (Wide::ZERO, &[]));
        let inexact = self.reach(&slopes).high;
        self.affine(value.low, map(a.range), base, slopes, inexact)
    }

    fn quotient(&self, a: &Affine, b: &Affine) -> Affine {
        if b.range.low <= Wide::ZERO && b.range.high >= Wide::ZERO {
            return Affine::undefined(a.centre / b.centre);
        }
        self.product(a, &self.smooth(b, Enclosure::reciprocal, |x| -(x.reciprocal() * x.reciprocal())))
    }

    /// The range must not be negative.
    fn logarithm(&self, a: &Affine) -> Affine {
        self.smooth(a, Enclosure::logarithm, |x| if x.low > Wide::ZERO { x.reciprocal() } else { Enclosure::whole() })
    }

    fn power(&self, a: &Affine, b: &Affine) -> Affine {
        let exponent = b.range.low.to_f64();
        if b.range.high != exponent.into() || exponent.fract() != 0.0 || exponent.abs() > MAX_EXPONENT {
            if a.range.low < Wide::ZERO || (a.range.low.is_zero() && b.range.low <= Wide::ZERO) {
                return Affine::undefined(a.centre.to_f64().powf(b.centre.to_f64()).into());
            }
            let logarithm = self.product(b, &self.logarithm(a));
            return self.smooth(&logarithm, Enclosure::exponential, Enclosure::exponential);
        }
        let (count, one) = (exponent.abs() as u64, Affine::flat(Wide::ONE, exactly(Wide::ONE)));
        let power = (0..u64::BITS - count.leading_zeros()).rev().fold(one.clone(), |power, bit| {
            let square = self.square(&power);
            if count >> bit & 1 == 1 { self.product(&square, a) } else { square }
        });
        if exponent < 0.0 { self.quotient(&one, &power) } else { power }
    }

    fn square(&self, a: &Affine) -> Affine {
        let mut square = self.product(a, a);
        square.range.low = square.range.low.max(Wide::ZERO);
        square
    }

    fn if_less(&self, [a, b, then, otherwise]: [&Affine; 4]) -> Affine {
        let gap = self.sum(a, &b.negated());
        if gap.range.high < Wide::ZERO || gap.range.low >= Wide::ZERO {
            return if gap.range.high < Wide::ZERO { then } else { otherwise }.clone();
        }
        // The slopes of the arm that is taken at the centre give a descent its direction.
        let (taken, other) = if gap.centre < Wide::ZERO { (then, otherwise) } else { (otherwise, then) };
        if !(then.is_defined && otherwise.is_defined) {
            return Affine::undefined(taken.centre);
        }
        let apart = self.sum(other, &taken.negated()).range.hull(Enclosure::ZERO);
        let mut range = then.range.hull(otherwise.range);
        let is = |x: &Affine, y: &Affine| std::ptr::eq(x, y);
        if is(then, a) && is(otherwise, b) {
            range.high = a.range.meet(b.range).high;
        } else if is(then, b) && is(otherwise, a) {
            range.low = a.range.meet(b.range).low;
        }
        self.affine(taken.centre, range, taken.base + apart, taken.slopes.clone(), Wide::ZERO)
    }
}

impl Machine for Frame {
    type Value = Affine;

    fn literal(&self, literal: &Literal, float: Wide) -> Affine {
        let range = match literal {
            Literal::Number(number) => Enclosure::of_fraction(number),
            Literal::Infinite => exactly(float),
            Literal::Undefined => return Affine::undefined(float),
        };
        Affine::flat(float, range)
    }

    fn apply(&self, operation: Operation, operands: [&Affine; 4]) -> Affine {
        let [a, b, ..] = operands;
        match operation {
            _ if !(a.is_defined && b.is_defined) => {
                Affine::undefined(Floats.apply(operation, operands.map(|operand| &operand.centre)))
            }
            Operation::Add => self.sum(a, b),
            Operation::Subtract => self.sum(a, &b.negated()),
            Operation::Multiply if std::ptr::eq(a, b) => self.square(a),
            Operation::Multiply => self.product(a, b),
            Operation::Divide => self.quotient(a, b),
            Operation::Power => self.power(a, b),
            Operation::Logarithm if a.range.low > Wide::ZERO => self.logarithm(a),
            Operation::Logarithm => Affine::undefined((a.centre.log2() * std::f64::consts::LN_2).into()),
            Operation::Floor => Affine::flat(a.centre.to_f64().floor().into(), a.range.floor()),
            Operation::IfLess => self.if_less(operands),
        }
    }

    /// No term has a loop.
    fn repeat(&self, start: Vec<Affine>, _: Round<Affine>) -> Vec<Affine> {
        start.iter().map(|first| Affine::undefined(first.centre)).collect()
    }
}

/// An [`Affine`] that is kept for the parts of its box.
pub struct Plane {
    centre: f64,
    range: Enclosure,
    base: Enclosure,
    /// Each axis with its slope and its centre.
    slopes: Vec<(usize, Wide, f64)>,
}

impl Plane {
    pub fn new(function: &Affine, frame: &Frame) -> Self {
        let slopes = function.slopes.iter().map(|(axis, slope)| (*axis, *slope, frame.centre[*axis])).collect();
        Self { centre: function.centre.to_f64(), range: function.range, base: function.base, slopes }
    }

    pub fn over(&self, bounds: &[[f64; 2]]) -> Enclosure {
        let add = |sum: Enclosure, (axis, slope, centre): &(usize, Wide, f64)| {
            sum + exactly(*slope) * (Enclosure::of_decimals(bounds[*axis]) - exactly((*centre).into()))
        };
        self.slopes.iter().fold(self.base, add).meet(self.range)
    }

    /// About its value at the centre of a box.
    pub fn at_centre(&self, bounds: &[[f64; 2]]) -> f64 {
        let rise = |(axis, slope, centre): &(usize, Wide, f64)| {
            slope.to_f64() * ((bounds[*axis][0] + bounds[*axis][1]) / 2.0 - centre)
        };
        self.centre + self.slopes.iter().map(rise).sum::<f64>()
    }

    /// How far it rises along each axis of a box.
    pub fn rises(&self, bounds: &[[f64; 2]]) -> impl Iterator<Item = (usize, f64)> {
        self.slopes.iter().map(|(axis, slope, _)| (*axis, slope.abs().to_f64() * (bounds[*axis][1] - bounds[*axis][0])))
    }

    pub fn thickness(&self) -> f64 {
        (self.base.high - self.base.low).to_f64()
    }
}

fn exactly(value: Wide) -> Enclosure {
    Enclosure::exactly(value)
}

/// The sum of two multiples.
fn combined((x, a): (Wide, &[(usize, Wide)]), (y, b): (Wide, &[(usize, Wide)])) -> Slopes {
    let (mut sum, mut rest) = (Slopes::new(), b.iter().map(|(axis, slope)| (*axis, y * *slope)).peekable());
    for (axis, slope) in a {
        sum.extend(std::iter::from_fn(|| rest.next_if(|(other, _)| other < axis)));
        sum.push((*axis, x * *slope + rest.next_if(|(other, _)| other == axis).map_or(Wide::ZERO, |other| other.1)));
    }
    sum.extend(rest);
    sum
}
