//! Takes a clock out of the state, and bounds the properties by it.
//!
//! ```text
//! [] s=0 & t<N -> 1/2 : (s'=1) & (t'=t+1) + 1/2 : (t'=t+1);   =>   [] s=0 -> 1/2 : (s'=1) + 1/2 : true;
//! P=? [F s=1]                                                      P=? [F<=N s=1]
//! ```
//!
//! Requires: the properties are about unbounded reachability in discrete time. The counter is a [clock], and what
//! follows its last [round](rounds) is [proved](ending). For a bound on steps, rounds have no loop.
//! Keeps: each value. The properties change their kind, and for a small limit the model may gain states.

mod bound;
mod clock;
mod control;
mod ending;
mod fit;
mod rounds;

use super::declaration::{Action, Call, Declaration, Outcome, Run, Syntax};
use crate::graph::{Context, Graph, Obstacle, Refusal, Shortcut};
use crate::model::{Measure, Model, Reachability};
use crate::term::{Term, Type};
use bound::{Form, Plan};
use clock::Timed;
use control::Control;
use rounds::{Lengths, Rounds};

pub static PASS: Declaration = Declaration { maps_back: false, ..Declaration::new("fold", &[&FOLD, &FOLD_TO_REWARD]) };

static FOLD: Action = Action {
    word: "fold",
    syntax: Syntax::Variables,
    effect: "Removes the first variable, a clock, and bounds the steps of the properties instead. The proof follows the values of the other variables. A graph becomes a network again.",
    runs: &[
        Run::Network(|context, model, call| fold(context, model, call, Bound::Steps, false)),
        Run::Program(prepare, |context, model, call| fold(context, model, call, Bound::Steps, true)),
    ],
    ..Action::DEFAULT
};

pub static FOLD_TO_REWARD: Action = Action {
    word: "fold_to_reward",
    effect: "As `fold` for probabilities, with a bound on a reward, which only Storm reads",
    runs: &[
        Run::Network(|context, model, call| fold(context, model, call, Bound::Reward, false)),
        Run::Program(prepare, |context, model, call| fold(context, model, call, Bound::Reward, true)),
    ],
    ..FOLD
};

/// The most steps of a round.
const MAX_ROUND: i64 = 1_000;

/// Lets the clock keep its value where it is dead, and removes the loops that change nothing, since a round may have none.
fn prepare(context: &mut Context, graph: &mut Graph, call: &Call) -> Outcome {
    let clock = Some(call.variables()[0]).filter(|clock| graph.variables().contains(*clock)).ok_or(Refusal::Unused)?;
    graph.locations.iter_mut().for_each(|location| _ = location.scope.insert(clock));
    Ok(if context.permits(Shortcut::Rescale) { super::rescale::rescale(context, graph, |_| true) } else { 0 })
}

/// What takes the place of the clock.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Bound {
    Steps,
    Reward,
}

/// If the model `was_graph`, the proof also follows its locations.
fn fold(context: &mut Context, model: &mut Model, call: &mut Call, bound: Bound, was_graph: bool) -> Outcome {
    let (counts_steps, location) =
        (bound == Bound::Steps, model.modules.first().and_then(|own| own.location).filter(|_| was_graph));
    let is_foldable = |asked: &Reachability| {
        // A tool decides a threshold of 0 or 1 on the graph, but with a bound by its rounded values.
        let is_inner = |bound: &Term| bound.as_number().is_some_and(|number| !number.is_zero() && !number.is_one());
        asked.threshold.iter().all(|(_, bound)| is_inner(bound))
    };
    model
        .reachabilities()
        .ok()
        .filter(|all| !all.is_empty() && all.iter().all(is_foldable))
        .ok_or(Obstacle::Property)?;
    if model.kind.has_rates() || !model.holes.is_empty() {
        return Err(Obstacle::Kind.into());
    }
    let variables = call.variables();
    let counter = model.variable(variables[0]).ok_or(Refusal::Unused)?;
    let others = model.variables.iter().filter(|other| other.id() != counter.id() && other.symbol.ty() != Type::Bool);
    if others.into_iter().any(|other| other.low.is_none() || other.high.is_none()) {
        return Err(Obstacle::Unbounded.into());
    }
    let timed = clock::timed(context, model, counter)?;
    let asked = timed.model.reachabilities().map_err(|_| Obstacle::Property)?;
    let followed =
        Vec::from_iter(variables.iter().copied().chain(location).filter(|id| timed.model.variable(*id).is_some()));
    let mut control = Control::new(context, &timed, &followed, call.limits)?;
    let mut plan = Err(Refusal::Unused);
    for cut in rounds::cut_conditions(context, &timed) {
        plan = plan.or_else(|_| self::plan(context, (&timed, &mut control), &asked, cut, counts_steps));
    }
    let (plan, name) = (plan?, counter.symbol.to_string());
    let mut folded = bound::bounded(context, &timed, &plan, &asked, &name);
    fit::keep_well_formed(context, &mut folded, was_graph)?;
    let unit = plan.round().map_or("a reward".into(), |steps| format!("steps, {steps} for each tick"));
    folded.remarks.push(format!("The clock {name} is now a bound on {unit}. Ask the properties as they are written."));
    *model = folded;
    Ok(1)
}

/// Proves what it takes to bound each property, with these cuts.
fn plan(
    context: &mut Context,
    (timed, control): (&Timed, &mut Control),
    asked: &[Reachability],
    cut: Term,
    counts_steps: bool,
) -> Result<Plan, Refusal> {
    let (conditions, mut forms, mut all) = (control.in_each(&cut), Vec::new(), Vec::<Lengths>::new());
    for (view, one) in asked.iter().enumerate() {
        let rounds = Rounds::new(context, control, view, &conditions)?;
        let cuts: Vec<_> = rounds.cuts().map(|state| (state, conditions[state as usize].clone())).collect();
        let success = ending::success(context, (timed, control), (view, one), &cuts)?;
        if matches!(one.measure, Measure::Reward(_)) && rounds.may_stall(context) {
            return Err(Obstacle::Stalls.into());
        }
        let ([goal, late_goal], solver) = (timed.cases(&one.goal), &mut context.solver);
        let form = match one.measure {
            // Storm may get a cumulative reward under such a bound wrong, with no error.
            Measure::Reward(_) if !counts_steps => return Err(Refusal::Unused),
            Measure::Reward(_) => Form::Cumulative,
            Measure::Probability if success == late_goal && solver.refutes(&late_goal.and(&goal.not())) => {
                Form::Until { is_goal_lost_at_limit: !solver.refutes(&goal.and(&late_goal.not())) }
            }
            _ if !counts_steps => return Err(Obstacle::GoesOn.into()),
            _ if rounds.may_idle && control.has_choices() => return Err(Obstacle::Stalls.into()),
            _ => Form::Instant(success),
        };
        if counts_steps {
            all.push(rounds.lengths(form == Form::Cumulative)?);
        }
        forms.push(form);
    }
    let decided = |one: &Reachability| one.goal.or(&one.hold.not());
    if forms.iter().any(Form::needs_a_stop) && asked.iter().any(|one| decided(one) != decided(&asked[0])) {
        return Err(Obstacle::SeveralGoals.into());
    }
    let lengths = all.into_iter().reduce(|a, b| Lengths {
        round: a.round.max(b.round),
        start: a.start.max(b.start),
        is_uniform: a == b && a.is_uniform,
    });
    match lengths {
        Some(lengths) if lengths.round.max(lengths.start) > MAX_ROUND => Err(Refusal::TooLarge),
        _ => Ok(Plan { cut, forms, lengths }),
    }
}
