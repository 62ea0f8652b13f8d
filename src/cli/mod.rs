//! All flags, files, printing and progress. Each command has a file. The Python module compiles this folder too, and uses
//! the public modules.

mod check;
pub mod companions;
pub mod extension;
pub mod formula;
mod graph;
mod habits;
mod hints;
pub mod input;
mod listing;
mod manual;
mod output;
pub mod plot;
pub mod policy;
mod progress;
mod reduce;
pub mod reduction;
pub mod report;
mod resume;
pub mod rewriting;
mod rules;
mod sensitivity;
pub mod simplify;
mod snapshots;
mod solve;
pub mod staging;
mod sweep;
pub mod synth;
mod table;
pub mod verify;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};

const AFTER_HELP: &str = "\
Example:
  pleat reduce model.prism --prop 'P=? [F s=5]' -o small.prism

Exit status: 0 done, 1 bad or unsupported input, 2 wrong usage, 3 a difference or an unsound rule was found.";

/// Shrinks PRISM and JANI models before a probabilistic model checker sees them.
#[derive(Parser)]
#[command(name = "pleat", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Leaves only warnings and errors on standard error
    #[arg(short, long, global = true, help_heading = "Pipelines", display_order = 1000)]
    quiet: bool,
    /// Exits with 1 after a warning, or after a sweep in which a point has an error
    #[arg(long, global = true, help_heading = "Pipelines", display_order = 1000)]
    strict: bool,
}

#[derive(Subcommand)]
enum Command {
    Reduce(reduce::Args),
    Check(check::Args),
    Verify(verify::Args),
    Sweep(sweep::Args),
    Solve(solve::Args),
    Synth(synth::Args),
    Graph(graph::Args),
    Simplify(simplify::Args),
    Rules(rules::Args),
    Completions(manual::Completions),
    Man(manual::Man),
}

/// Why a command ends early.
pub struct Failure {
    status: u8,
    message: String,
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    fn new(cause: impl std::fmt::Display, help: &str) -> Self {
        Self { status: 1, message: format!("error: {cause}\n  = help: {}", help.replace('\n', "\n          ")) }
    }

    /// The message, without the word that an exception's name supplies.
    #[allow(dead_code, reason = "only the Python module calls it")]
    pub fn text(&self) -> &str {
        self.message.strip_prefix("error: ").unwrap_or(&self.message)
    }

    fn usage(cause: impl std::fmt::Display, help: &str) -> Self {
        Self { status: 2, ..Self::new(cause, help) }
    }

    fn strict(what: &str) -> Self {
        Self::new(format!("--strict does not let {what} pass"), "the results are written all the same")
    }

    /// A difference or an unsound rule, which has been reported already.
    fn finding() -> Self {
        Self { status: 3, message: String::new() }
    }
}

impl From<pleat::Error> for Failure {
    fn from(error: pleat::Error) -> Self {
        Self { status: if error.is_unsound_rule() { 3 } else { 1 }, message: hints::describe(&error) }
    }
}

/// Runs the command line, whose first word is the program's name. Returns the exit status.
pub fn run(arguments: Vec<OsString>) -> u8 {
    let Err(failure) = dispatch(arguments) else { return 0 };
    if !failure.message.is_empty() {
        output::tell(&failure.message);
    }
    failure.status
}

fn dispatch(arguments: Vec<OsString>) -> Outcome {
    let cli = Cli::try_parse_from(habits::translate(&Cli::command(), arguments)?).map_err(|stop| {
        // Help is among the reasons to stop. If it cannot be printed, there is nobody to tell.
        let _ = stop.print();
        Failure { status: if stop.use_stderr() { 2 } else { 0 }, message: String::new() }
    })?;
    output::begin(cli.quiet);
    match cli.command {
        Command::Reduce(args) => args.run(),
        Command::Check(args) => args.run(),
        Command::Verify(args) => args.run(),
        Command::Sweep(args) => args.run(cli.strict),
        Command::Solve(args) => args.run(),
        Command::Synth(args) => args.run(),
        Command::Graph(args) => args.run(),
        Command::Simplify(args) => args.run(),
        Command::Rules(args) => args.run(),
        Command::Completions(args) => args.run(),
        Command::Man(args) => args.run(),
    }?;
    match output::warnings().len() {
        count @ 1.. if cli.strict => Err(Failure::strict(&output::counted(count, "warning"))),
        _ => Ok(()),
    }
}
