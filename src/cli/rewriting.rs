//! The flags that choose the rewrite rules and their e-graph.

use std::path::{Path, PathBuf};

use pleat::Rules;

use super::{Failure, Outcome, input};

#[derive(Default, clap::Args)]
pub struct RuleArgs {
    /// Adds the rules of a file, or of each .rules file in a folder. They are checked first [repeats]
    #[arg(long, value_name = "PATH")]
    rules: Vec<PathBuf>,
    /// Leaves the built-in rules out
    #[arg(long)]
    no_default_rules: bool,
    /// How often an e-graph tries all rules [default: 6]
    #[arg(long, value_name = "N")]
    egraph_rounds: Option<u8>,
    /// An e-graph with more nodes gets no further round [default: 150]
    #[arg(long, value_name = "N")]
    egraph_nodes: Option<u16>,
    /// A term with more nodes is simplified only part by part [default: 60]
    #[arg(long, value_name = "N")]
    egraph_term_size: Option<u16>,
    /// What an e-graph minimises: size, depth, or the size with weights such as mod=5,ite=3 [default: size]
    #[arg(long, value_name = "COST")]
    egraph_cost: Option<String>,
}

impl RuleArgs {
    /// The rules of the path alone, or without one the built-in ones.
    pub fn only(path: Option<&PathBuf>) -> Self {
        Self { rules: Vec::from_iter(path.cloned()), no_default_rules: path.is_some(), ..Self::default() }
    }

    pub fn load(&self) -> Outcome<Rules> {
        let (sizes, cost) = ([self.egraph_nodes, self.egraph_term_size], self.egraph_cost.as_deref());
        let mut rules = first_rules(!self.no_default_rules, self.egraph_rounds, sizes, cost)?;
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

/// The built-in rules or none, with those settings of the e-graph that are given.
pub fn first_rules(
    has_built_in: bool,
    rounds: Option<u8>,
    [nodes, term_size]: [Option<u16>; 2],
    cost: Option<&str>,
) -> pleat::Result<Rules> {
    let mut rules = if has_built_in { Rules::default() } else { Rules::none() };
    let limits = rules.saturation_mut();
    limits.rounds = rounds.map_or(limits.rounds, usize::from);
    limits.nodes = nodes.map_or(limits.nodes, usize::from);
    limits.term_size = term_size.map_or(limits.term_size, usize::from);
    limits.cost = cost.map_or(Ok(limits.cost), str::parse)?;
    Ok(rules)
}

fn files(path: &Path) -> Vec<PathBuf> {
    input::files_in(path, &["rules"]).unwrap_or_else(|_| vec![path.into()])
}
