//! One rewrite rule, and its grammar. `docs/rules.md` describes the format.

use std::sync::OnceLock;

use egg::{Pattern, PatternAst, Var};

use super::language::ENode;
use super::tree::{Tree, lookup};
use crate::solver::Solver;
use crate::syntax::{Expr, Parser, lower, lower_as};
use crate::term::{Interval, Node, Operator, Symbol, SymbolId, Term, Type};
use crate::{Error, Result};

/// The nodes of one side of a rule, or of its condition.
const MAX_NODES: usize = 200;

pub(super) struct Rule {
    pub name: String,
    /// The pattern's variables, as symbols numbered from 0.
    pub variables: Vec<Term>,
    pub sides: [Tree; 2],
    pub condition: Term,
    /// The left side, in each order of its commutative operands.
    pub patterns: Vec<Pattern<ENode>>,
    pub result: PatternAst<ENode>,
    /// An error that points at the rule, for the check to fill in.
    pub place: Error,
    /// The outcome of that check, once it is made.
    pub failure: OnceLock<Option<Error>>,
}

impl std::fmt::Debug for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

impl Rule {
    pub fn holes(&self) -> impl Iterator<Item = Var> {
        (0..self.variables.len() as u32).map(Var::from_u32)
    }

    /// Whether the rule applies to these values of its variables: they are defined, have its types, and its condition is proved.
    pub fn admits(&self, solver: &mut Solver, values: &[Term]) -> bool {
        let always = Term::bool(true);
        self.fits(values) && values.iter().all(|value| solver.proves_defined(&always, value)) && {
            let condition = self.condition_at(values);
            solver.proves_defined(&always, &condition) && solver.proves(&always, &condition)
        }
    }

    /// Whether the values have the types of the variables.
    pub fn fits(&self, values: &[Term]) -> bool {
        self.variables.iter().zip(values).all(|(variable, value)| {
            variable.ty() == value.ty() || (variable.ty(), value.ty()) == (Type::Real, Type::Int)
        })
    }

    fn condition_at(&self, values: &[Term]) -> Term {
        self.condition.substitute(u64::MAX, &|id| values.get(id.index()).cloned())
    }

    /// What is missing for the rule to apply to values at which it does not.
    pub fn unproved(&self, solver: &mut Solver, values: &[Term]) -> String {
        let always = Term::bool(true);
        let missing = if !self.fits(values) {
            "the types of its variables".into()
        } else if self.admits(solver, values) {
            "that its result takes no `mod` of a negative number".into()
        } else {
            let parts = self.condition.conjuncts().iter().filter(|part| {
                let part = part.substitute(u64::MAX, &|id| values.get(id.index()).cloned());
                !solver.proves_defined(&always, &part) || !solver.proves(&always, &part)
            });
            Some(Term::all(parts.cloned()))
                .filter(|parts| !parts.is_true())
                .map_or("that its variables are defined".into(), |parts| parts.to_string())
        };
        let at = Vec::from_iter(self.variables.iter().zip(values).map(|(name, value)| format!("{name}={value}")));
        format!("{missing}, at {}", at.join(", "))
    }

    /// Whether the result takes no `mod` of a number that may be negative: `mod(-4,4)` is 4 in Storm. The conditions of
    /// the built-in rules see to this themselves.
    pub fn suits_storm(&self, solver: &mut Solver, values: &[Term]) -> bool {
        self.sides[1].evaluate(values).subterms().into_iter().all(|part| match part.node() {
            Node::Apply(Operator::Mod, parts) => solver.proves(&Term::bool(true), &Term::int(0).at_most(&parts[0])),
            _ => true,
        })
    }

    pub fn parse(parser: &mut Parser) -> Result<Self> {
        let name = parser.name("the name of a rule")?;
        let variables = parse_variables(parser)?;
        parser.expect(":")?;
        let left = parser.expression_before_arrow()?;
        parser.expect("=>")?;
        let right = parser.expression()?;
        let condition = if parser.eat("if") { Some(parser.expression()?) } else { None };
        parser.expect(";")?;

        if let Some(large) = [&left, &right].into_iter().chain(&condition).find(|part| Expr::nodes(part) > MAX_NODES) {
            return Err(large.span.error(format!("this has more than {MAX_NODES} nodes")).help("write smaller rules"));
        }
        let mut names = |name: &str| lookup(&variables, name);
        let is_condition = lower(&left, &mut names)?.1 == Type::Bool;
        lower_as(&right, if is_condition { Type::Bool } else { Type::Real }, &mut names)?;
        let condition =
            condition.map_or(Ok(Term::bool(true)), |condition| lower_as(&condition, Type::Bool, &mut names))?;
        let pattern = Tree::of(&left, &variables)?;
        let patterns: Vec<_> = pattern.variants().iter().map(|variant| Pattern::new(variant.to_ast())).collect();
        if patterns[0].vars().len() < variables.len() {
            return Err(left
                .span
                .error("the pattern does not use all of the rule's variables")
                .help("remove the others"));
        }
        let sides = [pattern, Tree::of(&right, &variables)?];
        let (result, place) = (sides[1].to_ast(), name.to(parser.previous()).error(""));
        Ok(Self {
            name: name.text().into(),
            variables,
            sides,
            condition,
            patterns,
            result,
            place,
            failure: OnceLock::new(),
        })
    }
}

/// `(a, b: real, c: bool)`
fn parse_variables(parser: &mut Parser) -> Result<Vec<Term>> {
    parser.expect("(")?;
    let groups = parser.separated(",", |parser| {
        let names = parser.separated(",", |parser| parser.name("the name of a variable"))?;
        parser.expect(":")?;
        let ty = [("bool", Type::Bool), ("int", Type::Int), ("real", Type::Real)]
            .into_iter()
            .find(|(word, _)| parser.eat(word));
        Ok((names, ty.ok_or_else(|| parser.unexpected("`bool`, `int` or `real`"))?.1))
    })?;
    parser.expect(")")?;
    let typed = groups.iter().flat_map(|(names, ty)| names.iter().map(move |name| (name.text(), *ty)));
    let symbol = |(index, (name, ty)): (usize, (&str, Type))| {
        Term::symbol(Symbol {
            id: SymbolId(index as u32),
            name: name.into(),
            ty,
            is_variable: true,
            range: Interval::ALL,
        })
    };
    Ok(typed.enumerate().map(symbol).collect())
}
