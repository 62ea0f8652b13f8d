//! Reduces, then answers.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use crate::analysis::{self, Answer, CheckOptions, FIRST_STATES, Layering, Points, Policy, Row, Solution};
use crate::passes::Pass;
use crate::session::{ReduceOptions, Strategy};
use crate::strategy::reduce;
use crate::{Circuit, Model, Remedy, Result, family, rewrite, stack};

/// States that take about two seconds. A model with more gets a larger layer, and then a reduction with so many times
/// the effort.
const MANY_STATES: usize = 4_000_000;
const HARDER: u32 = 4;
/// States. A circuit or a search works on the original if that has no more, since reducing it would take longer.
pub const FEW_STATES: usize = 2_000;

/// A model with one reduction that serves all its answers. Errors speak of the original.
///
/// Unless the options limit the memory, its calls use what is free.
///
/// ```
/// use pleat::{CheckOptions, Checker, Model, ReadOptions, ReduceOptions, Source};
///
/// let text = "dtmc const double p; module link s : [0..4]; [] s<3 -> p : (s'=s+1) + 1-p : (s'=4); endmodule";
/// let mut reading = ReadOptions::default();
/// reading.properties.push("P=? [F s=3]".into());
/// let model = Model::read(&Source::new("link.prism", text), &reading)?;
///
/// let checker = Checker::new(&model, &ReduceOptions::default())?;
/// assert_eq!(checker.solve(&CheckOptions::default())?.functions[0][0].to_string(), "p^3");
/// # Ok::<(), pleat::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Checker {
    original: Model,
    /// `None` if they leave the model as it is.
    options: Option<ReduceOptions>,
    reduced: OnceLock<Model>,
    joins_states: bool,
}

impl Checker {
    /// Reduces the model as far as that pays when its states are built here. The default strategy waits for the first
    /// answer that needs it, since one that is found [layer by layer](crate::Layering) does not.
    ///
    /// # Errors
    /// As [`reduce`].
    pub fn new(model: &Model, options: &ReduceOptions) -> Result<Self> {
        let is_idle = matches!(options.strategy, Strategy::None) && !options.graph_preserving;
        let is_auto = matches!(options.strategy, Strategy::Auto);
        let checker = Self {
            original: model.clone(),
            options: (!is_idle).then(|| options.clone().for_answers()),
            reduced: OnceLock::new(),
            joins_states: is_auto
                && ![Pass::Symmetry, Pass::Quotient].iter().any(|pass| options.without.contains(pass)),
        };
        if is_auto && !options.graph_preserving {
            stack::with_room(|| options.rules.require_sound())?;
        } else {
            checker.smallest()?;
        }
        Ok(checker)
    }

    /// As [`Checker::new`], for [`Checker::solve`] alone. It spends nothing on an MDP, which that call refuses.
    pub fn for_closed_forms(model: &Model, options: &ReduceOptions) -> Result<Self> {
        let idle = ReduceOptions { strategy: Strategy::None, ..ReduceOptions::default() };
        Self::new(model, if model.kind.has_choices() { &idle } else { options })
    }

    /// The model that was given.
    pub fn model(&self) -> &Model {
        &self.original
    }

    /// The values of the properties, if all constants have one.
    ///
    /// # Errors
    /// As [`check_reduced`](crate::check_reduced).
    pub fn check(&self, options: &CheckOptions) -> Result<Answer> {
        let options = &self.adapted(options);
        let Some(reducing) = &self.options else { return analysis::check(&self.original, options) };
        if let Some(answer) = analysis::by_layers(&self.original, options, FIRST_STATES)? {
            return Ok(answer);
        }
        let within = |reduced: &Model, max_states: usize| {
            analysis::check_reduced(&self.original, reduced, &CheckOptions { max_states, ..options.clone() })
        };
        if !matches!(reducing.strategy, Strategy::Auto) {
            return within(self.smallest()?, options.max_states);
        }
        match within(self.smallest()?, MANY_STATES.min(options.max_states)) {
            Err(error) if error.remedy() == Some(&Remedy::RaiseStateLimit) && MANY_STATES < options.max_states => {}
            Err(error) if error.is_about_size() => return self.by_layers(options, usize::MAX)?.ok_or(error),
            answer => return answer,
        }
        // The work follows what giving up would cost.
        if let Some(answer) = self.by_layers(options, MANY_STATES)? {
            return Ok(answer);
        }
        let harder = ReduceOptions { effort: reducing.effort.saturating_mul(HARDER), ..reducing.clone() };
        match within(&reduce(&self.original, &harder)?.model, options.max_states) {
            Err(error) if error.is_about_size() => self.by_layers(options, usize::MAX)?.ok_or(error),
            answer => answer,
        }
    }

    /// An optimal policy for the one property, in the original's terms. A large model is reduced for that once more,
    /// by the steps that [map back](ReduceOptions::for_policies). A script is not used.
    ///
    /// # Errors
    /// As [`policy`](crate::policy).
    pub fn policy(&self, options: &CheckOptions) -> Result<Policy> {
        let reducer = |states: usize| {
            let wanted =
                self.options.as_ref().filter(|own| states > FEW_STATES && !matches!(own.strategy, Strategy::Steps(_)));
            let reduced =
                |own: &ReduceOptions| reduce(&self.original, &ReduceOptions { for_policies: true, ..own.clone() });
            wanted.map(|own| Ok(reduced(own)?.model)).transpose()
        };
        analysis::policy_lazily(&self.original, Some(&reducer), &self.adapted(options))
    }

    fn by_layers(&self, options: &CheckOptions, states: usize) -> Result<Option<Answer>> {
        let from_reduced = analysis::by_layers(self.smallest()?, options, states)?;
        from_reduced.map_or_else(|| analysis::by_layers(&self.original, options, states), |answer| Ok(Some(answer)))
    }

    /// The values at the points with the given `indices`. `emit` gets the rows in that order, and may stop the sweep.
    ///
    /// # Errors
    /// As [`sweep`](crate::sweep).
    pub fn sweep(
        &self,
        points: &Points,
        indices: impl Iterator<Item = usize> + Send,
        options: &CheckOptions,
        emit: impl FnMut(Row) -> ControlFlow<()> + Send,
    ) -> Result<()> {
        analysis::sweep_lazily(&self.original, &|| self.smallest(), points, indices, &self.adapted(options), emit)
    }

    /// The values as rational functions of the open probabilities.
    ///
    /// # Errors
    /// As [`closed_form`](crate::closed_form).
    pub fn solve(&self, options: &CheckOptions) -> Result<Solution> {
        analysis::closed_form(&self.original, self.smallest()?, &self.adapted(options))
    }

    /// For each property, the circuits of the initial states. Sizes may be open too, if the properties are about
    /// unbounded reachability.
    ///
    /// # Errors
    /// For an MDP, a threshold, a bound on the time of a CTMC, an open bound, a circuit of over five million nodes, open
    /// sizes whose counters do not nest, and whatever [`check`](crate::check) refuses.
    pub fn circuits(&self, options: &CheckOptions) -> Result<Vec<Vec<Circuit>>> {
        let options = &self.adapted(options);
        stack::with_room(|| {
            if !self.original.sizes().is_empty() {
                let circuit = |model: &Model| {
                    let reduced =
                        || self.options.as_ref().map_or_else(|| Ok(model.clone()), |own| Ok(reduce(model, own)?.model));
                    family::circuit(model, &reduced, options).map(|circuit| vec![circuit])
                };
                return self.original.each_property().iter().map(circuit).collect();
            }
            let mut all = analysis::circuits(&self.original, &|states| self.unless_small(states), options)?;
            if self.options.as_ref().is_none_or(|own| Pass::Egraph.is_on(&own.without)) {
                all.iter_mut().flatten().for_each(rewrite::factor);
            }
            Ok(all)
        })
    }

    /// For each property, its value and its derivatives at a point, which has a value for each open constant.
    pub(super) fn derivatives(&self, point: &[String], options: &CheckOptions) -> Result<Vec<Vec<f64>>> {
        analysis::derivatives(&self.original, &|states| self.unless_small(states), point, &self.adapted(options))
    }

    fn unless_small(&self, states: Option<usize>) -> Result<&Model> {
        let is_small = self.reduced.get().is_none() && states.is_some_and(|states| states <= FEW_STATES);
        if is_small { Ok(&self.original) } else { self.smallest() }
    }

    pub(crate) fn smallest(&self) -> Result<&Model> {
        let Some(options) = &self.options else { return Ok(&self.original) };
        if let Some(reduced) = self.reduced.get() {
            return Ok(reduced);
        }
        let reduced = reduce(&self.original, options)?.model;
        Ok(self.reduced.get_or_init(|| reduced))
    }

    pub(crate) fn adapted(&self, options: &CheckOptions) -> CheckOptions {
        let memory = options.usable_memory();
        // Only the reduction knows what `graph_preserving` assumes, and refuses the points that break it.
        let assumes = self.options.as_ref().is_some_and(|options| options.graph_preserving);
        let layering = if assumes { Layering::Never } else { options.layering };
        CheckOptions { memory, layering, joins_states: options.joins_states && self.joins_states, ..options.clone() }
    }
}
