//! `pleat sweep`

use std::ops::ControlFlow;
use std::path::PathBuf;

use pleat::Row;

use super::extension::{self, Converter};
use super::input::ModelArgs;
use super::plot::Plot;
use super::progress::{self, LimitArgs};
use super::reduction::ReductionArgs;
use super::table::{self, Table};
use super::{Failure, Outcome, check, output};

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
    /// Goes on where an interrupted sweep stopped
    #[arg(long, requires = "output")]
    resume: bool,
    /// Draws the values over the one or two constants that vary: as SVG, or through `rsvg-convert` as .png or .pdf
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
    pub fn run(&self) -> Outcome {
        extension::require(self.output.as_deref(), "a table", &["csv", "tsv"])?;
        let converter = Converter::for_plot(self.plot.as_deref())?;
        let points = self.model.points()?;
        let original = self.model.load_with(points.fixed())?;
        let mut varying = points.clone();
        varying.drop_fixed();
        original.require_values_from(&varying)?;
        let (path, inputs) =
            (self.output.as_deref().filter(|path| *path != "-"), [self.model.files(), self.reduction.files()].concat());
        let growing = path.map(table::partial);
        output::protect([path, growing.as_deref(), self.plot.as_deref()].into_iter().flatten(), &inputs)?;
        let titles: Vec<String> = original.property_titles().into_iter().map(String::from).collect();
        let mut plot = self.plot.as_ref().map(|_| Plot::new(&points, &titles)).transpose()?;
        let reduced = self.reduction.apply(&original)?;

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
        let mut table = match path.filter(|_| self.resume) {
            None => Table::create(path, &header)?,
            Some(path) => Table::resume(path, &header, |cells| {
                record(&cells);
                indices.next().is_some_and(|index| {
                    [points.get(index), points.extras(index)]
                        .concat()
                        .iter()
                        .zip(&cells)
                        .all(|(value, cell)| table::cell(value) == *cell)
                })
            })?,
        };
        let mut failure: Option<Failure> = None;
        let (options, jobs) =
            (self.reduction.for_answers(self.limit.quiet(self.exact)), self.jobs.map_or(0, usize::from));
        pleat::sweep([&original, &reduced], &points, indices.clone(), &options, jobs, |row| {
            let mut cells = cells(row, titles.len());
            let passed = indices.next().map(|index| points.extras(index)).unwrap_or_default();
            cells.splice(extra_columns.start..extra_columns.start, passed);
            record(&cells);
            failure = table.write(&cells).err();
            if failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        drop(bar);
        failure.map_or_else(|| table.finish(), Err)?;
        output::note(format!("{total} points, {errors} with an error"));
        let Some(plot) = plot else { return Ok(()) };
        output::deliver(self.plot.as_deref(), Converter::apply(converter.as_ref(), plot.draw()?)?, &inputs)
    }
}

/// The constants, a value for each property, and the error.
pub fn cells(row: Row, properties: usize) -> Vec<String> {
    let (values, error) = match &row.answer {
        Ok(answer) => {
            let refusals: Vec<&str> = answer.refusals.iter().flatten().map(pleat::Error::message).collect();
            (check::spelt(&answer.results).iter().map(|values| values.join(" ")).collect(), refusals.join("; "))
        }
        Err(error) => (vec![String::new(); properties], error.message().into()),
    };
    [row.point, values, vec![error]].concat()
}
