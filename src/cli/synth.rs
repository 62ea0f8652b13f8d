//! `pleat synth`

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use pleat::{Goal, Point, Region, Source, Stop, SynthOptions};
use serde_json::{Value, json};

use super::extension::Converter;
use super::input::{self, ModelArgs};
use super::plot::{boxes, percent, require_axes, short};
use super::progress::{self, LimitArgs};
use super::reduction::ReductionArgs;
use super::{Outcome, output, staging};

/// So many boxes of each verdict are printed as text, if they have at most so many ranges.
const SHOWN_BOXES: usize = 4;
const SHOWN_RANGES: usize = 8;

/// Finds the best values of the constants, or where a requirement holds, with a proof
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pleat synth model.prism --prop 'P=? [F s=5]' --region '0.1<=p<=0.9' --minimize
  pleat synth model.prism --prop 'P<=0.01 [F s=5]' --region '0.1<=p<=0.9,0.1<=q<=0.9' --plot where.svg
  pleat synth model.prism --prop 'P<=1e-6 [F s=5]' --region '1<=N<=9,0<=K<=5' --minimize '10*N+K'

A property with a threshold is a requirement. Without a goal, the region is split into boxes where all of them hold,
and boxes where one fails.")]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The ranges of the constants, as '0.1<=p<=0.9,1<=N<=8', or a file that has them
    #[arg(long, value_name = "REGION", allow_hyphen_values = true)]
    region: String,
    /// Finds the point with the highest value: of the property with =?, or of this expression
    #[arg(long, visible_alias = "maximise", value_name = "EXPRESSION", group = "goal", num_args = 0..=1)]
    maximize: Option<Option<String>>,
    /// Finds the point with the lowest value
    #[arg(long, visible_alias = "minimise", value_name = "EXPRESSION", group = "goal", num_args = 0..=1)]
    minimize: Option<Option<String>>,
    /// Finds any point that meets the requirements, even among thousands of parameters
    #[arg(long, group = "goal")]
    satisfy: bool,
    /// How close the bound must be to the best value, as a share of it
    #[arg(long, value_name = "SHARE", default_value_t = SynthOptions::default().precision)]
    precision: f64,
    /// The share of the region that a partition must decide
    #[arg(long, value_name = "SHARE", default_value_t = SynthOptions::default().coverage, conflicts_with = "goal")]
    coverage: f64,
    /// Draws a partition over one or two constants: as .svg, .png or .pdf
    #[arg(long, value_name = "FILE", conflicts_with = "goal")]
    plot: Option<PathBuf>,
    /// Prints the result as one JSON object, with all boxes
    #[arg(long)]
    json: bool,
    /// Stops after so many boxes, and prints what is proved
    #[arg(long, value_name = "N", default_value_t = SynthOptions::default().max_boxes)]
    max_boxes: usize,
    /// Begins no box after so many seconds
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// The number of threads [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    #[command(flatten)]
    limit: LimitArgs,
    #[command(flatten)]
    reduction: ReductionArgs,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse().ok().and_then(|number| Duration::try_from_secs_f64(number).ok()).ok_or("write a number of seconds")
}

impl Args {
    pub fn run(&self) -> Outcome {
        let converter = Converter::for_plot(self.plot.as_deref())?;
        let path =
            Some(Path::new(&self.region)).filter(|path| path.is_file() || !self.region.contains(['<', '=', '>']));
        let region = Region::parse(&path.map_or_else(|| Ok(Source::new("--region", &self.region)), input::read)?)?;
        let inputs = [self.model.files(), self.reduction.files(), Vec::from_iter(path.map(PathBuf::from))].concat();
        output::protect(self.plot.as_deref(), &inputs)?;
        self.plot.iter().try_for_each(|_| require_axes(region.varying(), "--region"))?;
        let (goal, objective) = match (&self.maximize, &self.minimize) {
            (Some(objective), _) => (Goal::Maximize, objective),
            (_, Some(objective)) => (Goal::Minimize, objective),
            _ => (if self.satisfy { Goal::Satisfy } else { Goal::Partition }, &None),
        };
        let text = self.model.text()?;
        let model = input::model_of(&objective.as_ref().map_or(Ok(text.clone()), |own| text.with_objective(own))?)?;
        input::require_properties(&model)?;

        let mut options = SynthOptions::default();
        (options.precision, options.coverage) = (self.precision, self.coverage);
        (options.max_boxes, options.timeout) = (self.max_boxes, self.timeout);
        (options.reducing, options.checking) =
            (self.reduction.options()?, self.reduction.for_answers(self.limit.quiet(false)));
        (options.checking.jobs, options.checking.monitor) = (self.jobs.map_or(0, usize::from), progress::searching());
        let found = staging::cancelling(&options.checking.monitor, || pleat::synth(&model, &region, goal, &options))?;
        drop(options);

        input::notes(&model).chain(found.remarks.iter().map(|remark| format!("note: {remark}"))).for_each(output::note);
        found.stop.iter().for_each(|stop| output::warn(stopped(*stop, found.examined)));
        output::print(&if self.json { format!("{}\n", to_json(&found, goal)) } else { to_text(&found, goal) })?;
        let Some(path) = &self.plot else { return Ok(()) };
        output::deliver(
            Some(path),
            Converter::apply(converter.as_ref(), boxes(&found, &model.property_titles())?)?,
            &inputs,
        )
    }
}

fn stopped(stop: Stop, examined: usize) -> String {
    match stop {
        Stop::Boxes => format!("the search stopped after {examined} boxes, which --max-boxes can raise"),
        Stop::Time => "the search ran out of time".into(),
        Stop::Interrupted => "the search was interrupted".into(),
        _ => "the search ended early, since smaller boxes would decide no more".into(),
    }
}

fn verdict(holds: Option<bool>) -> &'static str {
    holds.map_or("unknown", |holds| if holds { "holds" } else { "fails" })
}

/// A number that JSON lacks is a string, such as `"inf"`.
pub fn to_json(found: &pleat::Outcome, goal: Goal) -> Value {
    let number = |value: f64| if value.is_finite() { json!(value) } else { json!(value.to_string()) };
    let coordinate = |axis: usize, value: f64| if found.is_real[axis] { json!(value) } else { json!(value as i64) };
    let named = |values: &mut dyn Iterator<Item = Value>| Value::from_iter(found.names.iter().cloned().zip(values));
    let point = found.point.as_ref().map(|point| {
        let value = |(axis, text): (usize, &String)| {
            text.parse().map_or_else(|_| coordinate(axis, point.coordinates[axis]), Value::Bool)
        };
        named(&mut point.texts.iter().enumerate().map(value))
    });
    let area = |area: &pleat::Area| {
        let mut sides = area.bounds.iter().enumerate().map(|(axis, side)| json!(side.map(|end| coordinate(axis, end))));
        json!({"region": named(&mut sides), "verdict": verdict(area.holds)})
    };
    let mut object = match goal {
        Goal::Partition => {
            let shares = [Some(true), Some(false), None].map(|holds| (verdict(holds), found.share(holds)));
            json!({"boxes": Value::from_iter(found.boxes.iter().map(area)), "shares": Value::from_iter(shares), "counterexample": point})
        }
        Goal::Satisfy => json!({"point": point}),
        _ => json!({"point": point, "value": found.value.map(number), "bound": found.bound.map(number)}),
    };
    let values =
        found.point.iter().flat_map(|point| &point.values).map(|(title, value)| (title.clone(), number(*value)));
    (object["requirements"], object["examined"]) = (Value::from_iter(values), json!(found.examined));
    object["stop"] = json!(found.stop.map(|stop| format!("{stop:?}").to_lowercase()));
    object
}

pub fn to_text(found: &pleat::Outcome, goal: Goal) -> String {
    let point = |label: &str, point: &Point| {
        let values = found.names.iter().zip(&point.texts).map(|(name, text)| format!("{name}={text}"));
        let lines = point.values.iter().map(|(title, value)| format!("  {title} has the value {}\n", short(*value)));
        format!("{label}: {}\n{}", Vec::from_iter(values).join(","), String::from_iter(lines))
    };
    let mut text = match (&found.point, goal) {
        (_, Goal::Partition) => {
            partition(found) + &found.point.as_ref().map_or(String::new(), |own| point("fails at", own))
        }
        (Some(own), _) => point("point", own),
        (None, _) if found.stop.is_none() => "no point of the region meets the requirements\n".into(),
        (None, _) => "no point was found, but there may be one\n".into(),
    };
    found.value.iter().for_each(|value| _ = writeln!(text, "value: {}", short(*value)));
    let outward = if goal == Goal::Minimize { -1.0 } else { 1.0 };
    found.bound.iter().for_each(|bound| _ = writeln!(text, "bound: {}", beyond(*bound, outward)));
    text
}

/// A bound in seven digits that is no tighter.
fn beyond(bound: f64, sign: f64) -> String {
    let texts = [0.0, 1e-7, 3e-7, 1e-6].map(|share| short(bound * (1.0 + sign * share * bound.signum())));
    let is_safe = |text: &String| text.parse().is_ok_and(|shown: f64| sign * shown >= sign * bound);
    texts.into_iter().find(is_safe).unwrap_or_else(|| bound.to_string())
}

/// The share of each verdict, with its largest boxes.
fn partition(found: &pleat::Outcome) -> String {
    let mut text = String::new();
    for holds in [Some(true), Some(false), None] {
        let mut areas: Vec<_> = found.boxes.iter().filter(|area| area.holds == holds).collect();
        areas.sort_by(|a, b| b.share.total_cmp(&a.share));
        let plural = if areas.len() == 1 { "box" } else { "boxes" };
        _ = writeln!(text, "{}: {} in {} {plural}", verdict(holds), percent(found, holds), areas.len());
        for area in areas.iter().take(SHOWN_BOXES).filter(|_| holds.is_some() && found.names.len() <= SHOWN_RANGES) {
            let sides =
                found.names.iter().zip(&area.bounds).map(|(name, [low, high])| format!("{low}<={name}<={high}"));
            _ = writeln!(text, "  {}", Vec::from_iter(sides).join(","));
        }
    }
    text
}
