//! `pleat rules`

use std::path::PathBuf;

use super::rewriting::RuleArgs;
use super::{Failure, Outcome, extension, output, snapshots};

const EXAMPLES: &str = "Examples:\n  pleat rules check my.rules\n  pleat rules check my.rules --smtlib | z3 -in\n  pleat rules test my-folder";

/// Works with rewrite rules
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Tries each rule on small and on random values, and exits with 3 on a counterexample
    #[command(after_help = EXAMPLES)]
    Check {
        /// A rule file, or a folder of them [default: the built-in rules]
        path: Option<PathBuf>,
        /// Writes the proof obligations in SMT-LIB instead [default: to standard output]
        #[arg(long, value_name = "FILE", num_args = 0..=1)]
        smtlib: Option<Option<PathBuf>>,
    },
    Test(snapshots::Args),
}

impl Args {
    pub fn run(&self) -> Outcome {
        let (path, smtlib) = match &self.action {
            Action::Check { path, smtlib } => (path, smtlib),
            Action::Test(args) => return args.run(),
        };
        let chosen = RuleArgs::only(path.as_ref());
        let rules = chosen.load()?;
        if let Some(file) = smtlib {
            if file
                .as_ref()
                .is_some_and(|file| file.is_dir() || file.extension().is_some_and(|e| e.eq_ignore_ascii_case("rules")))
            {
                return Err(Failure::usage(
                    "--smtlib names the file to write, not the rules",
                    "put the rules before --smtlib",
                ));
            }
            extension::require(file.as_deref(), "SMT-LIB", &["smt2"])?;
            return output::deliver(file.as_deref(), rules.to_smtlib()?, &chosen.files());
        }
        let checks = rules.check()?;
        if checks.is_empty() {
            return Err(Failure::new(
                "there is no rule to check",
                "write one, such as `idle(a: real): min(a, a + 1) => a;`",
            ));
        }
        for check in &checks {
            let passed = || format!("ok  {} ({})", check.name, output::counted(check.trials, "trial"));
            output::print(&(check.failure.as_ref().map_or_else(passed, ToString::to_string) + "\n"))?;
        }
        let failures: Vec<_> = checks.iter().flat_map(|check| &check.failure).collect();
        output::note(format!("{}, {} failed", output::counted(checks.len(), "rule"), failures.len()));
        match failures.iter().map(|failure| failure.is_unsound_rule()).max() {
            None => Ok(()),
            Some(is_unsound) => Err(Failure { status: if is_unsound { 3 } else { 1 }, ..Failure::finding() }),
        }
    }
}
