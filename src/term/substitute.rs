//! Replaces symbols or subterms, and restores the normal form.

use rustc_hash::FxHashMap;

use super::{Node, Operator, SymbolId, Term, Type};
use crate::algebra::{Monomial, Polynomial, Rational, RationalFunction};

/// Smaller terms are rebuilt faster than they are looked up.
const WORTH_CACHING: usize = 16;

impl Term {
    /// Replaces all symbols that have a `value`, at once. `mask` must cover the masks of those symbols.
    pub fn substitute(&self, mask: u64, value: &impl Fn(SymbolId) -> Option<Term>) -> Term {
        self.replace(&mut |term| match term.node() {
            _ if term.mask() & mask == 0 => Some(term.clone()),
            Node::Symbol(symbol) => value(symbol.id).or_else(|| Some(term.clone())),
            _ => None,
        })
    }

    /// Replaces one symbol.
    pub fn with(&self, id: SymbolId, value: &Term) -> Term {
        self.substitute(id.mask(), &|other| (other == id).then(|| value.clone()))
    }

    /// Rebuilds the term from the top. Where `replacement` returns a term, that stands for the whole subterm.
    pub fn replace(&self, replacement: &mut impl FnMut(&Term) -> Option<Term>) -> Term {
        fn walk(
            term: &Term,
            replacement: &mut impl FnMut(&Term) -> Option<Term>,
            done: &mut FxHashMap<Term, Term>,
        ) -> Term {
            let is_cached = term.size() >= WORTH_CACHING && term.depth() > 1;
            if is_cached && let Some(result) = done.get(term) {
                return result.clone();
            }
            let result =
                replacement(term).unwrap_or_else(|| term.map_children(&mut |child| walk(child, replacement, done)));
            if is_cached {
                done.insert(term.clone(), result.clone());
            }
            result
        }
        walk(self, replacement, &mut FxHashMap::default())
    }

    /// Applies `map` to the children, and builds the same kind of term from the results.
    pub fn map_children(&self, map: &mut dyn FnMut(&Term) -> Term) -> Term {
        super::meter::charge(1);
        let mut mapped = smallvec::SmallVec::<[Term; 8]>::new();
        for child in self.children() {
            let new = map(child);
            match self.node() {
                Node::And(_) if new.is_false() => return new,
                Node::Apply(Operator::Ite, arms) if mapped.is_empty() && new.is_literal() => {
                    return map(&arms[if new.is_true() { 1 } else { 2 }]);
                }
                _ => mapped.push(new),
            }
        }
        if self.children().eq(&mapped) {
            return self.clone();
        }
        match self.node() {
            Node::Not(_) => mapped[0].not(),
            Node::And(_) => Term::all(mapped),
            Node::Compare(_, relation, bound) => mapped[0].compare_literal(*relation, bound),
            Node::Apply(operator, _) => Term::apply(*operator, &mapped),
            Node::Function(function) => {
                compose_plain_sum(function, &mapped).unwrap_or_else(|| compose(function, &mapped))
            }
            Node::Bool(_) | Node::Number(_) | Node::Symbol(_) | Node::Undefined(_) => self.clone(),
        }
    }
}

/// The function with each occurrence of an indeterminate replaced by the next of `values`.
fn compose(function: &RationalFunction<Term>, values: &[Term]) -> Term {
    let mut values = values.iter().map(Term::ungrouped);
    let mut product = |(monomial, coefficient): &(Monomial<Term>, Rational)| {
        let factors = monomial.powers().iter().zip(&mut values);
        let factors = factors.flat_map(|((_, exponent), value)| std::iter::repeat_n(value, *exponent as usize));
        factors.fold(Term::number(coefficient.clone()), |product, value| &product * value)
    };
    let above: Vec<Term> = function.numerator().terms().iter().map(&mut product).collect();
    let above = Term::sum(above);
    match function.denominator() {
        Some(below) => &above / &Term::sum(below.terms().iter().map(&mut product).collect::<Vec<_>>()),
        None => above,
    }
}

/// The same for the commonest case by far, without building a term for each summand: integers with the coefficients
/// 1 and -1, and literals with any.
fn compose_plain_sum(function: &RationalFunction<Term>, values: &[Term]) -> Option<Term> {
    let (mut summands, mut values) = (Vec::new(), values.iter());
    for (monomial, coefficient) in function.as_polynomial().filter(|sum| sum.degree() == 1)?.terms() {
        if monomial.degree() == 0 {
            summands.push((Monomial::one(), coefficient.clone()));
            continue;
        }
        let value = values.next().filter(|value| value.ty() == Type::Int && !value.is_undefined())?;
        let value = Some(value.function()).filter(|sum| sum.monomials() <= 1 || coefficient.abs().is_one())?;
        summands.extend(value.numerator().terms().iter().map(|(m, c)| (m.clone(), c * coefficient)));
    }
    Some(Term::from_polynomial(Polynomial::new(summands)))
}
