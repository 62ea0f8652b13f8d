//! The guards and chained updates that a reduction met, for whoever writes rules.

use indexmap::IndexSet;

use crate::model::Model;
use crate::term::{Term, Type};

/// The terms of a reduction that have an operator or nested Boolean structure, those of discarded attempts included.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Terms {
    /// Their variables and constants, as [`simplify`](crate::simplify) takes them.
    pub declarations: Vec<String>,
    /// Each term in PRISM's syntax, and what the rules made of it, in the order in which they were met.
    pub simplified: Vec<(String, String)>,
}

impl Terms {
    pub(super) fn new<'a>(input: &'a Model, met: impl Iterator<Item = (&'a Term, &'a Term)> + Clone) -> Self {
        let variable = |symbol: &Term| input.variables.iter().find(|variable| variable.symbol == *symbol);
        let symbols = |term: &'a Term| term.subterms().into_iter().filter(|part| part.as_symbol().is_some());
        let used: IndexSet<&Term> = met.clone().flat_map(|(term, _)| symbols(term)).collect();
        let bounds = used.iter().filter_map(|symbol| variable(symbol)).flat_map(|v| v.low.iter().chain(&v.high));
        let mut all: Vec<&Term> = bounds.flat_map(symbols).chain(used.iter().copied()).collect();
        all.sort_by_key(|symbol| symbol.has_variables());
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
        Self {
            declarations: all.iter().map(declare).collect(),
            simplified: met.map(|(term, result)| (term.to_string(), result.to_string())).collect(),
        }
    }
}
