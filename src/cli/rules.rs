//! `pleat rules`, and the flags that choose rules for the other commands.

use std::path::{Path, PathBuf};

use pleat::Rules;

use super::{Failure, Outcome, extension, input, output};

const EXAMPLES: &str = "Examples:\n  pleat rules check my.rules\n  pleat rules check my.rules --smtlib | z3 -in";

#[derive(clap::Args)]
pub struct RuleArgs {
    /// Adds the rules of a file, or of each .rules file in a folder. They are checked first [repeats]
    #[arg(long, value_name = "PATH")]
    rules: Vec<PathBuf>,
    /// Leaves the built-in rules out
    #[arg(long)]
    no_default_rules: bool,
}

impl RuleArgs {
    pub fn load(&self) -> Outcome<Rules> {
        let mut rules = if self.no_default_rules { Rules::none() } else { Rules::default() };
        for path in &self.rules {
            if files(path).is_empty() {
                return Err(Failure::new(format!("{} holds no .rules file", path.display()), "check the path"));
            }
            files(path).iter().try_for_each(|file| -> Outcome { Ok(rules.add(&input::read(file)?)?) })?;
        }
        Ok(rules)
    }

    pub fn files(&self) -> Vec<PathBuf> {
        self.rules.iter().flat_map(|path| files(path)).collect()
    }
}

fn files(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = path.read_dir() else { return vec![path.into()] };
    let is_rules = |file: &PathBuf| file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("rules"));
    let mut files: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).filter(is_rules).collect();
    files.sort();
    files
}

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
}

impl Args {
    pub fn run(&self) -> Outcome {
        let Action::Check { path, smtlib } = &self.action;
        let chosen = RuleArgs { rules: path.iter().cloned().collect(), no_default_rules: path.is_some() };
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
            let passed = || format!("ok  {} ({} trials)", check.name, check.trials);
            output::print(&(check.failure.as_ref().map_or_else(passed, ToString::to_string) + "\n"))?;
        }
        let failures: Vec<_> = checks.iter().flat_map(|check| &check.failure).collect();
        output::note(format!("{} rules, {} failed", checks.len(), failures.len()));
        match failures.iter().map(|failure| failure.is_unsound_rule()).max() {
            None => Ok(()),
            Some(is_unsound) => Err(Failure { status: if is_unsound { 3 } else { 1 }, ..Failure::finding() }),
        }
    }
}
