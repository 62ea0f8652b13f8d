//! `pleat graph`

use std::path::PathBuf;

use super::input::ModelArgs;
use super::reduction::ReductionArgs;
use super::{Outcome, output};

/// Writes the control-flow graph as DOT: after reduction, or with --strategy none before it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pleat graph model.prism --prop 'P=? [F s=5]' | dot -Tsvg > graph.svg")]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The DOT file [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reduction: ReductionArgs,
}

impl Args {
    pub fn run(&self) -> Outcome {
        let model = self.model.load()?;
        let model = if self.reduction.is_idle() { model } else { self.reduction.apply_fully(&model)? };
        output::deliver(self.output.as_deref(), model.to_dot()?, &[self.model.files(), self.reduction.files()].concat())
    }
}
