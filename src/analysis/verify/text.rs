//! Verifies a reduction from its text, within a budget of work.

use super::growth::{Growth, Unseen};
use super::pair::{Pair, Verdict};
use super::tools::{Judge, Outcome, Readings};
use crate::analysis::check::CheckOptions;
use crate::analysis::picks;
use crate::analysis::points::Points;
use crate::space::Budget;
use crate::{Error, Model, Monitor, Progress, ReadOptions, Result, Source, Tool, stack};

/// The work for comparing values, and for imitating the tools, at an effort of 1. Three million units take a second.
const VALUE_WORK: u64 = 8_000_000;
const TOOL_WORK: u64 = 3_000_000;
/// The search at larger sizes gets what the small ones have left of their work, but at least a third of this and at most all.
const GROWTH_WORK: u64 = 4_500_000;
/// The work for PRISM's default engine at values that were picked.
const DIAGRAM_WORK: u64 = 1_000_000;
/// The lines of a header that confine a text to Storm, and that tell of small weights.
const FOR_STORM: &str = "Target: Storm";
const FOR_SMALL_WEIGHTS: &str = "-cuddepsilon";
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

    /// The text with one more property: an objective for [`synth`](crate::synth), which may be an expression in the
    /// constants. Of the properties in a file, only the conditions stay, unless some have been chosen.
    ///
    /// # Errors
    /// As [`ModelText::read`].
    pub fn with_objective(&self, objective: &str) -> Result<Self> {
        let mut chosen = self.options.properties.clone();
        if chosen.is_empty() {
            let all = self.read()?.properties.into_iter().zip(1..);
            chosen.extend(all.filter(|(own, _)| own.formula.is_condition()).map(|(_, number)| number.to_string()));
        }
        let with = |objective: String| {
            let mut text = self.clone();
            text.options.properties = [&chosen[..], &[objective]].concat();
            text.read().map(|_| text)
        };
        // Text without a bracket is first taken for the name of a property.
        with(objective.into())
            .or_else(|error| if objective.contains(['(', '[']) { Err(error) } else { with(format!("({objective})")) })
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
    /// What none of the instantiations has shown, if there were sizes to choose.
    pub unseen: Unseen,
    /// The tools whose arithmetic was imitated. PRISM is not among them if the reduced text is JANI.
    pub tools: Vec<Tool>,
    /// The instantiations at which the tools were imitated. One counts as partial if only its first states were seen.
    pub runs: Coverage,
    /// Why no tool was imitated, if a text cannot be read operation by operation.
    pub obstacle: Option<Error>,
    /// The first instantiation at which a tool gets the original right and the reduced text wrong.
    pub failure: Option<ToolFailure>,
    /// The first at which PRISM's default engine loses a small weight of the reduced text, where that is no failure:
    /// the weight depends on values that were picked, or the text's header warns of it, or the effect is not known.
    pub caveat: Option<ToolFailure>,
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
/// Sizes to which the `points` give no value grow until each command has fired and each value has moved with them.
/// For the tools, constants to which the `points` give no value also get large values, and probabilities near 0 and 1.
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
        let (valid, novel) = verifier.compare_values(&small)?;
        if !verifier.found.found_difference() {
            let base = valid.unwrap_or_else(|| small[0].clone());
            let (extreme, consecutive) =
                (picks::extreme(&models[0], pair.free()), picks::consecutive(&models[0], pair.free(), &base));
            let picked: indexmap::IndexSet<_> = [extreme, small, novel, consecutive].into_iter().flatten().collect();
            let (texts, picked) = ([original, reduced], Vec::from_iter(picked));
            verifier.imitate_tools(texts, &picked)?;
            if verifier.found.failure.is_none() && verifier.found.tools.contains(&Tool::Prism) {
                verifier.imitate_diagrams(texts, &picked)?;
            }
        }
        Ok(verifier.found)
    })
}

/// Values for the constants to which the points give none.
type Picked = Vec<String>;

struct Verifier<'a> {
    pair: &'a Pair<'a>,
    points: &'a Points,
    options: &'a VerifyOptions,
    found: Verification,
}

impl<'a> Verifier<'a> {
    fn budget(&self, units: u64) -> Budget<'a> {
        Budget::unlimited(&self.options.monitor).renewed(units.saturating_mul(self.options.effort.into()))
    }

    /// Returns the first of the `picked` values that is valid, if any is, and those that showed something new.
    fn compare_values(&mut self, picked: &[Picked]) -> Result<(Option<Picked>, Vec<Picked>)> {
        let (pair, budget) = (self.pair, self.budget(VALUE_WORK));
        let (max_states, total) = (pair.max_states(self.options.max_states), self.total(picked));
        let (mut growth, mut valid) = (Growth::new(pair, max_states), None);
        for (done, values) in pair.instantiations(picked).enumerate() {
            self.options.monitor.report(Progress::Items { done, total })?;
            if budget.is_spent() {
                self.found.values.left_out += total - done;
                break;
            }
            let units = budget.left() / (total - done).min(VALUE_SHARES) as u64;
            let (verdict, is_exact) = pair.compare_within(&values, max_states, budget, units)?;
            growth.learn(&values, &verdict, budget);
            match verdict {
                Verdict::Same(..) if !is_exact => self.found.values.partial += 1,
                Verdict::Skipped(error) if !is_exact && error.is_about_size() => self.found.values.left_out += 1,
                verdict => {
                    if matches!(verdict, Verdict::Same(..)) {
                        self.found.values.full += 1;
                        valid.get_or_insert_with(|| values[pair.given()..].to_vec());
                    }
                    self.found.verdicts.push((pair.spell(&values), verdict));
                }
            }
            if self.found.found_difference() {
                return Ok(Default::default());
            }
        }
        let (most, found) = (self.budget(GROWTH_WORK).left(), &mut self.found);
        growth.run(budget.renewed(budget.left().clamp(most / 3, most)), &mut |values, verdict, is_exact| {
            match verdict {
                Verdict::Skipped(_) => return,
                Verdict::Same(..) if !is_exact => return found.values.partial += 1,
                Verdict::Same(..) => found.values.full += 1,
                Verdict::Different(..) => {}
            }
            found.verdicts.push((pair.spell(values), verdict));
        })?;
        found.unseen = growth.unseen();
        Ok((valid, growth.novel.iter().map(|values| values[pair.given()..].to_vec()).collect()))
    }

    fn total(&self, picked: &[Picked]) -> usize {
        self.points.count().saturating_mul(picked.len())
    }

    fn judge(&self, texts: [&ModelText; 2], tools: &'a [Tool]) -> Result<Judge<'a>> {
        let readings = |side: usize| {
            let by_tool = tools.iter().map(|tool| texts[side].read_as(Some(*tool))).collect::<Result<_>>()?;
            // The model would not tell, since a `mod` of constants with values has been worked out.
            let mut files = [&texts[side].source].into_iter().chain(&texts[side].options.property_file);
            let has_modulo =
                files.any(|file| file.text().replace("module", "").contains("mod") || file.text().contains('%'));
            Ok(Readings { exact: self.pair.models[side], constants: &self.pair.constants[side], by_tool, has_modulo })
        };
        Ok(Judge { tools, original: readings(0)?, reduced: readings(1)?, max_states: self.options.max_states })
    }

    fn imitate_tools(&mut self, texts: [&ModelText; 2], picked: &[Picked]) -> Result<()> {
        let tools: &[Tool] = if texts[1].source.is_jani() { &[Tool::Storm] } else { &[Tool::Prism, Tool::Storm] };
        match self.judge(texts, tools) {
            Ok(judge) => {
                self.found.tools = tools.to_vec();
                (self.found.runs, self.found.failure, _) = self.imitate(&judge, picked, TOOL_WORK)?;
            }
            Err(error) => self.found.obstacle = Some(error),
        }
        Ok(())
    }

    /// Some value of an open weight is too small for PRISM's default engine in almost any reduction. So a loss is a
    /// failure only at values that were given, or where the text has no open weight and does not warn.
    fn imitate_diagrams(&mut self, texts: [&ModelText; 2], picked: &[Picked]) -> Result<()> {
        let header = || texts[1].source.text().lines().map_while(|line| line.strip_prefix("// "));
        if header().any(|line| line.starts_with(FOR_STORM)) {
            return Ok(());
        }
        let Ok(judge) = self.judge(texts, &[Tool::PrismDiagrams]) else { return Ok(()) };
        let reduced = self.pair.models[1];
        let branches = reduced.commands().flat_map(|command| &command.branches).map(|branch| &branch.probability);
        let rewards = reduced.commands().flat_map(|c| &c.rewards).chain(reduced.syncs.iter().flat_map(|s| &s.rewards));
        let open = reduced.constants_in(branches.chain(rewards).chain(reduced.rewards.iter().map(|r| &r.state)));
        let is_picked = self.pair.constants[1][self.pair.given()..].iter().any(|constant| open.contains(constant));
        let is_given = self.pair.given() > 0 || texts.iter().any(|text| !text.options.constants.is_empty());
        let counts = !is_picked && (is_given || !header().any(|line| line.contains(FOR_SMALL_WEIGHTS)));
        let work = if picked.len() > 1 { DIAGRAM_WORK } else { TOOL_WORK };
        match self.imitate(&judge, picked, work)? {
            (_, Some(failure), _) if counts => self.found.failure = Some(failure),
            (_, failure, doubt) => self.found.caveat = failure.or(doubt),
        }
        Ok(())
    }

    /// Judges until a tool goes wrong. Returns what was covered, the failure, and the first doubt.
    fn imitate(
        &self,
        judge: &Judge,
        picked: &[Picked],
        units: u64,
    ) -> Result<(Coverage, Option<ToolFailure>, Option<ToolFailure>)> {
        let (budget, total) = (self.budget(units), self.total(picked));
        let (mut runs, mut doubt) = (Coverage::default(), None);
        for (done, values) in self.pair.instantiations(picked).enumerate() {
            self.options.monitor.report(Progress::Items { done, total })?;
            if budget.is_spent() {
                runs.left_out += total - done;
                break;
            }
            // An instantiation is explored at least twice. Late ones still get enough work to see some states.
            let pool = budget.left().max(self.budget(units / 2).left());
            let share = pool / (total - done).clamp(*TOOL_SHARES.start(), *TOOL_SHARES.end()) as u64 / 2;
            let outcome = judge.judge(&values, budget, share);
            self.options.monitor.check()?;
            let failure = |causes| ToolFailure { instantiation: self.pair.spell(&values), causes };
            match outcome {
                Outcome::Skipped => {}
                Outcome::Right => runs.full += 1,
                Outcome::RightSoFar => runs.partial += 1,
                Outcome::Doubtful(cause) => doubt = doubt.or_else(|| Some(failure(vec![(Tool::PrismDiagrams, cause)]))),
                Outcome::Wrong(causes) => return Ok((runs, Some(failure(causes)), doubt)),
            }
        }
        Ok((runs, None, doubt))
    }
}
