//! The flags that steer a reduction, for every command that makes one.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use pleat::{CheckOptions, Checker, Model, Pass, ReduceOptions, Source, Strategy, Target};

use super::rewriting::RuleArgs;
use super::{Outcome, input, output, progress};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Named {
    /// Looks ahead with all passes, and chooses by a cost model
    Auto,
    /// The heuristic of Winkler, Lehmann and Katoen
    Paper,
    /// Leaves the model as it is
    None,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Reader {
    /// Storm's sparse engine
    Storm,
    /// PRISM's default engine
    Prism,
    /// PAYNT's search of a sketch
    Paynt,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reduction")]
pub struct ReductionArgs {
    /// How the steps are chosen
    #[arg(long, value_enum, default_value = "auto")]
    strategy: Named,
    /// The tool whose time the auto strategy cuts [default: paynt for a sketch, otherwise both storm and prism]
    #[arg(long, value_enum, value_name = "TOOL")]
    target: Option<Reader>,
    /// Multiplies the budget of the auto strategy
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1000))]
    effort: u32,
    /// About how many megabytes a state space may need [default: 1500 to reduce, and what is free to answer]
    #[arg(long, value_name = "MB")]
    memory: Option<usize>,
    /// The paper strategy's L: it unfolds while there are at most this many locations
    #[arg(long, value_name = "L", default_value_t = ReduceOptions::default().max_locations)]
    max_locations: usize,
    /// The paper strategy's T: the commands that one elimination may make
    #[arg(long, value_name = "T", default_value_t = ReduceOptions::default().max_commands)]
    max_commands: usize,
    /// Assumes that each parametric probability lies strictly between 0 and 1
    #[arg(long)]
    pub graph_preserving: bool,
    /// Turns a pass off [repeats]
    #[arg(long, value_name = "PASS", value_delimiter = ',', value_parser = passes())]
    without: Vec<Pass>,
    /// Takes these steps instead of a strategy's, as 'unfold s; eliminate s=1'
    #[arg(long, value_name = "SCRIPT", conflicts_with_all = ["strategy", "steps_file"])]
    steps: Option<String>,
    /// Takes the steps in a file, such as one that --trace wrote
    #[arg(long, value_name = "FILE", conflicts_with = "strategy")]
    steps_file: Option<PathBuf>,
    #[command(flatten)]
    rules: RuleArgs,
}

fn passes() -> impl TypedValueParser<Value = Pass> {
    let names = PossibleValuesParser::new(Pass::ALL.iter().map(|pass| pass.name()));
    names.try_map(|name| Pass::ALL.iter().copied().find(|pass| pass.name() == name).ok_or("unknown pass"))
}

impl ReductionArgs {
    pub fn options(&self) -> Outcome<ReduceOptions> {
        let mut options = ReduceOptions::default();
        options.strategy = match (&self.steps, &self.steps_file, self.strategy) {
            (Some(script), ..) => Strategy::Steps(Source::new("--steps", script)),
            (_, Some(path), _) => Strategy::Steps(input::read(path)?),
            (.., Named::Auto) => Strategy::Auto,
            (.., Named::Paper) => Strategy::Paper,
            (.., Named::None) => Strategy::None,
        };
        let has_limits = (self.max_locations, self.max_commands) != (options.max_locations, options.max_commands);
        if has_limits && !matches!(options.strategy, Strategy::Paper) {
            output::note("note: --max-locations and --max-commands count only with --strategy paper");
        }
        options.target = self.target.map(|reader| match reader {
            Reader::Storm => Target::Storm,
            Reader::Prism => Target::Prism,
            Reader::Paynt => Target::Paynt,
        });
        (options.effort, options.max_locations, options.max_commands) =
            (self.effort, self.max_locations, self.max_commands);
        (options.graph_preserving, options.without) = (self.graph_preserving, self.without.clone());
        options.memory = self.bytes().unwrap_or(options.memory);
        options.monitor = progress::reducing();
        options.rules = self.rules.load()?;
        Ok(options)
    }

    /// The options for answering, with what these flags say about state spaces.
    pub fn for_answers(&self, mut options: CheckOptions) -> CheckOptions {
        options.memory = self.bytes().unwrap_or(options.memory);
        options
    }

    fn bytes(&self) -> Option<usize> {
        self.memory.map(|megabytes| megabytes.saturating_mul(1 << 20))
    }

    /// Whether the model is to be left as it is.
    pub fn is_idle(&self) -> bool {
        matches!(self.strategy, Named::None) && !self.graph_preserving
    }

    /// The model with its reduction. It needs a property, or nothing would be left.
    pub fn checker(&self, model: &Model) -> Outcome<Checker> {
        input::require_properties(model)?;
        Ok(Checker::new(model, &self.options()?)?)
    }

    /// The model as `pleat reduce` would write it.
    pub fn apply(&self, model: &Model) -> Outcome<Model> {
        input::require_properties(model)?;
        Ok(pleat::reduce(model, &self.options()?)?.model)
    }

    /// The files that no output may replace.
    pub fn files(&self) -> Vec<PathBuf> {
        self.rules.files().into_iter().chain(self.steps_file.clone()).collect()
    }
}
