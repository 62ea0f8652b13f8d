//! `pleat verify`

use std::path::PathBuf;

use pleat::{Answer, ModelText, Points, ReadOptions, Tool, ToolFailure, Unseen, Verdict, Verification, VerifyOptions};
use serde_json::{Value, json};

use super::input::{self, ModelArgs, ModelFlags};
use super::progress::{self, LimitArgs};
use super::{Failure, Outcome, output, table};

/// The largest instantiations, this many, are listed with their states.
const SHOWN: usize = 8;
pub const EFFORT: &str = "`pleat verify --effort N`";
const SMALL_WEIGHTS: &str =
    "It takes numbers within 1e-15 of each other for equal: use -explicit, or -cuddepsilon 1e-300.";

/// Checks that a reduced model has the original's answers, exactly and in the arithmetic of PRISM and Storm
///
/// Constants without values get small ones, with 0 and 1 among the probabilities, and the answers are compared in
/// fractions. The sizes grow until each command has fired and each value has moved with them. Then both texts are
/// evaluated as the tools would, in doubles and in integers of 32 and 64 bits, also with large constants and with
/// probabilities near 0 and 1. It keeps to a few seconds, and says what it left out.
///
/// The reduced model brings its own properties, inside it or in its .props file. If it has none, it gets those of --prop.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pleat verify model.prism small.prism --prop 'P=? [F s=5]' --const N=1:4,p=0:1/4:1")]
pub struct Args {
    /// The original: a PRISM or JANI file, the folder of a PAYNT sketch, or - for standard input
    model: PathBuf,
    /// The reduced model
    reduced: PathBuf,
    #[command(flatten)]
    flags: ModelFlags,
    /// Multiplies the budget of work
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    effort: u32,
    /// Prints the outcome as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limit: LimitArgs,
}

impl Args {
    pub fn run(&self) -> Outcome {
        let given = ModelArgs::new(self.model.clone(), self.flags.clone());
        let mut reduced = ModelText::new(input::read(&input::model_file(&self.reduced))?, ReadOptions::default());
        let beside = input::sibling(&self.reduced).filter(|_| !reduced.source.is_jani());
        reduced.options.property_file = beside.map(|path| input::read(&path)).transpose()?;
        let mut model = reduced.read()?;
        if model.property_titles().is_empty() {
            reduced.options.properties = given.formulas();
            model = reduced.read()?;
        }
        // A constant with one value may have been fixed by the reduction, so it is fixed here in each model that has it.
        let mut points = given.points()?;
        let fixed = points.fixed();
        let original = given.text_with(fixed.clone())?;
        input::require_properties(&original.read()?)?;
        let is_open = |(name, _): &&(String, String)| model.open_constants().contains(&name.as_str());
        reduced.options.constants = fixed.iter().filter(is_open).cloned().collect();
        points.drop_fixed();
        let given: Vec<String> = fixed.iter().map(|(name, value)| format!("{name}={value}")).collect();
        if !given.is_empty() && !self.json {
            output::print(&format!("with {}\n", given.join(",")))?;
        }
        let mut options = VerifyOptions::default();
        (options.effort, options.max_states) = (self.effort, self.limit.max_states);
        let found = compare([&original, &reduced], &points, options)?;
        if self.json {
            let mut object = to_json(&found);
            object["given"] = fixed.into_iter().collect();
            return output::print(&format!("{object}\n")).and(conclude(&found, &mut |_, _| Ok(())));
        }
        conclude(&found, &mut |line, _| output::print(&format!("{line}\n")))
    }
}

pub fn compare(
    [original, reduced]: [&ModelText; 2],
    points: &Points,
    mut options: VerifyOptions,
) -> Outcome<Verification> {
    options.monitor = progress::verifying();
    Ok(pleat::verify_text(original, reduced, points, &options)?)
}

/// Tells `say` of the outcome line by line, and whether that is a difference. Fails unless the values are the same.
pub fn conclude(found: &Verification, say: &mut dyn FnMut(&str, bool) -> Outcome) -> Outcome {
    match account(found, EFFORT) {
        Account::Different(text) => say(&text, true).and(Err(Failure::finding())),
        Account::NothingCompared(cause) => Err(Failure::new(cause, "give valid values with --const")),
        Account::Same(lines) => lines.iter().try_for_each(|line| say(line, false)),
    }
}

pub fn to_json(found: &Verification) -> Value {
    let compared = found.values.full + found.values.partial;
    let (outcome, account) = match account(found, EFFORT) {
        Account::Different(text) => ("different", text),
        Account::NothingCompared(text) => ("unknown", text),
        Account::Same(lines) => (if compared == 0 { "unknown" } else { "same" }, lines.join("\n")),
    };
    let difference = match (&found.failure, found.verdicts.last()) {
        (Some(failure), _) => {
            let causes: Value = failure.causes.iter().map(|(tool, cause)| (tool.to_string(), cause.clone())).collect();
            json!({"at": failure.instantiation, "tools": causes})
        }
        (_, Some((point, Verdict::Different(original, reduced)))) => json!({
            "at": point,
            "original": table::spelt(&original.values),
            "reduced": reduced.as_ref().ok().map(|answer| table::spelt(&answer.values)),
        }),
        _ => Value::Null,
    };
    let skipped = found.verdicts.iter().filter(|(_, verdict)| matches!(verdict, Verdict::Skipped(_))).count();
    json!({"outcome": outcome, "compared": compared, "skipped": skipped, "difference": difference, "account": account})
}

/// The outcome of a comparison, in words.
pub enum Account {
    Different(String),
    NothingCompared(String),
    Same(Vec<String>),
}

/// `effort` names the setting that multiplies the work.
pub fn account(found: &Verification, effort: &str) -> Account {
    if let Some(difference) = difference(found) {
        return Account::Different(difference);
    }
    let (mut same, mut skipped) = (Vec::new(), Vec::new());
    for (point, verdict) in &found.verdicts {
        match verdict {
            Verdict::Same(before, after) => same.push((point, before, after)),
            Verdict::Skipped(error) => skipped.push(format!("{}{}", prefix(point), error.message())),
            _ => {}
        }
    }
    let compared = found.values.full + found.values.partial;
    if let Some(first) = skipped.first().filter(|_| compared + found.values.left_out == 0) {
        let count = skipped.len();
        let cause = format!("no instantiation could be compared: {count} skipped, the first for this reason\n{first}");
        return Account::NothingCompared(cause);
    }
    same.sort_by_key(|(_, before, _)| before.states);
    let mut lines = Vec::new();
    for (point, before, after) in &same[same.len().saturating_sub(SHOWN)..] {
        let transitions = format!("transitions {} -> {}", before.transitions, after.transitions);
        lines.push(format!("{}states {} -> {}, {transitions}", prefix(point), before.states, after.states));
    }
    let refusals = same.last().into_iter().flat_map(|(_, before, _)| before.refusals.iter().flatten());
    lines.extend(refusals.map(|refusal| format!("left out: {}", refusal.message())));
    lines.extend(coverage(found, effort));
    lines.extend(found.caveat.iter().map(caveat));
    let verdict = if compared == 0 { "values not known to be the same" } else { "same values" };
    let skipped = skipped.len();
    lines.push(format!(
        "{verdict}: {compared} compared, {skipped} skipped as invalid, against an assumption or too large"
    ));
    Account::Same(lines)
}

fn difference(found: &Verification) -> Option<String> {
    if let Some(failure) = &found.failure {
        let tools: Vec<String> = failure.causes.iter().map(|(tool, _)| tool.to_string()).collect();
        let causes: String = failure.causes.iter().map(|(tool, cause)| format!("\n  {tool}: {cause}")).collect();
        let is_lost = failure.causes.iter().any(|(tool, _)| *tool == Tool::PrismDiagrams);
        let causes = if is_lost { format!("{causes}\n  {SMALL_WEIGHTS}") } else { causes };
        let (tools, place) = (tools.join(" and "), place(&failure.instantiation));
        return Some(format!(
            "different in {tools}{place}: the original evaluates correctly, and the reduced text does not{causes}"
        ));
    }
    let (point, Verdict::Different(expected, found)) = found.verdicts.last()? else { return None };
    let values = |answer: &Answer| {
        table::spelt(&answer.values).iter().map(|values| values.join(", ")).collect::<Vec<_>>().join("; ")
    };
    let found = found.as_ref().map_or_else(|error| error.message().into(), values);
    Some(format!("different{}\n  original: {}\n  reduced:  {found}", place(point), values(expected)))
}

fn caveat(loss: &ToolFailure) -> String {
    let place = place(&loss.instantiation);
    format!("note: PRISM's default engine loses small weights of the reduced text{place}. {SMALL_WEIGHTS}")
}

fn place(point: &str) -> String {
    if point.is_empty() { String::new() } else { format!(" at {point}") }
}

/// Says where a mistake would have passed.
fn unseen(Unseen { commands, moves, .. }: &Unseen) -> Vec<String> {
    let commands = ["original", "reduced model"].into_iter().zip(commands).filter(|(_, places)| !places.is_empty());
    let commands = commands.map(|(model, places)| {
        let more = if places.len() > SHOWN { format!(" and {} more", places.len() - SHOWN) } else { String::new() };
        format!("never fired in the {model}: {}{more}", places[..places.len().min(SHOWN)].join(", "))
    });
    let moves = moves.iter().map(|(title, sizes)| format!("never moved with {}: {title}", sizes.join(", ")));
    commands.chain(moves).collect()
}

/// Says how far the tools were imitated, and what was left out.
fn coverage(found: &Verification, effort: &str) -> Vec<String> {
    let (values, runs) = (found.values, found.runs);
    let tools = found.tools.iter().map(ToString::to_string).collect::<Vec<_>>().join(" and ");
    let mut lines = vec![match &found.obstacle {
        Some(error) => format!("left out: the arithmetic of the tools, since {}", error.message()),
        None => format!("no error in the arithmetic of {tools}: {} evaluated", count(runs.full + runs.partial)),
    }];
    let gaps = [
        (values.left_out, "the values of", ""),
        (values.partial, "the exact values of", ", compared in floats instead"),
        (runs.left_out, "the tools' arithmetic at", ""),
        (runs.partial, "the tools' arithmetic beyond the first states of", ""),
    ];
    let gaps = gaps.into_iter().filter(|(number, ..)| *number > 0);
    let gaps = gaps.map(|(number, what, note)| format!("left out: {what} {}{note}", count(number)));
    let gaps: Vec<String> = gaps.chain(unseen(&found.unseen)).collect();
    let hint = (!gaps.is_empty()).then(|| format!("{effort} does N times the work"));
    lines.extend(gaps.into_iter().chain(hint));
    lines
}

fn count(number: usize) -> String {
    output::counted(number, "instantiation")
}

/// An instantiation at the start of a line, cut short if it is long.
fn prefix(point: &str) -> String {
    match point.char_indices().nth(100) {
        _ if point.is_empty() => String::new(),
        Some((end, _)) => format!("{}...: ", &point[..end]),
        None => format!("{point}: "),
    }
}
