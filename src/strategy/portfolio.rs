//! The default strategy. It takes the [routes](super::routes) in turn, and the [judge](super::judge) keeps the best
//! candidate. The input is the first one.

use super::candidate::{Candidate, Count, MAX_MEASURED};
use super::cost::Size;
use super::fitness::Fitness;
use super::judge::{AS_GIVEN, Judge};
use super::search::prepare;
use crate::graph::Context;
use crate::passes::Pass;
use crate::session::{ClockAdvice, Draft, ReduceOptions, SearchLog};

/// States. A result with so few is final: nobody waits for it, and it still reads like the input.
pub const FEW_ENOUGH: usize = 100;

/// A candidate, or why the route has none.
pub type Outcome = Result<Candidate, &'static str>;
/// A way to a candidate, with its name.
pub type Route = (&'static str, fn(&mut Portfolio) -> Outcome);

/// All that a route can use.
pub struct Portfolio<'a> {
    pub context: &'a mut Context,
    pub options: &'a ReduceOptions,
    pub fitness: Fitness,
    pub judge: Judge,
    pub best: Candidate,
    /// Whether a limit ended the last search while many states were left.
    pub may_search_deeper: bool,
    /// What there is to say of clocks, if the result keeps more than this share of the states.
    pub fold: Option<(ClockAdvice, f64)>,
    pub put_off: PutOff,
    pub log: SearchLog,
}

/// What waits for other routes. The candidates cannot be measured, and seem to gain little.
#[derive(Default)]
pub struct PutOff {
    pub search: Option<Candidate>,
    pub fold: Option<Candidate>,
    pub open_quotient: bool,
}

impl<'a> Portfolio<'a> {
    pub fn new(context: &'a mut Context, fitness: Fitness, options: &'a ReduceOptions) -> Self {
        let (network, mut log) = (prepare(context, fitness.input.clone()), SearchLog::default());
        let network = fitness.retreat(context, &network, &mut log).unwrap_or(network);
        let best = Candidate::new(network.clone(), 1.0);
        let judge = Judge::new(network, !options.quick);
        Self {
            context,
            options,
            fitness,
            judge,
            best,
            may_search_deeper: false,
            fold: None,
            put_off: PutOff::default(),
            log,
        }
    }

    /// Takes the `routes` until the result is final, and then the `last` ones. Returns it, and how the search went.
    pub fn run(mut self, routes: &[Route], last: &[Route]) -> (Draft, SearchLog) {
        for route in routes {
            self.take(route);
            if self.is_final() {
                break;
            }
        }
        if !self.is_beyond_gain() {
            last.iter().for_each(|route| self.take(route));
        }
        if !self.options.quick {
            self.note_states();
        }
        self.log.clock = self.fold.filter(|(_, share)| self.best.size.states > *share).map(|(advice, _)| advice);
        (self.best.draft, self.log)
    }

    /// The prepared input, with as many sizes open as there can be.
    pub fn network(&self) -> &Draft {
        self.judge.opened.as_ref().unwrap_or(&self.judge.network)
    }

    /// The states of the best candidate, if no open constant shapes them and there are at most `limit`.
    pub fn best_states(&mut self, limit: usize) -> Option<usize> {
        self.judge.states(self.context, &mut self.best, limit)
    }

    fn take(&mut self, (name, route): &Route) {
        match route(self) {
            Ok(candidate) => self.consider(candidate),
            Err(reason) => self.log.skipped.push((name.to_string(), reason.into())),
        }
    }

    fn consider(&mut self, mut candidate: Candidate) {
        if let Err(reason) = self.judge.compare(self.context, &mut candidate, &mut self.best) {
            return self.log.reject(&candidate.draft, reason.into());
        }
        if candidate.has_states_of_best {
            let [ours, theirs] = [&candidate, &self.best].map(|one| self.fitness.delay(self.context, &one.draft));
            if ours > theirs {
                return self.log.reject(&candidate.draft, "PRISM would need longer to translate its commands".into());
            }
        }
        match self.fitness.retreat(self.context, &candidate.draft, &mut self.log) {
            Some(fit) if fit.log().len() < candidate.draft.log().len() => {
                let share = fit.graph().map_or(1.0, |graph| Size::of(graph).states);
                self.consider(Candidate::new(fit, share));
            }
            _ => {
                let beaten = std::mem::replace(&mut self.best, candidate).draft;
                if !self.judge.is_input(&beaten) {
                    self.log.reject(&beaten, "a later route has beaten it".into());
                }
            }
        }
    }

    /// Whether no further route can remove enough states to repay its cost.
    fn is_final(&mut self) -> bool {
        let is_minimal = [Pass::Quotient, Pass::Fold].into_iter().any(|pass| self.best.draft.has_taken(pass));
        self.log.cut_short &= !is_minimal;
        is_minimal || self.is_beyond_gain()
    }

    /// The first search has a far larger budget for a sketch already.
    fn is_beyond_gain(&mut self) -> bool {
        !self.network().network().holes.is_empty()
            || self.context.monitor.is_cancelled()
            || self.best_states(FEW_ENOUGH).is_some()
    }

    /// Notes the states of the input and of the result, as far as they are known or quick to count.
    fn note_states(&mut self) {
        let counted = self.best.counts[AS_GIVEN].filter(|count| count.is_all).map_or(0, |count| count.states);
        let after = self.best_states(MAX_MEASURED.max(counted));
        let states = &mut self.log.states;
        (states.after, states.estimated_share) = (after, Some(self.best.size.states));
        if after.is_some() && states.before.is_none_or(|before| before <= MAX_MEASURED) {
            let input = Count::of(self.context, self.fitness.input.network(), MAX_MEASURED).unwrap_or_default();
            (states.before, states.is_before_exact) = (states.before.max(Some(input.states)).max(after), input.is_all);
        }
    }
}

#[test]
fn the_judge_believes_a_sample_and_not_a_route() {
    // Unfolding saves no state, and gives each value of `s` a guard of its own.
    let boastful: Route = ("", |portfolio| {
        let mut draft = portfolio.network().clone();
        let step = crate::Step::new(Pass::Unfold).on_symbols(vec![draft.network().variables[0].symbol.clone()]);
        draft.take_on_request(portfolio.context, step).map(|_| Candidate::new(draft, 0.5)).or(Err(""))
    });
    let text =
        "dtmc const int N; module m s:[0..39]; t:[0..N]; [] t<N -> 0.5:(s'=mod(s+t,40)) + 0.5:(t'=t+1); endmodule";
    let reading = crate::ReadOptions { properties: vec!["P=? [F t=N & s=7]".into()], ..Default::default() };
    let model = crate::Model::read(&crate::Source::new("", text), &reading).unwrap();
    let mut session = crate::Session::new(&model, &ReduceOptions::default()).unwrap();
    let run = |context: &mut Context, input, options: &ReduceOptions| {
        let fitness = Fitness::new(context, input, options);
        Portfolio::new(context, fitness, options).run(&[boastful], &[])
    };
    session.search(run).unwrap();
    let summary = session.result().unwrap().summary;
    assert!(summary.locations.is_empty() && summary.rejected[0].reason.contains("Storm would be slower"));
}
