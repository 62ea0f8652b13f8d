//! `pleat sweep`

use std::ops::{ControlFlow, Range};
use std::path::PathBuf;

use pleat::{CheckOptions, Model, Points, Value};

use super::extension::{self, Converter};
use super::input::{self, ModelArgs};
use super::plot::Plot;
use super::progress::{self, LimitArgs};
use super::reduction::ReductionArgs;
use super::resume::{self, Sample};
use super::table::{self, Claim, Table};
use super::{Failure, Outcome, output};

/// Reduces once, then answers at many points, as CSV
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  pleat sweep model.prism --prop 'P=? [F s=5]' --const N=8:8:64,p=0.1:0.1:0.9 -o out.csv --plot out.svg"
)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The table, with tabs for .tsv. Until it is complete it is named FILE.partial [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Goes on where an interrupted sweep of the same model, properties and points stopped
    #[arg(long, requires = "output")]
    resume: bool,
    /// Draws the values over the one or two constants that vary: as .svg, .png or .pdf
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Answers only the K-th of N equal stretches of the points, counted from 1
    #[arg(long, value_name = "K/N", value_parser = shard, default_value = "1/1")]
    shard: (usize, usize),
    /// The number of threads [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Computes in fractions, and not in floats with a relative error of at most 1e-6
    #[arg(long)]
    exact: bool,
    #[command(flatten)]
    limit: LimitArgs,
    #[command(flatten)]
    reduction: ReductionArgs,
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let parts = text.split_once('/').and_then(|(part, whole)| part.parse().ok().zip(whole.parse().ok()));
    parts.filter(|(part, whole)| (1..=*whole).contains(part)).ok_or("write K/N, with K from 1 to N")
}

impl Args {
    pub fn run(&self, is_strict: bool) -> Outcome {
        extension::require(self.output.as_deref(), "a table", &["csv", "tsv"])?;
        let converter = Converter::for_plot(self.plot.as_deref())?;
        let points = self.model.points()?;
        let text = self.model.text_with(points.fixed())?;
        let original = input::model_of(&text)?;
        let mut varying = points.clone();
        varying.drop_fixed();
        original.require_values_from(&varying)?;
        let (path, inputs) =
            (self.output.as_deref().filter(|path| *path != "-"), [self.model.files(), self.reduction.files()].concat());
        let working: Vec<PathBuf> = path.into_iter().flat_map(table::working_files).collect();
        let outputs = path.into_iter().chain(self.plot.as_deref()).chain(working.iter().map(PathBuf::as_path));
        output::protect(outputs, &inputs)?;
        let titles: Vec<String> = original.property_titles().into_iter().map(String::from).collect();
        let mut plot = self.plot.as_ref().map(|_| Plot::new(&points, &titles)).transpose()?;
        let checker = self.reduction.checker(&original)?;
        input::notes(&original).for_each(output::note);

        let edge = |part: usize| (points.count() as u128 * part as u128 / self.shard.1 as u128) as usize;
        let mut indices = edge(self.shard.0 - 1)..edge(self.shard.0);
        let bar = progress::bar(indices.len(), "{wide_bar} {human_pos}/{human_len} points, {eta} left");
        let extras = points.extra_names();
        let extra_columns = points.names().len()..points.names().len() + extras.len();
        let header = [points.names(), &extras, &titles, &["error".into()]].concat();
        let (total, mut errors) = (indices.len(), 0);
        let mut record = |cells: &[String]| {
            errors += usize::from(cells.last().is_some_and(|error| !error.is_empty()));
            plot.iter_mut()
                .for_each(|plot| plot.add(&[&cells[..extra_columns.start], &cells[extra_columns.end..]].concat()));
            bar.inc(1);
        };
        let mut options = self.reduction.for_answers(self.limit.quiet(self.exact));
        options.jobs = self.jobs.map_or(0, usize::from);
        let mut table = match path.filter(|path| !table::is_stream(path)) {
            None => Table::stream(path, &header)?,
            Some(path) => {
                let (mut claim, mut sample) = (Claim::new(path)?, Sample::default());
                let now = resume::inputs(&text, self.exact, self.reduction.graph_preserving);
                let accept = |cells: Vec<String>| {
                    record(&cells);
                    indices.next().is_some_and(|index| {
                        sample.add(index, &cells[extra_columns.end..]);
                        let point = [points.get(index), points.extras(index)].concat();
                        point.iter().zip(&cells).all(|(value, cell)| table::cell(value) == *cell)
                    })
                };
                match self.resume.then(|| claim.keep_rows(&header, accept)).transpose()?.flatten() {
                    Some((earlier, before)) if !sample.is_empty() => match before {
                        Some(before) => resume::require_same(&earlier, &before, &now)?,
                        None => sample.confirm(&earlier, &checker, &points, &options)?,
                    },
                    _ => {}
                }
                claim.start(&header, &now.to_string())?
            }
        };
        let mut failure: Option<Failure> = None;
        checker.sweep(&points, indices.clone(), &options, |row| {
            let mut cells = table::cells(row, titles.len());
            let passed = indices.next().map(|index| points.extras(index)).unwrap_or_default();
            cells.splice(extra_columns.start..extra_columns.start, passed);
            record(&cells);
            failure = table.write(&cells).err();
            if failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        drop(bar);
        failure.map_or_else(|| table.finish(), Err)?;
        let tally = format!("{}, {errors} with an error", output::counted(total, "point"));
        if errors > 0 {
            output::tell(tally)
        } else {
            output::note(tally)
        }
        if let Some(mut plot) = plot {
            self.compare(&mut plot, &original, &points, edge(self.shard.0 - 1)..edge(self.shard.0), options)?;
            output::deliver(self.plot.as_deref(), Converter::apply(converter.as_ref(), plot.draw()?)?, &inputs)?;
        }
        if is_strict && errors > 0 { Err(Failure::strict("a point with an error")) } else { Ok(()) }
    }

    /// The table has only the truth of a property with a threshold, so its values take a sweep of their own.
    fn compare(
        &self,
        plot: &mut Plot,
        model: &Model,
        points: &Points,
        indices: Range<usize>,
        mut options: CheckOptions,
    ) -> Outcome {
        let ((model, thresholds), mut rows) = (model.without_thresholds(), Vec::new());
        if thresholds.is_empty() {
            return Ok(());
        }
        let bar = progress::bar(indices.len(), "{wide_bar} {human_pos}/{human_len} points of the plot, {eta} left");
        options.exact = false;
        self.reduction.checker(&model)?.sweep(points, indices, &options, |row| {
            let only = |values: &Vec<Value>| if let [only] = &values[..] { only.to_f64() } else { f64::NAN };
            rows.push(
                row.answer.map_or(vec![f64::NAN; thresholds.len()], |answer| answer.results.iter().map(only).collect()),
            );
            bar.inc(1);
            ControlFlow::Continue(())
        })?;
        for (at, (property, threshold)) in thresholds.into_iter().enumerate() {
            plot.compare(property, rows.iter().map(|row| row[at]), threshold);
        }
        Ok(())
    }
}
