//! The sides of a rule as they were written, which is how they are matched and checked.

use std::collections::BTreeSet;

use egg::{ENodeOrVar, Id, PatternAst, Var};

use super::language::{ENode, Op, comparison};
use crate::syntax::{self, Expr, ExprKind, Span, Typed, lower};
use crate::term::{Operator, Relation, SymbolId, Term, Type};
use crate::{Error, Result};

/// At most this many orders of a pattern's commutative operands are tried.
const MAX_VARIANTS: usize = 64;

pub fn lookup(variables: &[Term], name: &str) -> Option<Typed> {
    let variable =
        variables.iter().find(|variable| variable.as_symbol().is_some_and(|symbol| *symbol.name == *name))?;
    Some((variable.clone(), variable.ty()))
}

#[derive(Clone, PartialEq)]
pub enum Tree {
    Hole(SymbolId),
    Node(Op, Vec<Tree>),
}

impl Tree {
    pub fn of(expr: &Expr, variables: &[Term]) -> Result<Self> {
        let (term, ty) = lower(expr, &mut |name: &str| lookup(variables, name))?;
        let leaf = |term: Term| Self::Node(Op::Leaf(term), Vec::new());
        let ExprKind::Apply(op, operands) = &expr.kind else {
            return Ok(term.id().map_or_else(|| leaf(term), Self::Hole));
        };
        let parts = operands.iter().map(|operand| Self::of(operand, variables)).collect::<Result<Vec<_>>>()?;
        if parts.iter().all(|part| matches!(part, Self::Node(Op::Leaf(_), _))) {
            return Ok(leaf(term));
        }
        let chain =
            |op: Op| parts.iter().cloned().rev().reduce(|right, left| Self::Node(op.clone(), vec![left, right]));
        let apply = |operator: Operator| Some(Self::Node(Op::Apply(operator), parts.clone()));
        let tree = match (op, &parts[..]) {
            (syntax::Op::Not, _) => Some(Self::Node(Op::Not, parts.clone())),
            (syntax::Op::And, _) => chain(Op::And),
            (syntax::Op::Or, _) => chain(Op::Or),
            (syntax::Op::Implies, [a, b]) => {
                Some(Self::Node(Op::Or, vec![Self::Node(Op::Not, vec![a.clone()]), b.clone()]))
            }
            (syntax::Op::Iff, _) => chain(Op::Compare(Relation::Eq)),
            (syntax::Op::Compare(relation), [a, b]) => {
                Some(comparison(*relation, a.clone(), b.clone(), &mut Self::Node))
            }
            (syntax::Op::Sum, _) => chain(Op::Add),
            (syntax::Op::Negate, [a]) => Some(Self::Node(Op::Multiply, vec![leaf(Term::int(-1)), a.clone()])),
            (syntax::Op::Reciprocal, [a]) => Some(Self::Node(Op::Divide, vec![leaf(Term::int(1)), a.clone()])),
            (syntax::Op::Product, [a, Self::Node(Op::Divide, quotient)]) if quotient[0] == leaf(Term::int(1)) => {
                Some(Self::Node(Op::Divide, vec![a.clone(), quotient[1].clone()]))
            }
            (syntax::Op::Product, _) => chain(Op::Multiply),
            (syntax::Op::Min, _) => chain(Op::Apply(Operator::Min)),
            (syntax::Op::Max, _) => chain(Op::Apply(Operator::Max)),
            (syntax::Op::Ite, _) => apply(Operator::Ite),
            (syntax::Op::Floor, _) => apply(Operator::Floor),
            (syntax::Op::Ceil, _) => apply(Operator::Ceil),
            (syntax::Op::Mod, _) => apply(Operator::Mod),
            (syntax::Op::Log, _) => apply(Operator::Log),
            (syntax::Op::Pow, _) => apply(if ty == Type::Int { Operator::IntPow } else { Operator::Pow }),
            _ => None,
        };
        tree.ok_or_else(|| unsupported(expr.span))
    }

    /// The value, with a term for each variable. With literals, it is undefined wherever the tree as written is.
    pub fn evaluate(&self, values: &[Term]) -> Term {
        match self {
            Self::Hole(id) => values[id.index()].clone(),
            Self::Node(op, children) => {
                op.build(&children.iter().map(|child| child.evaluate(values)).collect::<Vec<_>>())
            }
        }
    }

    /// The numbers of its variables, each once.
    pub fn holes(&self) -> BTreeSet<usize> {
        match self {
            Self::Hole(id) => [id.index()].into(),
            Self::Node(_, children) => children.iter().flat_map(Self::holes).collect(),
        }
    }

    pub fn literals(&self) -> Vec<Term> {
        match self {
            Self::Hole(_) => Vec::new(),
            Self::Node(Op::Leaf(term), _) => vec![term.clone()],
            Self::Node(_, children) => children.iter().flat_map(Self::literals).collect(),
        }
    }

    /// The tree in each order of its commutative operands.
    pub fn variants(&self) -> Vec<Self> {
        let Self::Node(op, children) = self else { return vec![self.clone()] };
        let mut lists: Vec<Vec<Self>> = vec![Vec::new()];
        for options in children.iter().map(Self::variants) {
            let longer = lists
                .iter()
                .flat_map(|list| options.iter().map(|option| [&list[..], std::slice::from_ref(option)].concat()));
            lists = longer.take(MAX_VARIANTS).collect();
        }
        if op.is_commutative() && children[0] != children[1] {
            lists.extend(lists.clone().into_iter().map(|list| list.into_iter().rev().collect::<Vec<_>>()));
        }
        lists.into_iter().take(MAX_VARIANTS).map(|list| Self::Node(op.clone(), list)).collect()
    }

    pub fn to_ast(&self) -> PatternAst<ENode> {
        fn add(tree: &Tree, ast: &mut PatternAst<ENode>) -> Id {
            let node = match tree {
                Tree::Hole(id) => ENodeOrVar::Var(Var::from_u32(id.0)),
                Tree::Node(op, children) => ENodeOrVar::ENode(ENode {
                    op: op.clone(),
                    children: children.iter().map(|child| add(child, ast)).collect(),
                }),
            };
            ast.add(node)
        }
        let mut ast = PatternAst::default();
        add(self, &mut ast);
        ast
    }
}

fn unsupported(span: Span) -> Error {
    span.error("a rule cannot use `round`").help("write `floor(a+0.5)`, which is how pleat reads it")
}
