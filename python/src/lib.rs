//! `pleat._native`: the library's calls on plain Python values. The package around it gives them their public form.

#![forbid(unsafe_code)]

mod answers;
// A wheel holds either programs or a module, so the `pleat` command of a wheel runs inside its module.
mod circuits;
#[path = "../../src/cli/mod.rs"]
mod cli;
mod errors;
mod files;
mod model;
mod policy;
mod reduction;
mod rules;
mod synth;
mod work;

use pyo3::prelude::*;

/// Runs the command, and returns its exit status.
#[pyfunction]
fn command(py: Python, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| cli::run(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::answers::{check, expand, solve, sweep, verify};
    #[pymodule_export]
    use super::circuits::{Circuit, circuits, sensitivity};
    #[pymodule_export]
    use super::command;
    #[pymodule_export]
    use super::files::{constants_named, is_jani, locate, names_file, write};
    #[pymodule_export]
    use super::model::{Explicit, Model, read};
    #[pymodule_export]
    use super::policy::{Policy, policy, translate_scheduler, witnesses};
    #[pymodule_export]
    use super::reduction::{Checkpoint, Session, quotient, reduce};
    #[pymodule_export]
    use super::rules::{check_rules, simplify};
    #[pymodule_export]
    use super::synth::{Findings, synth};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
