//! The guards and chained updates that a reduction met, for whoever writes rules.

use indexmap::IndexSet;

use crate::graph::{Context, known_of_constants};
use crate::model::Model;
use crate::rewrite::rules_used;
use crate::term::{Term, Type, meter};

/// The terms of a reduction that have an operator or nested Boolean structure, those of discarded attempts included.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Terms {
    /// Their variables and constants, as [`simplify`](crate::simplify) takes them.
    pub declarations: Vec<String>,
    /// Each term in PRISM's syntax, and what the rules made of it, in the order in which they were met.
    pub simplified: Vec<(String, String)>,
    /// For each of those terms, the rules that it needs.
    pub rules: Vec<Vec<String>>,
    /// What the reduction knew of the constants, beyond the declarations.
    pub assumptions: Vec<String>,
}

impl Terms {
    pub(super) fn new<'a>(input: &'a Model, context: &'a mut Context) -> Self {
        let Context { rewriter, solver, .. } = context;
        let met = rewriter.log.met.iter().flatten();
        let variable = |symbol: &Term| input.variables.iter().find(|variable| variable.symbol == *symbol);
        let used: IndexSet<&Term> = met.clone().flat_map(|(term, _)| symbols_of(term)).collect();
        let bounds = used.iter().filter_map(|symbol| variable(symbol)).flat_map(|v| v.low.iter().chain(&v.high));
        let mut all: Vec<&Term> = bounds.flat_map(symbols_of).chain(used.iter().copied()).collect();
        all.sort_by_key(|symbol| (symbol.has_variables(), symbol.id()));
        // A constant that a step opens, or a variable that it adds, may have a name that another attempt used too.
        let mut names = IndexSet::new();
        all.retain(|symbol| names.insert(symbol.to_string()));
        let declare = |symbol: &&Term| {
            let declared = variable(symbol).and_then(|v| Some(format!("[{}..{}]", v.low.as_ref()?, v.high.as_ref()?)));
            let literal =
                symbol.interval().low.zip(symbol.interval().high).map(|(low, high)| format!("[{low}..{high}]"));
            match symbol.ty() {
                Type::Bool => format!("{symbol}:bool"),
                Type::Real => format!("{symbol}:real"),
                Type::Int => format!("{symbol}:{}", declared.or(literal).unwrap_or_else(|| "int".into())),
            }
        };
        let facts = known_of_constants(input).into_iter().chain(input.assumptions.iter().cloned());
        let facts = Term::all(facts.filter(|fact| symbols_of(fact).all(|symbol| all.contains(&symbol))));
        let rules = met.clone().map(|(term, result)| match term == result {
            true => Vec::new(),
            false => meter::for_free(|| rules_used(rewriter.rules(), solver, term)),
        });
        Self {
            rules: rules.collect(),
            assumptions: facts.conjuncts().iter().filter(|fact| !fact.is_true()).map(Term::to_string).collect(),
            declarations: all.iter().map(declare).collect(),
            simplified: met.map(|(term, result)| (term.to_string(), result.to_string())).collect(),
        }
    }
}

fn symbols_of(term: &Term) -> impl Iterator<Item = &Term> {
    term.subterms().into_iter().filter(|part| part.as_symbol().is_some())
}
