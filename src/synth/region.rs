//! Regions as storm-pars writes them, and their ranges as doubles.

use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::algebra::{Rational, Wide};
use crate::analysis::is_printed_exactly;
use crate::term::{Term, Type};
use crate::{Error, Model, Result, Source};

const EXAMPLE: &str = "write ranges such as `0.1<=p<=0.9,1<=N<=8`, and put `;` between two boxes";
/// Doubles count exactly up to this.
const MAX_INTEGER: f64 = 1e15;
/// An end of a range is 0, or its size is between this and its reciprocal.
const MAX_REAL: f64 = 1e100;

/// One or more boxes, each with a range for the same constants.
///
/// ```
/// let region = pleat::Region::parse(&pleat::Source::new("region", "0.1<=p<=0.9, 1<=N<=8"))?;
/// assert_eq!(region.names(), ["p", "N"]);
/// # Ok::<(), pleat::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Region {
    source: Source,
    boxes: Vec<IndexMap<String, Side>>,
}

#[derive(Clone, Debug)]
struct Side {
    span: Range<usize>,
    /// The text of each end, and whether it is left out.
    ends: [(String, bool); 2],
}

impl Region {
    /// Reads `LOW<=NAME<=HIGH` or `NAME=VALUE`, with commas or line breaks between those, and `;` between boxes. An
    /// integer's range may also have `<`. Comments start with `//` or `#`.
    ///
    /// # Errors
    /// If the text is no region.
    pub fn parse(source: &Source) -> Result<Self> {
        let (text, mut boxes) = (source.text(), vec![IndexMap::<String, Side>::new()]);
        let code = text
            .lines()
            .map(|line| &line[..[line.find('#'), line.find("//")].into_iter().flatten().min().unwrap_or(line.len())]);
        for piece in code.flat_map(|line| line.split_inclusive([',', ';'])) {
            let range = piece.trim_end_matches([',', ';']).trim();
            let start = range.as_ptr() as usize - text.as_ptr() as usize;
            let (span, last) = (start..start + range.len(), boxes.len() - 1);
            let error = |message: String| Error::new(message).help(EXAMPLE).at(source.name(), text, span.clone());
            if !range.is_empty() {
                let (name, ends) = split(range).ok_or_else(|| error("this is no range".into()))?;
                if boxes[last].insert(name.into(), Side { span: span.clone(), ends }).is_some() {
                    return Err(error(format!("`{name}` has two ranges in one box")));
                }
            }
            boxes.extend(piece.ends_with(';').then(IndexMap::new));
        }
        boxes.retain(|own| !own.is_empty());
        let first =
            boxes.first().ok_or_else(|| Error::new(format!("{} holds no range", source.name())).help(EXAMPLE))?;
        for (one, other) in boxes.iter().flat_map(|own| [(own, first), (first, own)]) {
            if let Some((name, side)) = one.iter().find(|(name, _)| !other.contains_key(*name)) {
                let error = Error::new(format!("`{name}` has a range in only some of the boxes")).help(EXAMPLE);
                return Err(error.at(source.name(), text, side.span.clone()));
            }
        }
        Ok(Self { source: source.clone(), boxes })
    }

    /// The constants that have a range.
    pub fn names(&self) -> Vec<&str> {
        self.boxes[0].keys().map(String::as_str).collect()
    }

    /// How many of them are given more than one value.
    pub fn varying(&self) -> usize {
        let varies = |(name, first): (&String, &Side)| {
            self.boxes.iter().flat_map(|own| &own[name].ends).any(|end| *end != first.ends[0])
        };
        self.boxes[0].iter().filter(|own| varies(*own)).count()
    }

    fn error(&self, side: &Side, message: String) -> Error {
        Error::new(message).at(self.source.name(), self.source.text(), side.span.clone())
    }

    fn ends(&self, side: &Side, constant: &Term) -> Result<[f64; 2]> {
        let number = |(text, _): &(String, bool)| {
            let truth = || text.parse().ok().map(|holds: bool| Rational::from(i64::from(holds)));
            let (number, wanted) = match constant.ty() {
                Type::Bool => (truth(), "`false` and `true`"),
                Type::Int | Type::Real => (Rational::parse(text), "numbers such as 0.25 or 1/4"),
            };
            number.ok_or_else(|| {
                self.error(side, format!("`{text}` is no value of `{constant}`")).help(format!("it takes {wanted}"))
            })
        };
        let (mut low, mut high, is_real) =
            (number(&side.ends[0])?, number(&side.ends[1])?, constant.ty() == Type::Real);
        if !is_real {
            low = if side.ends[0].1 { &low.floor() + &Rational::ONE } else { low.ceil() };
            high = high.last_integer(side.ends[1].1);
        } else if side.ends.iter().any(|(_, is_strict)| *is_strict) {
            let help = "write `<=`, with a value such as 0.000001 in place of 0";
            return Err(self.error(side, format!("the range of `{constant}` must include its ends")).help(help));
        }
        let fits = |end: &Rational| {
            let size = Wide::from(end).abs().to_f64();
            end.is_zero() || (MAX_REAL.recip()..=if is_real { MAX_REAL } else { MAX_INTEGER }).contains(&size)
        };
        if low > high || !fits(&low) || !fits(&high) {
            let what = if low > high { "is empty" } else { "has an end that is too large or too close to 0" };
            return Err(self.error(side, format!("the range of `{constant}` {what}")).help("correct its ends"));
        }
        if low < high && Wide::from(&low) == Wide::from(&high) {
            let error = self.error(side, format!("the ends of the range of `{constant}` are the same double"));
            return Err(error.help("move them apart, or give one value"));
        }
        // A box holds the decimals near its doubles, except where those are exact.
        let double = |end: &Rational, outward: fn(f64) -> f64| match Wide::from(end) {
            float if low < high && is_printed_exactly(float.to_f64()) && float.to_fraction().as_ref() != Some(end) => {
                outward(float.to_f64())
            }
            float => float.to_f64(),
        };
        Ok([double(&low, f64::next_down), double(&high, f64::next_up)])
    }
}

/// The name and the ends of a range.
fn split(range: &str) -> Option<(&str, [(String, bool); 2])> {
    fn unequal(part: &str) -> (&str, bool) {
        part.strip_prefix('=').map_or((part.trim(), true), |rest| (rest.trim(), false))
    }
    let (name, ends) = match range.split('<').collect::<Vec<_>>()[..] {
        [low, name, high] => (unequal(name).0, [(low.trim(), unequal(name).1), unequal(high)]),
        [_] => range.split_once('=').map(|(name, value)| (name.trim(), [(value.trim(), false); 2]))?,
        _ => return None,
    };
    let is_name = !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || "=>".contains(c));
    is_name.then(|| (name, ends.map(|(text, is_strict)| (text.into(), is_strict))))
}

/// A range for each axis. An integer or a truth value has whole ends.
pub type Bounds = Vec<[f64; 2]>;

/// A region of a model.
pub struct Domain {
    pub axes: Vec<Term>,
    pub names: Vec<String>,
    pub boxes: Vec<Bounds>,
    /// The least box that holds them all.
    pub hull: Bounds,
    /// The exact value of each real end, by its axis and the bits of its double.
    texts: FxHashMap<(usize, u64), String>,
}

impl Domain {
    pub fn new(model: &Model, region: &Region) -> Result<Self> {
        let names: Vec<String> = region.boxes[0].keys().cloned().collect();
        let axes: Vec<Term> = model.named_constants(&names)?.into_iter().cloned().collect();
        let (mut boxes, mut texts) = (Vec::<Bounds>::new(), FxHashMap::default());
        for own in &region.boxes {
            let side = |(axis, name): (usize, &String)| {
                let ends = region.ends(&own[name], &axes[axis])?;
                let spelt =
                    ends.iter().zip(&own[name].ends).map(|(end, (text, _))| ((axis, end.to_bits()), text.clone()));
                texts.extend(spelt.filter(|_| axes[axis].ty() == Type::Real));
                Ok(ends)
            };
            boxes.push(names.iter().enumerate().map(side).collect::<Result<_>>()?);
        }
        let join = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        let hull = (0..axes.len()).map(|axis| boxes.iter().map(|own| own[axis]).fold(boxes[0][axis], join)).collect();
        Ok(Self { axes, names, boxes, hull, texts })
    }

    pub fn is_discrete(&self, axis: usize) -> bool {
        self.axes[axis].ty() != Type::Real
    }

    /// Whether an axis has a range of reals in a box, and not a number of values.
    pub fn is_continuous(&self, axis: usize, bounds: &[[f64; 2]]) -> bool {
        !self.is_discrete(axis) && bounds[axis][0] < bounds[axis][1]
    }

    /// Whether it has finitely many points.
    pub fn is_finite(&self) -> bool {
        !self.boxes.iter().any(|own| (0..own.len()).any(|axis| self.is_continuous(axis, own)))
    }

    /// The exact value that a coordinate stands for.
    pub fn text(&self, axis: usize, value: f64) -> String {
        match (self.axes[axis].ty(), self.texts.get(&(axis, value.to_bits()))) {
            (_, Some(text)) => text.clone(),
            (Type::Bool, _) => (value != 0.0).to_string(),
            _ => Wide::from(value).to_string(),
        }
    }

    /// Such as `p=0.5, N=3`.
    pub fn spell(&self, values: impl IntoIterator<Item = (usize, f64)>) -> String {
        let spell = |(axis, value): (usize, f64)| format!("{}={}", self.names[axis], self.text(axis, value));
        values.into_iter().map(spell).collect::<Vec<_>>().join(", ")
    }

    /// The middle of each range, as a short decimal if the range has room for that. An integer is rounded down.
    pub fn centre(&self, bounds: &[[f64; 2]]) -> Vec<f64> {
        bounds.iter().enumerate().map(|(axis, side)| self.middle(axis, *side)).collect()
    }

    pub fn middle(&self, axis: usize, [low, high]: [f64; 2]) -> f64 {
        let middle = low / 2.0 + high / 2.0;
        match self.is_discrete(axis) {
            true => middle.floor(),
            false => Some(rounded(middle, 14)).filter(|short| low < *short && *short < high).unwrap_or(middle),
        }
    }

    /// The part of the region that some bounds within one of its boxes take up. Each of those has the same share.
    pub fn share(&self, bounds: &[[f64; 2]], root: usize) -> f64 {
        let size = |axis: usize, [low, high]: [f64; 2]| high - low + f64::from(u8::from(self.is_discrete(axis)));
        let sizes = (0..bounds.len()).map(|axis| (size(axis, bounds[axis]), size(axis, self.boxes[root][axis])));
        sizes.filter(|(_, whole)| *whole > 0.0).map(|(own, whole)| own / whole).product::<f64>()
            / self.boxes.len() as f64
    }

    /// The exact ends of the hull.
    pub fn ends(&self) -> Vec<[Rational; 2]> {
        let exact =
            |axis: usize, end: f64| Rational::parse(&self.text(axis, end)).unwrap_or_else(|| (end as i64).into());
        self.hull.iter().enumerate().map(|(axis, side)| side.map(|end| exact(axis, end))).collect()
    }
}

/// The nearest number with so many significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.0$e}", digits - 1).parse().unwrap_or(value)
}
