//! Symbols that are declared on their own, for expressions outside any model.

use indexmap::IndexMap;

use super::{Expr, ExprKind, Names, Parser, Source, Span, Typed, did_you_mean, lower, lower_as};
use crate::Result;
use crate::remedy::Remedy;
use crate::term::{Interval, Symbol, SymbolId, Term, Type};

/// Symbols with ids from 0, in the order of their declaration.
#[derive(Default)]
pub struct Declarations {
    symbols: IndexMap<String, Term>,
    /// Each variable that has a range, with the condition that it lies there.
    pub ranges: Vec<(SymbolId, Term)>,
    /// That no range is empty, and what is assumed.
    pub facts: Vec<Term>,
}

impl Declarations {
    /// Reads `x:[0..N]; b:bool; K:int; p:real`. A range or `bool` declares a variable, `int` or `real` an open constant.
    /// A name that only a range mentions is an open integer.
    pub fn read(source: &Source) -> Result<Self> {
        let mut parser = Parser::new(source)?;
        let (mut all, mut ranges) = (Self::default(), Vec::new());
        while !parser.is_done() {
            let name = parser.name("a name")?;
            parser.expect(":").map_err(|error| error.help("write `x:[0..N]`, `b:bool`, `n:int` or `p:real`"))?;
            let types = [("bool", Type::Bool), ("int", Type::Int), ("real", Type::Real), ("double", Type::Real)];
            let ty = types.into_iter().find(|(word, _)| parser.eat(word)).map(|(_, ty)| ty);
            if ty.is_none() {
                let low = (parser.expect("[")?, parser.expression()?, parser.expect("..")?).1;
                ranges.push((name.text(), [low, (parser.expression()?, parser.expect("]")?).0]));
            }
            if all.symbols.contains_key(name.text()) {
                return Err(name.error("this name is declared twice").help("keep one declaration"));
            }
            all.declare(name.text(), ty.unwrap_or(Type::Int), matches!(ty, None | Some(Type::Bool)), Interval::ALL);
            let _ = parser.eat(";") || parser.eat(",");
        }
        for (name, bounds) in &ranges {
            bounds.iter().for_each(|bound| all.declare_unknown(bound));
            let (low, high) = (lower_as(&bounds[0], Type::Int, &mut all)?, lower_as(&bounds[1], Type::Int, &mut all)?);
            if low.has_variables() || high.has_variables() || low.at_most(&high).is_false() {
                return Err(bounds[0]
                    .span
                    .to(bounds[1].span)
                    .error("this is no range")
                    .help("use constants, the lower one first"));
            }
            let symbol = all.declare(name, Type::Int, true, Interval { low: low.as_i64(), high: high.as_i64() });
            all.facts.push(low.at_most(&high));
            all.ranges.push((symbol.symbols()[0], low.at_most(&symbol).and(&symbol.at_most(&high))));
        }
        Ok(all)
    }

    fn declare(&mut self, name: &str, ty: Type, is_variable: bool, range: Interval) -> Term {
        let id = SymbolId(self.symbols.get_index_of(name).unwrap_or(self.symbols.len()) as u32);
        let symbol = Term::symbol(Symbol { id, name: name.into(), ty, is_variable, range });
        self.symbols.insert(name.into(), symbol.clone());
        symbol
    }

    fn declare_unknown(&mut self, expr: &Expr) {
        match expr.kind {
            ExprKind::Name(name) if !self.symbols.contains_key(name) => {
                drop(self.declare(name, Type::Int, false, Interval::ALL))
            }
            _ => expr.operands().iter().for_each(|operand| self.declare_unknown(operand)),
        }
    }

    pub fn symbols(&self) -> impl Iterator<Item = &Term> {
        self.symbols.values()
    }

    /// Adds the condition that all of `source` spells to the facts.
    pub fn assume(&mut self, source: &Source) -> Result<()> {
        let fact = lower_as(&Parser::new(source)?.only_expression()?, Type::Bool, self)?;
        self.facts.extend(fact.conjuncts().iter().cloned());
        Ok(())
    }

    /// The term that all of `source` spells.
    pub fn lower(&self, source: &Source) -> Result<Term> {
        Ok(lower(
            &Parser::new(source)?.only_expression()?,
            &mut Self { symbols: self.symbols.clone(), ..Self::default() },
        )?
        .0)
    }

    #[cfg(test)]
    pub fn new(text: &str) -> Self {
        Self::read(&Source::new("test", text)).unwrap()
    }

    #[cfg(test)]
    pub fn term(&self, text: &str) -> Term {
        self.lower(&Source::new("test", text)).unwrap()
    }
}

impl Names for Declarations {
    fn name(&mut self, name: &str, span: Span) -> Result<Typed> {
        self.symbols.get(name).map(|symbol| (symbol.clone(), symbol.ty())).ok_or_else(|| {
            let slip = did_you_mean(name, self.symbols.keys().map(String::as_str)).filter(|_| name.len() > 2);
            let error = span.error(format!("unknown name `{name}`"));
            match slip {
                Some(slip) => error.help(slip),
                None => error.with_remedy(Remedy::DeclareVariable(name.into())),
            }
        })
    }
}
