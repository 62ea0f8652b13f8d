//! What the steps of a control state may do before the clock's limit, and from then on. The solver is asked once for
//! each distinct question.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::clock::{IDLE, Timed};
use crate::graph::{Context, Limits, Refusal, View};
use crate::model::Update;
use crate::passes::product::{self, Layout, Skeleton};
use crate::term::{SymbolId, Term, meter};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Regime {
    Early,
    Late,
}

/// A regime, and the index of a property's view.
pub type Question = (Regime, usize);

/// The steps of the states of a control state in which a property is undecided and some condition holds.
pub struct Steps {
    pub enabled: Vec<Step>,
    /// Where none is enabled, unless that is proved never to be so.
    pub deadlock: Option<Term>,
    pub may_earn: bool,
    /// Whether a state with that condition may be a goal.
    pub may_be_goal: bool,
}

pub struct Step {
    /// Its position among the steps of the control state.
    position: usize,
    pub is_idle: bool,
    /// Whether all those states have it, and whether it excludes each step that is not idle.
    pub is_sure: bool,
    pub is_alone: bool,
    /// Those that may exist, each with its position.
    transitions: Vec<(usize, Transition)>,
}

#[derive(Clone)]
pub struct Transition {
    /// What holds wherever it is taken.
    known: Term,
    update: Update,
    /// 0 if it does not tick, or only idles.
    pub tick: Term,
}

impl Transition {
    /// Where it is taken, and leads to a state in which the condition holds.
    pub fn leading_to(&self, condition: &Term) -> Term {
        self.known.and(&self.update.wp(condition))
    }
}

type StepsKey = (Question, u32, Term, SmallVec<[u32; 8]>);

pub struct Control<'a> {
    timed: &'a Timed,
    layout: Layout,
    skeleton: Skeleton,
    steps: FxHashMap<StepsKey, Rc<Steps>>,
    outcomes: FxHashMap<(Question, u32, Term, Update), [bool; 3]>,
}

impl<'a> Control<'a> {
    pub fn new(
        context: &mut Context,
        timed: &'a Timed,
        variables: &[SymbolId],
        limits: Limits,
    ) -> Result<Self, Refusal> {
        let variables: Vec<SymbolId> = variables.iter().copied().chain(timed.cycle).collect();
        let (layout, skeleton) = product::skeleton(context, &timed.model, &variables, limits)?;
        Ok(Self { timed, layout, skeleton, steps: FxHashMap::default(), outcomes: FxHashMap::default() })
    }

    pub fn has_choices(&self) -> bool {
        self.skeleton.kind.has_choices()
    }

    /// What is left of a term in each control state.
    pub fn in_each(&self, term: &Term) -> Vec<Term> {
        let (mask, mut known) = (self.layout.mask([term].into_iter()), FxHashMap::default());
        let valuations = (0..self.skeleton.states as u32).map(|state| self.skeleton.valuation(state).within(mask));
        valuations
            .map(|values| known.entry(values).or_insert_with(|| self.layout.unpack(values, mask).wp(term)).clone())
            .collect()
    }

    fn under(&self, regime: Regime, term: &Term) -> Term {
        term.with(self.timed.late, &Term::bool(regime == Regime::Late))
    }

    fn view(&self, (regime, view): Question, state: u32) -> View {
        let View { hold, goal } = &self.skeleton.views(state)[view];
        View { hold: self.under(regime, hold), goal: self.under(regime, goal) }
    }

    pub fn steps(&mut self, context: &mut Context, question: Question, state: u32, known: &Term) -> Rc<Steps> {
        meter::charge(1);
        let shapes = self.skeleton.choices(state as usize).map(|step| self.skeleton.labels[step].shape).collect();
        let key = (question, self.skeleton.labelling(state), known.clone(), shapes);
        if !self.steps.contains_key(&key) {
            let steps = self.examine(context, question, state, known);
            self.steps.insert(key.clone(), steps.into());
        }
        self.steps[&key].clone()
    }

    fn examine(&self, context: &mut Context, question: Question, state: u32, known: &Term) -> Steps {
        let (view, under) = (self.view(question, state), |term: &Term| self.under(question.0, term));
        let mut may = |a: &Term, b: &Term| !context.solver.refutes(&a.and(b));
        let (may_be_goal, known) = (may(known, &view.goal), known.and(&view.decided().not()));
        let edges: Vec<_> = self.skeleton.choices(state as usize).map(|step| self.skeleton.shape(step)).collect();
        let guards: Vec<Term> = edges.iter().map(|edge| under(&edge.guard)).collect();
        let tick = |update: &Update| update.get(self.timed.tick).map_or(Term::int(0), under);
        let is_idle = |at: usize| edges[at].transitions.iter().any(|t| tick(&t.update).as_i64() == Some(IDLE));
        let others = Term::any((0..edges.len()).filter(|at| !is_idle(*at)).map(|at| guards[at].clone()));
        let earns =
            |rewards: &[Term]| Term::any(rewards.iter().map(|reward| under(reward).equals(&Term::int(0)).not()));
        let (mut enabled, mut may_earn) = (Vec::new(), may(&known, &earns(self.skeleton.state_rewards(state))));
        for (position, (edge, guard)) in edges.iter().zip(&guards).enumerate() {
            let (here, is_idle) = (known.and(guard), is_idle(position));
            let transitions = edge.transitions.iter().map(|t| Transition {
                known: here.and(&under(&t.when)),
                update: t.update.map(under),
                tick: if is_idle { Term::int(0) } else { tick(&t.update) },
            });
            let transitions: Vec<_> = transitions.enumerate().filter(|(_, t)| may(&t.known, &t.known)).collect();
            if may(&known, guard) {
                may_earn |= may(&here, &earns(&edge.rewards));
                let (is_sure, is_alone) = (!may(&known, &guard.not()), is_idle && !may(&here, &others));
                enabled.push(Step { position, is_idle, is_sure, is_alone, transitions });
            }
        }
        let deadlock = Some(known.and(&Term::any(guards).not())).filter(|deadlock| may(deadlock, deadlock));
        Steps { enabled, deadlock, may_earn, may_be_goal }
    }

    /// The transitions of one of the steps of a control state, each with its target.
    pub fn transitions<'s>(&self, state: u32, step: &'s Step) -> SmallVec<[(u32, &'s Transition); 8]> {
        let row = self.skeleton.row(self.skeleton.choices(state as usize).start + step.position);
        step.transitions.iter().map(|(at, transition)| (row[*at].0, transition)).collect()
    }

    /// Whether a transition may reach the goal, break the until, and leave the property undecided.
    pub fn outcomes(
        &mut self,
        context: &mut Context,
        question: Question,
        target: u32,
        transition: &Transition,
    ) -> [bool; 3] {
        let key = (question, self.skeleton.labelling(target), transition.known.clone(), transition.update.clone());
        if let Some(found) = self.outcomes.get(&key) {
            return *found;
        }
        let View { hold, goal } = self.view(question, target);
        let cases = [goal.clone(), goal.not().and(&hold.not()), goal.not().and(&hold)];
        let found = cases.map(|case| !context.solver.refutes(&transition.leading_to(&case)));
        self.outcomes.insert(key, found);
        found
    }
}
