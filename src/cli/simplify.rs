//! `pleat simplify`

use std::path::PathBuf;

use pleat::{Obstruction, Simplified, Source};

use super::extension::Converter;
use super::rewriting::RuleArgs;
use super::{Outcome, output};

/// Simplifies one expression as a reduction would
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pleat simplify 'min(min(x+1,N)+1,N)' --var 'x:[0..N]' --explain")]
pub struct Args {
    /// The expression, in PRISM's syntax
    #[arg(allow_hyphen_values = true)]
    expression: String,
    /// A declaration: 'x:[0..N]', 'b:bool', 'n:int' or 'p:real' [repeats]
    #[arg(long, value_name = "DECLARATION")]
    var: Vec<String>,
    /// A fact about the constants or the variables, as 'N>=2' [repeats]
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    assume: Vec<String>,
    /// Shows the rules that lead to the result, and why yours did nothing
    #[arg(long)]
    explain: bool,
    /// Draws the e-graph: as DOT, or through Graphviz as .svg, .png or .pdf
    #[arg(long, value_name = "FILE")]
    graph: Option<PathBuf>,
    #[command(flatten)]
    rules: RuleArgs,
}

impl Args {
    pub fn run(&self) -> Outcome {
        let converter = Converter::for_graph(self.graph.as_deref())?;
        let [declarations, assumptions] =
            [&self.var, &self.assume].map(|all| Vec::from_iter(all.iter().map(String::as_str)));
        let expression = Source::new("the expression", &self.expression);
        let found = pleat::simplify_assuming(&expression, &declarations, &assumptions, &self.rules.load()?)?;
        if let Some(path) = &self.graph {
            output::deliver(Some(path), Converter::apply(converter.as_ref(), found.dot.clone())?, &self.rules.files())?;
        }
        output::print(&if self.explain { explained(&found) } else { format!("{}\n", found.result) })
    }
}

/// The start, a line for each rewrite, and the result.
pub fn chain(found: &Simplified) -> Vec<String> {
    let steps = found.chain.iter().map(|step| format!("  {}: {}  =>  {}\n", step.rule, step.from, step.to));
    [format!("{}\n", found.start)].into_iter().chain(steps).chain([format!("{}\n", found.result)]).collect()
}

/// The chain, with the reason for each added rule that did nothing. If no rule did anything, each built-in one that
/// matched has its reason too.
pub fn explained(found: &Simplified) -> String {
    let (mut lines, is_stuck) = (chain(found), found.chain.is_empty());
    let misses =
        found.misses.iter().filter(|miss| miss.is_added || (is_stuck && miss.obstruction != Obstruction::NoMatch));
    let mut reasons = Vec::from_iter(misses.map(ToString::to_string));
    if is_stuck || !reasons.is_empty() {
        reasons.insert(0, format!("the e-graph sees {}", found.shape));
        reasons.extend(found.remarks.iter().cloned());
    }
    lines.insert(lines.len() - 1, reasons.iter().map(|reason| format!("  // {reason}\n")).collect());
    lines.concat()
}
