//! `pleat rules test`

use std::path::{Path, PathBuf};

use pleat::{
    CheckOptions, Format, Model, ModelText, Obstruction, Points, ReduceOptions, Rules, Source, Strategy, Verdict,
};
use similar::TextDiff;

use super::output::{self, counted};
use super::rewriting::RuleArgs;
use super::{Failure, Outcome, extension, input, reduce, simplify, verify};

const CASES: [&str; 7] = ["terms", "prism", "pm", "nm", "sm", "ma", "jani"];

/// Runs the rules of a folder on its terms and models, and exits with 3 if a value or a snapshot differs
///
/// The folder has .rules files, .terms files as `reduce --terms` writes them, and models with their .props files. A
/// .steps file beside a model replaces the strategy. The snapshots are in its subfolder `snapshots`.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pleat rules test examples/rules --accept")]
pub struct Args {
    /// The folder
    folder: PathBuf,
    /// Writes the snapshots that are new or different, unless a value differs
    #[arg(long)]
    accept: bool,
    #[command(flatten)]
    rules: RuleArgs,
}

/// What some rules make of a case.
#[derive(Default)]
struct Run {
    snapshot: String,
    /// The added rules that fired, and how far each other one came.
    fired: Vec<String>,
    missed: Vec<(String, Obstruction)>,
    /// The cost of the terms, the characters of the model, and its states.
    sizes: [usize; 3],
    /// The instantiation at which the states were counted.
    point: String,
    /// What was compared, or how the values differ.
    values: Option<Result<String, String>>,
}

impl Args {
    pub fn run(&self) -> Outcome {
        let list = |extensions: &[&str]| {
            let unreadable =
                |cause| Failure::new(format!("cannot read {}: {cause}", self.folder.display()), "give a folder");
            input::files_in(&self.folder, extensions).map_err(unreadable)
        };
        let (cases, mut rules) = (list(&CASES)?, self.rules.load()?);
        if cases.is_empty() {
            let help = "put a .terms file there, or a model with its .props file";
            return Err(Failure::new(format!("{} holds no case", self.folder.display()), help));
        }
        list(&["rules"])?.iter().try_for_each(|file| -> Outcome { Ok(rules.add(&input::read(file)?)?) })?;
        let runs = cases.iter().map(|case| run(case, &rules, None)).collect::<Outcome<Vec<_>>>()?;
        let (mut changed, mut wrong) = (Vec::new(), 0);
        for (case, run) in cases.iter().zip(&runs) {
            let name = case.file_name().unwrap_or_default().to_string_lossy();
            let path = self.folder.join("snapshots").join(format!("{name}.snap"));
            let stored = path.exists().then(|| input::read(&path)).transpose()?;
            let stored = stored.map(|source| source.text().replace('\r', ""));
            output::print(&match &run.values {
                Some(Err(difference)) => {
                    wrong += 1;
                    format!("WRONG      {name}: {difference}\n")
                }
                values if stored.as_ref() == Some(&run.snapshot) => {
                    format!("ok         {name} ({})\n", values.iter().flatten().next().map_or("", String::as_str))
                }
                _ => {
                    changed.push((path, run.snapshot.clone()));
                    let diff = TextDiff::from_lines(stored.as_deref().unwrap_or_default(), run.snapshot.as_str());
                    let word = if stored.is_some() { "DIFFERENT" } else { "NEW" };
                    format!("{word:<10} {name}\n{}", diff.unified_diff().header("snapshot", "now"))
                }
            })?;
        }
        for rule in rules.added() {
            output::print(&format!("rule {rule}: {}\n", worth(rule, &rules, &cases, &runs)?))?;
        }
        let is_accepted = self.accept && wrong == 0;
        if let Some(folder) = changed.first().and_then(|(path, _)| path.parent()).filter(|_| is_accepted) {
            std::fs::create_dir_all(folder).map_err(|cause| output::unwritable(folder, &cause))?;
            output::write_all(&changed, &[], &cases)?;
        }
        let fate = if is_accepted { "accepted" } else { "with a new or different snapshot" };
        let tally = format!("{}, {wrong} with wrong values, {} {fate}", counted(cases.len(), "case"), changed.len());
        if wrong == 0 && (is_accepted || changed.is_empty()) {
            output::note(tally);
            return Ok(());
        }
        let advice = if wrong == 0 { "\nIf that is as it should be, run again with --accept." } else { "" };
        Err(Failure { message: tally + advice, ..Failure::finding() })
    }
}

/// What changes without the rule, in the cases in which it fired.
fn worth(rule: &str, rules: &Rules, cases: &[PathBuf], runs: &[Run]) -> Outcome<String> {
    let (others, mut fired, mut changed, mut saved) = (rules.without(rule), 0, 0, [0; 3]);
    for (case, with) in cases.iter().zip(runs).filter(|(_, run)| run.fired.iter().any(|name| name == rule)) {
        fired += 1;
        // A script may take a step that only the rule makes possible.
        let Ok(without) = run(case, &others, Some(with)) else {
            return Ok(format!("{} fails without it", case.file_name().unwrap_or_default().display()));
        };
        changed += usize::from(without.snapshot != with.snapshot);
        (0..saved.len()).for_each(|at| saved[at] += without.sizes[at] as i64 - with.sizes[at] as i64);
    }
    let misses = runs.iter().flat_map(|run| &run.missed).filter(|(name, _)| name == rule);
    let units = ["cost of terms", "characters of models", "states"].into_iter().zip(saved);
    let saved = String::from_iter(units.filter(|(_, saved)| *saved != 0).map(|(unit, n)| format!(", {unit} {:+}", -n)));
    Ok(match misses.map(|(_, obstruction)| *obstruction).max_by_key(|obstruction| *obstruction as u8) {
        _ if changed > 0 => format!("changes {}{saved}", counted(changed, "case")),
        _ if fired > 0 => format!("fires in {}, and changes none", counted(fired, "case")),
        Some(obstruction) => format!("unused ({obstruction})"),
        None => "unused".into(),
    })
}

/// Beside an `earlier` run, the states are counted at its point, and the values are not compared again.
fn run(case: &Path, rules: &Rules, earlier: Option<&Run>) -> Outcome<Run> {
    if extension::of(case) == "terms" { terms(&input::read(case)?, rules) } else { model(case, rules, earlier) }
}

fn terms(file: &Source, rules: &Rules) -> Outcome<Run> {
    let lines = || file.text().lines().map(|line| line.split("//").next().unwrap_or_default());
    let after = |word: &'static str| Vec::from_iter(lines().filter_map(|line| line.trim().strip_prefix(word)));
    let (declarations, assumptions, mut run) = (after("var "), after("assume "), Run::default());
    let is_term = |line: &str| !line.is_empty() && !line.starts_with("var ") && !line.starts_with("assume ");
    let (mut count, mut trials) = (0, 0);
    for (number, line) in lines().enumerate().filter(|(_, line)| is_term(line.trim())) {
        // The empty lines give an error its place in the file.
        let term = Source::new(file.name(), "\n".repeat(number) + line.split("  =>  ").next().unwrap_or_default());
        let found = pleat::simplify_assuming(&term, &declarations, &assumptions, rules)?;
        run.snapshot += &(simplify::chain(&found).concat() + "\n");
        run.fired.extend(found.chain.into_iter().map(|step| step.rule));
        run.missed.extend(found.misses.into_iter().map(|miss| (miss.rule, miss.obstruction)));
        (run.sizes[0], count, trials) = (run.sizes[0] + found.costs.1, count + 1, trials + found.trials);
    }
    run.values = Some(Ok(format!("{}, {}", counted(count, "term"), counted(trials, "valuation"))));
    Ok(run)
}

fn model(file: &Path, rules: &Rules, earlier: Option<&Run>) -> Outcome<Run> {
    let (original, mut options) = (input::read_model(file, None, Default::default())?, ReduceOptions::default());
    let (model, script) = (input::model_of(&original)?, file.with_extension("steps"));
    if model.property_titles().is_empty() {
        let help = format!("write one in {}", file.with_extension("props").display());
        return Err(Failure::new(format!("{} has no property", file.display()), &help));
    }
    options.rules = rules.clone();
    if script.exists() {
        options.strategy = Strategy::Steps(input::read(&script)?);
    }
    let mut reduction = pleat::reduce_screened(&model, &options)?.0;
    reduction.summary.warnings.iter().for_each(output::warn);
    let text = reduction.legalise(Format::Prism)?.text()?;
    let (point, values) = match earlier {
        Some(earlier) => (earlier.point.clone(), None),
        None => compared([&original, &reduce::readable(&text, None)]).map(|(point, values)| (point, Some(values)))?,
    };
    let snapshot = reduce::with_properties(&text);
    let sizes = [0, snapshot.chars().count(), states(&reduction.model, &point).unwrap_or(0)];
    Ok(Run { snapshot, fired: reduction.summary.rules.into_keys().collect(), missed: Vec::new(), sizes, point, values })
}

/// The largest instantiation that was compared, and the outcome.
fn compared(texts: [&ModelText; 2]) -> Outcome<(String, Result<String, String>)> {
    let found = verify::compare(texts, &Points::default(), Default::default())?;
    let same = found.verdicts.iter().filter_map(|(point, verdict)| match verdict {
        Verdict::Same(before, _) => Some((before.states, point)),
        _ => None,
    });
    let values = match (verify::account(&found, verify::EFFORT), found.values.full + found.values.partial) {
        (verify::Account::Different(text) | verify::Account::NothingCompared(text), _) => Err(text),
        (_, 0) => Err("no instantiation is small enough to be compared".into()),
        (_, count) => Ok(counted(count, "instantiation")),
    };
    Ok((same.max().map(|(_, point)| point.clone()).unwrap_or_default(), values))
}

fn states(model: &Model, point: &str) -> Option<usize> {
    let values = Vec::from_iter(point.split(',').filter_map(|pair| pair.split_once('=')));
    Some(pleat::check(&model.instantiate(&values).ok()?, &CheckOptions::default()).ok()?.states)
}
