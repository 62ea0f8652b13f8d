//! `pleat graph`

use std::path::PathBuf;

use super::extension::Converter;
use super::input::ModelArgs;
use super::reduction::ReductionArgs;
use super::{Outcome, output};

/// Writes the control-flow graph: after reduction, or with --strategy none before it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pleat graph model.prism --prop 'P=? [F s=5]' -o graph.svg")]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The output: DOT, or through Graphviz's `dot` a picture for .svg, .png or .pdf [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reduction: ReductionArgs,
}

impl Args {
    pub fn run(&self) -> Outcome {
        let converter = Converter::for_graph(self.output.as_deref())?;
        let model = self.model.load()?;
        let model = if self.reduction.is_idle() { model } else { self.reduction.apply(&model)? };
        let picture = Converter::apply(converter.as_ref(), model.to_dot()?)?;
        output::deliver(self.output.as_deref(), picture, &[self.model.files(), self.reduction.files()].concat())
    }
}
