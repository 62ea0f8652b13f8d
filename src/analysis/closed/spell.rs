//! A closed form as plain text, LaTeX or Python.

use std::fmt;

use num_rational::BigRational;

use crate::algebra::{Polynomial, Rational, RationalFunction};
use crate::circuit::{Dialect, Expression, plain_name};
use crate::term::Term;

type Univariate = polynomial::Polynomial<BigRational>;

/// A coefficient, and the names of the parameters that it multiplies with their exponents.
pub type Summand = (BigRational, Vec<(String, u32)>);

/// Python compiles a long sum by recursion, so one of more terms is written as a call of `sum`.
const PYTHON_SUMMANDS: usize = 200;

/// A way to write a formula for a reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// With `+ - * / ^`.
    Text,
    /// Without the dollar signs.
    Latex,
    /// One expression.
    Python,
}

impl Notation {
    pub(super) fn dialect(self) -> Dialect {
        [Dialect::Text, Dialect::Latex, Dialect::PythonExpression][self as usize]
    }
}

/// A rational function in lowest terms with integer coefficients, or infinity.
///
/// It displays with `+ - * / ^`, as in `p^2/(1-p+p^2)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ClosedForm(pub(super) Option<RationalFunction<Term>>);

impl ClosedForm {
    /// A LaTeX formula, without the dollar signs.
    pub fn to_latex(&self) -> String {
        self.spell(Notation::Latex)
    }

    /// A Python expression, exact on `fractions.Fraction`. A parameter that is named like a keyword gets a `_`.
    pub fn to_python(&self) -> String {
        self.spell(Notation::Python)
    }

    /// The numerator and the denominator, unless the value is infinite or has more than one parameter.
    ///
    /// ```
    /// # use pleat::{BigRational, CheckOptions, Model, ReadOptions, Source};
    /// let text = "dtmc const double p; module m x : [0..3]; [] x<2 -> p : (x'=x+1) + 1-p : (x'=3); endmodule";
    /// let mut options = ReadOptions::default();
    /// options.properties = vec!["P=? [F x=2]".into()];
    /// let model = Model::read(&Source::new("twice", text), &options)?;
    /// let solution = pleat::closed_form(&model, &model, &CheckOptions::default())?;
    /// let (above, below) = solution.functions[0][0].to_polynomials().unwrap();
    /// let third = BigRational::new(1.into(), 3.into());
    /// assert_eq!((above.eval(third.clone()) / below.eval(third)).to_string(), "1/9");
    /// # Ok::<(), pleat::Error>(())
    /// ```
    pub fn to_polynomials(&self) -> Option<(Univariate, Univariate)> {
        let function = self.0.as_ref()?;
        let first = function.indeterminates().next();
        if function.indeterminates().any(|parameter| Some(parameter) != first) {
            return None;
        }
        let dense = |sparse: &Polynomial<Term>| {
            let mut coefficients = vec![BigRational::default(); sparse.degree() as usize + 1];
            sparse.terms().iter().for_each(|(power, factor)| coefficients[power.degree() as usize] = factor.to_big());
            Univariate::new(coefficients)
        };
        Some((
            dense(function.numerator()),
            dense(function.denominator().unwrap_or(&Polynomial::constant(Rational::ONE))),
        ))
    }

    /// The summands of the numerator and of the denominator, for any number of parameters, unless the value is infinite.
    pub fn to_summands(&self) -> Option<[Vec<Summand>; 2]> {
        let (function, one) = (self.0.as_ref()?, Polynomial::constant(Rational::ONE));
        Some([function.numerator(), function.denominator().unwrap_or(&one)].map(|side| {
            let powers = |all: &[(Term, u32)]| all.iter().map(|(name, power)| (name.to_string(), *power)).collect();
            side.terms().iter().map(|(monomial, factor)| (factor.to_big(), powers(monomial.powers()))).collect()
        }))
    }

    pub(super) fn spell(&self, style: Notation) -> String {
        let Some(function) = &self.0 else {
            return ["inf", r"\infty", "float(\"inf\")"][style as usize].into();
        };
        let below = function.denominator().cloned().unwrap_or_else(|| Polynomial::constant(Rational::ONE));
        let scale = function.numerator().primitive().0.denominator();
        let scale = if below.terms().last().is_some_and(|lowest| lowest.1.is_negative()) { -&scale } else { scale };
        let sides = [function.numerator().scale(&scale), below.scale(&scale)];
        let [above, below] = sides.each_ref().map(|side| sum(side, style));
        let closed = |text: &str, is_open: bool| if is_open { format!("({text})") } else { text.into() };
        match style {
            _ if below == "1" => above,
            Notation::Latex => format!(r"\frac{{{above}}}{{{below}}}"),
            _ => format!(
                "{}/{}",
                closed(&above, sides[0].terms().len() > 1),
                closed(&below, below.contains(['+', '-', '*']))
            ),
        }
    }
}

impl fmt::Display for ClosedForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spell(Notation::Text))
    }
}

fn sum(polynomial: &Polynomial<Term>, style: Notation) -> String {
    let summands = polynomial.terms().iter().rev().map(|(monomial, coefficient)| {
        let powers = monomial.powers().iter().map(|(parameter, exponent)| {
            match (Expression::Name(plain_name(parameter)).spell(style.dialect()), exponent, style) {
                (name, 1, _) => name,
                (name, _, Notation::Text) => format!("{name}^{exponent}"),
                (name, _, Notation::Latex) => format!("{name}^{{{exponent}}}"),
                (name, _, Notation::Python) => format!("{name}**{exponent}"),
            }
        });
        let factor = (!coefficient.abs().is_one() || monomial.degree() == 0).then(|| coefficient.abs().to_string());
        let product = factor.into_iter().chain(powers).collect::<Vec<_>>().join(if style == Notation::Latex {
            r" \, "
        } else {
            "*"
        });
        format!("{}{product}", if coefficient.is_negative() { "-" } else { "+" })
    });
    let summands: Vec<String> = summands.collect();
    match summands.len() {
        0 => "0".into(),
        count if style == Notation::Python && count > PYTHON_SUMMANDS => format!("sum([{}])", summands.join(", ")),
        _ => summands.concat().trim_start_matches('+').into(),
    }
}
