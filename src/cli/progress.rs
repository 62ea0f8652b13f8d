//! Progress on standard error, shown only on a terminal.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use pleat::{CheckOptions, Monitor, Progress};

use super::output;

#[derive(clap::Args)]
pub struct LimitArgs {
    /// Stops with an error at a model that has more states
    #[arg(long, value_name = "N", default_value_t = CheckOptions::default().max_states)]
    pub max_states: usize,
}

impl LimitArgs {
    pub fn quiet(&self, exact: bool) -> CheckOptions {
        let mut options = CheckOptions::default();
        (options.exact, options.max_states) = (exact, self.max_states);
        options
    }

    /// Options that show the number of states, until they are dropped.
    pub fn counting(&self, exact: bool) -> CheckOptions {
        let (mut options, bar) = (self.quiet(exact), bar(0, "{spinner} {human_pos} states, {elapsed}"));
        options.progress = Arc::new(move |states| bar.set_position(states as u64));
        options
    }

    /// Options that show how far a closed form is, until they are dropped.
    pub fn solving(&self, exact: bool) -> CheckOptions {
        let (mut options, bar) = (self.quiet(exact), bar(0, "{spinner} {msg}, {elapsed}").with_message("exploring"));
        bar.enable_steady_tick(Duration::from_millis(200));
        options.monitor = Monitor::new(move |progress| match progress {
            Progress::States(states) => bar.set_message(format!("{states} states")),
            Progress::Items { done, total } => bar.set_message(format!("solving: {done} of {total}")),
            _ => {}
        });
        options
    }
}

/// Shows how far a verification is, until the monitor is dropped.
pub fn verifying() -> Monitor {
    let bar = bar(0, "{spinner} verifying: {human_pos}/{human_len} instantiations{msg}, {elapsed}");
    bar.enable_steady_tick(Duration::from_millis(200));
    Monitor::new(move |progress| match progress {
        Progress::Items { done, total } => {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
            bar.set_message("");
        }
        Progress::States(states) => bar.set_message(format!(", {states} states")),
        _ => {}
    })
}

/// Shows how far a synthesis is, until the monitor is dropped.
pub fn searching() -> Monitor {
    let bar = bar(0, "{spinner} {msg}, {elapsed}").with_message("exploring");
    bar.enable_steady_tick(Duration::from_millis(200));
    Monitor::new(move |progress| match progress {
        Progress::Reducing { .. } => bar.set_message("reducing"),
        Progress::States(states) => bar.set_message(format!("{} states", HumanCount(states as u64))),
        Progress::Items { done, total } => bar.set_message(format!("{}% decided", 100 * done / total.max(1))),
        Progress::Boxes { examined, open } => bar.set_message(format!("{examined} boxes examined, {open} open")),
        _ => {}
    })
}

/// Shows how far a reduction is once it has taken a second, until the monitor is dropped.
pub fn reducing() -> Monitor {
    let (started, shown) = (Instant::now(), OnceLock::new());
    Monitor::new(move |progress| {
        if started.elapsed() < Duration::from_secs(1) {
            return;
        }
        let bar = shown.get_or_init(|| {
            let bar = bar(1, "{spinner} reducing: {msg}, {elapsed}").with_elapsed(started.elapsed());
            bar.enable_steady_tick(Duration::from_millis(200));
            bar
        });
        match progress {
            Progress::Reducing { work, budget: Some(budget) } => {
                bar.set_message(format!("{}% of the budget", (100 * work / budget.max(1)).min(100)));
            }
            Progress::Reducing { .. } => bar.set_message("taking steps"),
            Progress::States(states) => bar.set_message(format!("{} states", HumanCount(states as u64))),
            _ => {}
        }
    })
}

/// A bar that clears itself when it is dropped.
pub fn bar(length: usize, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let target = if output::is_quiet() { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
    ProgressBar::with_draw_target(Some(length as u64), target).with_style(style).with_finish(ProgressFinish::AndClear)
}
