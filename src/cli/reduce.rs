//! `pleat reduce`

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use pleat::{ClockAdvice, Format, Model, ModelText, Points, PrismText, ReadOptions, Source, VerifyOptions};
use serde_json::Value;

use super::input::{self, ModelArgs, SKETCH};
use super::listing::Listing;
use super::output::{self, note};
use super::reduction::ReductionArgs;
use super::report::{rejected, report, stats, terms, trace};
use super::{Failure, Outcome, companions, extension, progress, verify};

const EXAMPLES: &str = "\
Examples:
  pleat reduce model.prism --prop 'P=? [F s=5]' -o small.prism   (also writes small.props)
  pleat reduce model.prism --props all.props --each -o small.jani
  pleat reduce model.prism --const N=40 -o small.drn            (the minimal state space, for Storm)
  pleat reduce sketch -o small-sketch";

const SLOW_IN_PRISM: &str =
    "note: PRISM's default engine may be slow to build this output. Use its -explicit engine, or --target prism.";

/// Writes a smaller model that gives the same answers, for all values of its open constants
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The output: JANI for .jani or .json, a folder for a sketch, a list of states for .drn (Storm) or .tra (PRISM), and
    /// otherwise PRISM. All but JANI get a .props file beside them
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Writes a model for each property, with its name or number before the extension
    #[arg(long, requires = "output")]
    each: bool,
    /// Takes a clock out of the state, and bounds the properties by it. They then change their kind
    #[arg(long)]
    fold_clocks: bool,
    /// Keeps the way back for a scheduler of the output, which `pleat check --scheduler` then translates
    #[arg(long, conflicts_with = "fold_clocks")]
    for_policies: bool,
    /// Reads the output back and checks it as `pleat verify` does. Writes only the report if it finds a difference
    #[arg(long)]
    verify: bool,
    /// Writes the summary as JSON. With -, it goes to standard output
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Writes the steps as a script for --steps-file, and why each location stayed [default: to standard error]
    #[arg(long, value_name = "FILE", num_args = 0..=1, conflicts_with = "each")]
    trace: Option<Option<PathBuf>>,
    /// Writes the guards and chained updates that the rewrite rules were given, each with what became of it
    #[arg(long, value_name = "FILE", conflicts_with = "each")]
    terms: Option<PathBuf>,
    /// Counts the uses of each pass and each rule, and lists the workarounds for the tools
    #[arg(long)]
    stats: bool,
    /// Lists the candidates that the search tried and did not keep, and why
    #[arg(long)]
    rejected: bool,
    #[command(flatten)]
    reduction: ReductionArgs,
}

impl Args {
    pub fn run(&self) -> Outcome {
        if self.output.as_deref().is_some_and(|path| extension::of(path) == "props") {
            return Err(Failure::usage("a model cannot be written to a .props file", "use .prism or .jani"));
        }
        let models = ["prism", "pm", "nm", "sm", "ma", "templ", "jani", "json", "drn", "tra"];
        extension::require(self.output.as_deref(), "a model", &models)?;
        extension::require(self.report.as_deref(), "a report", &["json"])?;
        extension::require(self.trace.as_ref().and_then(Option::as_deref), "a script", &["steps", "txt"])?;
        extension::require(self.terms.as_deref(), "a list of terms", &["terms", "txt"])?;
        let mut original = self.model.text()?;
        let whole = input::model_of(&original)?;
        if !self.reduction.is_idle() || self.each || self.verify {
            input::require_properties(&whole)?;
        }
        let mut options = self.reduction.options()?;
        (options.explain, options.record_terms) = (self.trace.is_some(), self.terms.is_some());
        (options.fold_clocks, options.for_policies) = (self.fold_clocks, self.for_policies);
        let output = self.output.as_deref().filter(|path| *path != "-");
        let listing = output.and_then(Listing::of);
        if output.is_none() && self.report.as_deref().is_some_and(|path| path == "-") {
            return Err(Failure::usage("the model and the report cannot both go to standard output", "give -o FILE"));
        }
        if self.for_policies && (listing.is_some() || self.format(output) != Format::Prism) {
            return Err(Failure::usage(
                "only the PRISM language holds the way back for a scheduler",
                "give -o FILE.prism",
            ));
        }
        if listing.is_some() && self.verify {
            return Err(Failure::usage(
                "a list of states cannot be read back",
                "leave out --verify, or write PRISM or JANI",
            ));
        }
        let jobs: Vec<(Model, Option<PathBuf>)> = match output.filter(|_| self.each) {
            Some(path) => whole
                .each_property()
                .into_iter()
                .zip(tags(&whole))
                .map(|(one, tag)| (one, Some(tagged(path, &tag))))
                .collect(),
            None => vec![(whole, output.map(PathBuf::from))],
        };
        let (mut files, mut reports, mut notes, mut printed) = (Vec::new(), Vec::new(), Vec::new(), String::new());
        for (index, (model, path)) in jobs.iter().enumerate() {
            let asked = notes.len();
            options.monitor = progress::reducing();
            let (summary, actions, text) = match path.as_deref().zip(listing) {
                Some((path, listing)) => {
                    let (states, summary) = pleat::list_states(model, &options, listing.reader())?;
                    notes.extend(listing.add(&states, path, &mut files)?);
                    (summary, Vec::new(), None)
                }
                None => {
                    let format = *options.format.insert(self.format(path.as_deref()));
                    let mut reduction = pleat::reduce_screened(model, &options)?.0;
                    let output = reduction.legalise(format)?;
                    notes.extend(output.notes()?.iter().map(|gap| format!("note: {gap}")));
                    let actions = if self.report.is_some() { output.actions()? } else { Vec::new() };
                    (reduction.summary, actions, Some(output.text()?))
                }
            };
            // Dropping the monitor clears its bar.
            options.monitor = pleat::Monitor::default();
            summary.warnings.iter().for_each(output::warn);
            let mut report = report(model, path.as_deref(), &summary, actions);
            if let Some(text) = text.as_ref().filter(|_| self.verify) {
                original.only_property = (self.each && path.is_some()).then_some(index);
                let texts = [&original, &readable(text, path.as_deref())];
                let found = verify::compare(texts, &Points::default(), VerifyOptions::default())?;
                report["verify"] = verify::to_json(&found);
                let concluded = verify::conclude(&found, &mut |line, is_difference| {
                    if is_difference {
                        output::tell(line)
                    } else {
                        note(line)
                    }
                    Ok(())
                });
                if concluded.is_err() {
                    reports.push(report);
                    reports.iter_mut().for_each(|report| report["output"] = Value::Null);
                    return self.write(Vec::new(), reports).and(concluded);
                }
            }
            reports.push(report);
            match (text, path) {
                (Some(text), Some(path)) => files.extend(self.files(text, path)),
                (Some(text), None) => printed = with_properties(&text),
                (None, _) => {}
            }
            notes.extend(input::notes(model));
            notes.push(format!(
                "{}{summary}",
                path.as_ref().map_or(String::new(), |path| format!("{}: ", path.display()))
            ));
            if summary.held_back.as_ref().is_some_and(|restraint| restraint.hinders_others) {
                notes.push(
                    "note: --each writes a model for each property, and so lets some of them shrink further.".into(),
                );
            }
            if matches!(summary.clock, Some(ClockAdvice::WouldGain(_))) {
                notes.push("note: --fold-clocks does that.".into());
            }
            notes.extend(summary.is_slow_in_prism.then(|| SLOW_IN_PRISM.into()));
            // What a flag has asked for is shown even by a quiet command.
            notes.truncate(if output::is_quiet() { asked } else { notes.len() });
            notes.extend(self.stats.then(|| stats(&summary)));
            if self.rejected {
                notes.extend(rejected(&summary));
            }
            files.extend(self.terms.clone().map(|path| (path, terms(&summary))));
            match &self.trace {
                Some(Some(path)) => files.push((path.clone(), trace(&summary))),
                Some(None) => notes.push(trace(&summary).trim_end().into()),
                None => {}
            }
        }
        self.write(files, reports)?;
        notes.iter().for_each(output::tell);
        output::print(&printed)
    }

    fn is_folder(&self, path: &Path) -> bool {
        path.is_dir()
            || path.to_string_lossy().ends_with(std::path::is_separator)
            || (self.model.model.is_dir() && path.extension().is_none())
    }

    fn format(&self, path: Option<&Path>) -> Format {
        match path.map(|path| (path, extension::of(path))) {
            Some((path, _)) if self.is_folder(path) => Format::Sketch,
            Some((_, extension)) if extension == "jani" || extension == "json" => Format::Jani,
            Some((_, extension)) if extension == "templ" => Format::Sketch,
            _ => Format::Prism,
        }
    }

    /// The files that a text goes to. A device has no place for a second one.
    fn files(&self, text: PrismText, path: &Path) -> Vec<(PathBuf, String)> {
        let paths = match self.format(Some(path)) {
            _ if self.is_folder(path) => SKETCH.map(|name| path.join(name)),
            Format::Jani => return vec![(path.into(), text.model)],
            _ if path.exists() && !path.is_file() => return vec![(path.into(), with_properties(&text))],
            _ => [path.into(), path.with_extension("props")],
        };
        paths.into_iter().zip([text.model, text.properties]).collect()
    }

    /// Makes the folders of sketches as needed, and takes them away again on a failure.
    fn write(&self, mut files: Vec<(PathBuf, String)>, mut reports: Vec<Value>) -> Outcome {
        let (inputs, told) = ([self.model.files(), self.reduction.files()].concat(), output::warnings().len());
        let place = self.report.as_deref().filter(|path| *path != "-");
        output::protect(files.iter().map(|(path, _)| path.as_path()).chain(place), &inputs)?;
        companions::require_replaceable(&files)?;
        let stale = companions::stale(&files)?;
        for warnings in reports.iter_mut().filter_map(|report| report["warnings"].as_array_mut()) {
            warnings.extend(output::warnings()[told..].iter().cloned().map(Value::from));
        }
        let report = format!("{:#}\n", if self.each { Value::from(reports) } else { reports.swap_remove(0) });
        files.extend(place.map(|path| (path.into(), report.clone())));
        let sketches = files.iter().filter(|(path, _)| path.ends_with(SKETCH[0])).filter_map(|(path, _)| path.parent());
        let made: Vec<&Path> = sketches.filter(|folder| std::fs::create_dir(folder).is_ok()).collect();
        output::write_all(&files, &stale, &inputs)
            .inspect_err(|_| made.iter().for_each(|folder| drop(std::fs::remove_dir(folder))))?;
        output::print(if self.report.is_some() && place.is_none() { report.as_str() } else { "" })
    }
}

/// The text, ready to be read back.
pub fn readable(text: &PrismText, path: Option<&Path>) -> ModelText {
    let name = path.map_or("output".into(), |path| path.display().to_string());
    let (model, mut options) = (Source::new(&name, &text.model), ReadOptions::default());
    options.property_file =
        (!model.is_jani()).then(|| Source::new(format!("the properties of {name}"), &text.properties));
    ModelText::new(model, options)
}

/// A PRISM model that ends with its properties, as a comment.
pub fn with_properties(text: &PrismText) -> String {
    let comment: String = text.properties.lines().map(|line| format!("// {line}\n")).collect();
    format!("{}{}{comment}", text.model, if comment.is_empty() { "" } else { "\n" })
}

/// For each property, its name if that is safe in any file system, and otherwise its number.
fn tags(model: &Model) -> Vec<String> {
    let titles = model.property_titles();
    let mut counts = HashMap::<String, usize>::new();
    titles.iter().for_each(|title| *counts.entry(title.to_ascii_lowercase()).or_default() += 1);
    let tag = |(index, title): (usize, &&str)| {
        let is_word = title.starts_with(char::is_alphabetic)
            && title.len() < 60
            && title.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let is_unique = counts[&title.to_ascii_lowercase()] == 1;
        if is_word && is_unique { title.to_string() } else { (index + 1).to_string() }
    };
    titles.iter().enumerate().map(tag).collect()
}

fn tagged(path: &Path, tag: &str) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_os_string();
    name.push(format!("-{tag}"));
    path.extension().into_iter().flat_map(|extension| [".".as_ref(), extension]).for_each(|part| name.push(part));
    path.with_file_name(name)
}
