//! `pleat completions` and `pleat man`

use clap::CommandFactory;

use super::{Cli, Failure, Outcome, output};

/// Prints the completions for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pleat completions bash > ~/.local/share/bash-completion/completions/pleat")]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(&self) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "pleat", &mut script);
        output::print(&script)
    }
}

/// Prints the manual page, of pleat or of one command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pleat man reduce | man -l -")]
pub struct Man {
    /// The command
    command: Option<String>,
}

impl Man {
    pub fn run(&self) -> Outcome {
        let mut root = Cli::command();
        root.build();
        let chosen = self.command.as_ref().map_or(Some(&root), |name| root.find_subcommand(name));
        let command = chosen.ok_or_else(|| Failure::usage("there is no such command", "`pleat --help` lists them"))?;
        let mut page = Vec::new();
        clap_mangen::Man::new(command.clone())
            .render(&mut page)
            .map_err(|cause| output::unwritable("the page".as_ref(), &cause))?;
        output::print(&page)
    }
}
