//! Verifies a reduction from its text, within a budget of work.

use super::models::{Pair, Verdict};
use super::tools::{Judge, Outcome, Readings};
use crate::analysis::check::CheckOptions;
use crate::analysis::picks;
use crate::analysis::points::Points;
use crate::space::{Extent, Work};
use crate::{Error, Model, Monitor, Progress, ReadOptions, Remedy, Result, Source, Tool, stack};

/// The work for comparing values, and for imitating the tools, at an effort of 1. Three million units take a second.
const VALUE_WORK: u64 = 8_000_000;
const TOOL_WORK: u64 = 3_000_000;
/// While other instantiations wait, one gets at most the work that is left divided by this.
const VALUE_SHARES: usize = 4;
/// An instantiation in a tool's arithmetic gets the work that is left, divided by the number of those that wait. The
/// divisor is kept in this range, so that work remains for the original, and many instantiations each get some.
const TOOL_SHARES: std::ops::RangeInclusive<usize> = 4..=100;

/// A model as it is written: all that [`Model::read`] takes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelText {
    /// The model's file.
    pub source: Source,
    /// Its properties and constants.
    pub options: ReadOptions,
    /// Keeps only the property with this index, as [`Model::each_property`] does.
    pub only_property: Option<usize>,
}

impl ModelText {
    /// The text, with all the properties that the options name.
    pub fn new(source: Source, options: ReadOptions) -> Self {
        Self { source, options, only_property: None }
    }

    /// Reads the model.
    ///
    /// # Errors
    /// As [`Model::read`], or if there is no property with the index that is asked for.
    pub fn read(&self) -> Result<Model> {
        self.read_as(None)
    }

    fn read_as(&self, tool: Option<Tool>) -> Result<Model> {
        let mut options = self.options.clone();
        (options.tool, options.property_file) = (tool, options.property_file.map(|file| file.run_by(tool)));
        let mut model = Model::read(&self.source.clone().run_by(tool), &options)?;
        if tool.is_some() {
            // The tools know nothing of assumptions. The exact reading tells which instantiations meet them.
            model.assumptions.clear();
        }
        let Some(index) = self.only_property else { return Ok(model) };
        let missing = || Error::new(format!("{} has no property number {}", self.source.name(), index + 1));
        model.each_property().into_iter().nth(index).ok_or_else(missing)
    }
}

/// The settings of [`verify_text`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// Multiplies the budget of work, which at 1 lasts a few seconds.
    pub effort: u32,
    /// An instantiation with more states is skipped.
    pub max_states: usize,
    /// Hears of progress, and can cancel the work.
    pub monitor: Monitor,
}

impl Default for VerifyOptions {
    fn default() -> Self {
        Self { effort: 1, max_states: CheckOptions::default().max_states, monitor: Monitor::default() }
    }
}

/// The result of [`verify_text`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// The verdicts on the values, each with its instantiation. Only the last can be [`Verdict::Different`], and a
    /// [`Verdict::Same`] was reached in fractions.
    pub verdicts: Vec<(String, Verdict)>,
    /// The instantiations at which the values were compared. One counts as partial if floats had to do, because
    /// the values are irrational or their fractions too costly.
    pub values: Coverage,
    /// The tools whose arithmetic was imitated. PRISM is not among them if the reduced text is JANI.
    pub tools: Vec<Tool>,
    /// The instantiations at which the tools were imitated. One counts as partial if only its first states were seen.
    pub runs: Coverage,
    /// Why no tool was imitated, if a text cannot be read operation by operation.
    pub obstacle: Option<Error>,
    /// The first instantiation at which a tool gets the original right and the reduced text wrong.
    pub failure: Option<ToolFailure>,
}

/// How many instantiations a check has covered. Invalid ones are not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coverage {
    /// Those that passed the whole check.
    pub full: usize,
    /// Those that passed a weaker check.
    pub partial: usize,
    /// Those for which the budget did not suffice.
    pub left_out: usize,
}

/// An instantiation at which the spelling of the reduced model makes a tool go wrong.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ToolFailure {
    /// The values of the open constants, spelt as `N=2,p=1/3`.
    pub instantiation: String,
    /// Each tool that goes wrong, with the reason.
    pub causes: Vec<(Tool, String)>,
}

impl Verification {
    /// Whether the values differ somewhere, or a tool would get them wrong.
    pub fn found_difference(&self) -> bool {
        self.failure.is_some() || matches!(self.verdicts.last(), Some((_, Verdict::Different(..))))
    }
}

/// Compares the values of two texts as [`verify`](crate::verify) does, and then evaluates both as PRISM and Storm
/// would: operation by operation, in doubles and in integers of 32 and 64 bits.
///
/// For that, constants to which the `points` give no value also get large values, and probabilities near 0 and 1.
/// The work is bounded, and the result says what was left out. It ends at the first difference.
///
/// ```
/// use pleat::{ModelText, Points, ReadOptions, Source, VerifyOptions};
///
/// let text = |chance: &str| {
///     let model = format!("dtmc const int N; module m s : [0..2];
///         [] s=0 -> {chance} : (s'=1) + 1-{chance} : (s'=2); endmodule");
///     let mut options = ReadOptions::default();
///     options.properties.push("P=? [F s=1]".into());
///     ModelText::new(Source::new("model", model), options)
/// };
/// let (safe, unsafe_spelling) = (text("1/N/N"), text("1/(N*N)"));
/// let found = pleat::verify_text(&safe, &unsafe_spelling, &Points::default(), &VerifyOptions::default())?;
/// assert_eq!(found.failure.map(|failure| failure.instantiation).as_deref(), Some("N=100000"));
/// # Ok::<(), pleat::Error>(())
/// ```
///
/// # Errors
/// If a text cannot be read, and as [`verify`](crate::verify).
pub fn verify_text(
    original: &ModelText,
    reduced: &ModelText,
    points: &Points,
    options: &VerifyOptions,
) -> Result<Verification> {
    stack::with_room(|| {
        let models = [original.read()?, reduced.read()?];
        let pair = Pair::new(&models[0], &models[1], points)?;
        let small = picks::small(&models[0], pair.free());
        let mut verifier = Verifier { pair: &pair, points, options, found: Verification::default() };
        let valid = verifier.compare_values(&small)?;
        if !verifier.found.found_difference() {
            let base = valid.unwrap_or_else(|| small[0].clone());
            let (extreme, consecutive) =
                (picks::extreme(&models[0], pair.free()), picks::consecutive(&models[0], pair.free(), &base));
            let picked: indexmap::IndexSet<_> = [extreme, small, consecutive].into_iter().flatten().collect();
            verifier.imitate_tools([original, reduced], &Vec::from_iter(picked))?;
        }
        Ok(verifier.found)
    })
}

struct Verifier<'a> {
    pair: &'a Pair<'a>,
    points: &'a Points,
    options: &'a VerifyOptions,
    found: Verification,
}

impl<'a> Verifier<'a> {
    fn budget(&self, units: u64) -> Work<'a> {
        Work::unlimited(&self.options.monitor).renewed(units.saturating_mul(self.options.effort.into()))
    }

    /// Returns the first of the `picked` values that is valid, if any is.
    fn compare_values(&mut self, picked: &[Vec<String>]) -> Result<Option<Vec<String>>> {
        let (budget, total) = (self.budget(VALUE_WORK), self.points.count().saturating_mul(picked.len()));
        let (max_states, mut valid) = (self.pair.max_states(self.options.max_states), None);
        for (done, values) in self.pair.instantiations(picked).enumerate() {
            self.options.monitor.report(Progress::Items { done, total })?;
            if budget.is_spent() {
                self.found.values.left_out += total - done;
                break;
            }
            // Half of an instantiation's share is kept for a second try in floats.
            let units = budget.left() / (total - done).min(VALUE_SHARES) as u64 / 2;
            let compare = |exact: bool| {
                let extent = Extent { is_probe: false, ..Extent::probe(max_states, budget.renewed(units)) };
                Ok::<_, Error>((self.pair.compare(&values, exact, extent)?, extent.work.is_spent()))
            };
            let verdict = match compare(true)? {
                (Verdict::Skipped(error), is_spent) if is_spent || error.remedy() == Some(&Remedy::UseFloats) => {
                    match compare(false)? {
                        (Verdict::Same(..), _) => {
                            self.found.values.partial += 1;
                            continue;
                        }
                        (Verdict::Skipped(_), true) => {
                            self.found.values.left_out += 1;
                            continue;
                        }
                        (verdict, _) => verdict,
                    }
                }
                (verdict, _) => verdict,
            };
            if matches!(verdict, Verdict::Same(..)) {
                self.found.values.full += 1;
                valid.get_or_insert_with(|| values[self.points.names().len()..].to_vec());
            }
            self.found.verdicts.push((self.pair.spell(&values), verdict));
            if self.found.found_difference() {
                break;
            }
        }
        Ok(valid)
    }

    fn imitate_tools(&mut self, texts: [&ModelText; 2], picked: &[Vec<String>]) -> Result<()> {
        let tools: &[Tool] = if texts[1].source.is_jani() { &[Tool::Storm] } else { &[Tool::Prism, Tool::Storm] };
        let readings = |side: usize| {
            let by_tool = tools.iter().map(|tool| texts[side].read_as(Some(*tool))).collect::<Result<_>>()?;
            Ok(Readings { exact: self.pair.models[side], constants: &self.pair.constants[side], by_tool })
        };
        let judge = match (readings(0), readings(1)) {
            (Ok(original), Ok(reduced)) => Judge { tools, original, reduced, max_states: self.options.max_states },
            (Err(error), _) | (_, Err(error)) => {
                self.found.obstacle = Some(error);
                return Ok(());
            }
        };
        self.found.tools = tools.to_vec();
        let (budget, total) = (self.budget(TOOL_WORK), self.points.count().saturating_mul(picked.len()));
        for (done, values) in self.pair.instantiations(picked).enumerate() {
            self.options.monitor.report(Progress::Items { done, total })?;
            if budget.is_spent() {
                self.found.runs.left_out += total - done;
                break;
            }
            // An instantiation is explored at least twice. Late ones still get enough work to see some states.
            let pool = budget.left().max(self.budget(TOOL_WORK / 2).left());
            let outcome = judge.judge(
                &values,
                budget,
                pool / (total - done).clamp(*TOOL_SHARES.start(), *TOOL_SHARES.end()) as u64 / 2,
            );
            self.options.monitor.check()?;
            match outcome {
                Outcome::Skipped => {}
                Outcome::Right => self.found.runs.full += 1,
                Outcome::RightSoFar => self.found.runs.partial += 1,
                Outcome::Wrong(causes) => {
                    self.found.failure = Some(ToolFailure { instantiation: self.pair.spell(&values), causes });
                    break;
                }
            }
        }
        Ok(())
    }
}
