//! Compiles the equations of a layer into a straight-line program, which gives the values at one time from those at
//! later times.
//!
//! Each instruction fills the next slot with the best of some weighted sums of earlier slots. The graph analysis and
//! the elimination of a Markov chain's cycles are done once, here. Nothing is subtracted.

use std::collections::BTreeMap;
use std::ops::Range;

use smallvec::SmallVec;

use super::layer::Layer;
use crate::Result;
use crate::algebra::Wide;
use crate::analysis::solve::system::{Equation, System};
use crate::analysis::solve::{Class, Number, classify, eliminate};
use crate::model::{Direction, Measure, Reachability};
use crate::space::{Budget, Space, Weight};
use crate::sparse::{Components, Predecessors, Scheduler, Sparse, such_that};

/// The slots that hold constants.
pub const ZERO: u32 = 0;
pub const ONE: u32 = 1;
pub const INFINITE: u32 = 2;
/// The slot of a state that has none yet.
const PENDING: u32 = u32::MAX;

pub struct Program<N> {
    /// One for each class.
    pub parts: Vec<Part<N>>,
    pub slots: usize,
    /// The slots of the initial states.
    pub initial: Vec<u32>,
    /// Those of all states. A program in doubles has none.
    pub states: Vec<u32>,
    pub direction: Direction,
    /// Whether some state has an infinite value.
    pub has_infinity: bool,
}

/// It fills the slots from `first` on: those of its ports, and then those of its stages.
pub struct Part<N> {
    pub first: usize,
    pub ports: Vec<Ports>,
    pub stages: Vec<Stage<N>>,
}

/// The ports of one class that have one code.
pub struct Ports {
    pub code: i64,
    /// For each class that can follow, the slot there of each port's target.
    pub targets: BTreeMap<usize, Vec<u32>>,
}

pub enum Stage<N> {
    /// A slot for each state of the graph. The targets are slots.
    Sums(Sparse<(), N>),
    /// A slot for each unknown of a component that elimination has not solved.
    Cycle {
        system: System<N>,
        /// The slot of each equation's constant.
        constants: Vec<u32>,
        may_idle: bool,
    },
}

type Sum<N> = SmallVec<[(u32, N); 8]>;

impl<N: Number> Program<N> {
    /// The program for the property that has the view with this index.
    pub fn new(layer: &Layer, view: usize, asked: &Reachability, weights: &[N], work: Budget) -> Result<Self> {
        let (space, direction) = (&layer.space, asked.direction.unwrap_or(Direction::Max));
        let seeks_goal = asked.measure.seeks_goal(Some(direction));
        let slots = known_slots(layer, view, asked.measure, seeks_goal);
        let is_open = |state: &u32| slots[*state as usize] == PENDING && layer.ports[*state as usize] == 0;
        let successors = |state: u32| space.rows(state as usize).iter().map(|(to, _)| *to).filter(is_open);
        let components = Components::new(space.states, (0..space.states as u32).filter(is_open), successors);
        let mut classes = vec![(BTreeMap::<u16, Vec<usize>>::new(), Vec::new()); layer.timeline.classes.len()];
        for (state, code) in layer.ports.iter().enumerate().filter(|(_, code)| **code > 0) {
            classes[layer.classes[state] as usize].0.entry(*code).or_default().push(state);
        }
        components.iter().for_each(|members| classes[layer.classes[members[0] as usize] as usize].1.push(members));

        let rewards = if let Measure::Reward(index) = asked.measure { &space.rewards[index][..] } else { &[] };
        let (has_infinity, next, may_idle) = (slots.contains(&INFINITE), INFINITE + 1, seeks_goal && !space.is_chain());
        let (sums, stages) = Default::default();
        let mut compiler = Compiler { space, weights, rewards, direction, may_idle, slots, next, sums, stages };
        let mut parts = Vec::new();
        for (ports, components) in &classes {
            let first = compiler.next as usize;
            ports.values().flatten().for_each(|port| compiler.slots[*port] = compiler.fresh());
            for members in components {
                match members {
                    [only] => compiler.state(*only as usize),
                    _ => compiler.cycle(members, work)?,
                }
            }
            compiler.close_stage();
            parts.push(Part { first, ports: Vec::new(), stages: std::mem::take(&mut compiler.stages) });
        }
        for (part, (ports, _)) in parts.iter_mut().zip(classes) {
            part.ports.extend(ports.into_iter().map(|(code, states)| {
                let mut targets = BTreeMap::<usize, Vec<u32>>::new();
                for target in states.into_iter().flat_map(|port| space.rows(port)).map(|(to, _)| *to as usize) {
                    targets.entry(layer.classes[target].into()).or_default().push(compiler.slots[target]);
                }
                Ports { code: code.into(), targets }
            }));
        }
        let initial = compiler.slots[..space.initial].into();
        Ok(Self { parts, slots: compiler.next as usize, initial, states: compiler.slots, direction, has_infinity })
    }
}

impl<N> Program<N> {
    /// The slots that the part of a class fills.
    pub fn filled(&self, class: usize) -> Range<usize> {
        self.parts[class].first..self.parts.get(class + 1).map_or(self.slots, |next| next.first)
    }
}

/// The slot of each state whose value is the same whatever the ports are worth, or else [`PENDING`].
fn known_slots(layer: &Layer, view: usize, measure: Measure, seeks_goal: bool) -> Vec<u32> {
    let (space, goal) = (&layer.space, &layer.space.goals[view]);
    let ends = such_that(space.states, |state| goal[state] || layer.ports[state] > 0);
    let open = such_that(space.states, |state| space.undecided[view][state] && !ends[state]);
    let predecessors = Predecessors::new(&space.graph);
    let (reached, missed, is_live) = match measure {
        Measure::Reward(_) => {
            let classes = classify(&predecessors, &ends, &open, measure, seeks_goal);
            (ZERO, INFINITE, such_that(space.states, |state| classes[state] != Class::Infinite))
        }
        Measure::Probability | Measure::Avoidance => {
            let is_live =
                predecessors.possible(&ends, &open, if seeks_goal { Scheduler::Some } else { Scheduler::Every });
            if measure == Measure::Probability { (ONE, ZERO, is_live) } else { (ZERO, ONE, is_live) }
        }
    };
    let slot = |state: usize| match () {
        () if goal[state] => reached,
        () if is_live[state] => PENDING,
        () => missed,
    };
    (0..space.states).map(slot).collect()
}

struct Compiler<'a, N> {
    space: &'a Space,
    weights: &'a [N],
    rewards: &'a [Weight],
    direction: Direction,
    may_idle: bool,
    slots: Vec<u32>,
    next: u32,
    /// The stage that is being filled, and those of the part before it.
    sums: Sparse<(), N>,
    stages: Vec<Stage<N>>,
}

impl<N: Number> Compiler<'_, N> {
    fn fresh(&mut self) -> u32 {
        self.next += 1;
        self.next - 1
    }

    fn close_stage(&mut self) {
        self.stages.extend((self.sums.states > 0).then(|| Stage::Sums(std::mem::take(&mut self.sums))));
    }

    /// The slot of a sum, divided by a number.
    fn quotient(&mut self, sum: impl IntoIterator<Item = (u32, N)>, divisor: &N) -> u32 {
        let sum = sum.into_iter().filter(|(slot, _)| *slot != ZERO);
        let sum: Sum<N> = sum.map(|(slot, weight)| (slot, weight.over(divisor))).collect();
        if sum.is_empty() {
            return ZERO;
        }
        self.sums.push_choice((), sum);
        self.sums.close_state(!self.space.is_chain());
        self.fresh()
    }

    /// The choices that neither risk an infinite reward at once nor only loop.
    fn choices(&self, state: usize) -> SmallVec<[usize; 8]> {
        let is_useful = |choice: &usize| {
            let mut targets = self.space.targets(*choice).map(|target| target as usize);
            targets.clone().any(|target| target != state) && targets.all(|target| self.slots[target] != INFINITE)
        };
        self.space.choices(state).filter(is_useful).collect()
    }

    /// What a choice earns and what its targets with a slot are worth, and the probability of those targets.
    fn known_part(&self, choice: usize) -> (Sum<N>, N) {
        let reward = self.rewards.get(choice).filter(|reward| **reward != Weight::ZERO);
        let (mut sum, mut mass) = (Sum::from_iter(reward.map(|at| (ONE, self.weights[at.index()].clone()))), N::zero());
        for (target, weight) in self.space.row(choice) {
            let (slot, weight) = (self.slots[*target as usize], &self.weights[weight.index()]);
            if slot != PENDING {
                mass = mass.plus(weight);
                sum.extend((slot != ZERO).then(|| (slot, weight.clone())));
            }
        }
        (sum, mass)
    }

    /// A state that lies on no cycle but its own loops.
    fn state(&mut self, state: usize) {
        let choices = self.choices(state);
        if let [only] = choices[..]
            && let [(target, _)] = self.space.row(only)
            && self.rewards.get(only).is_none_or(|reward| *reward == Weight::ZERO)
        {
            self.slots[state] = self.slots[*target as usize];
            return;
        }
        for choice in choices {
            let (mut sum, mass) = self.known_part(choice);
            if self.space.targets(choice).any(|target| target as usize == state) {
                sum.iter_mut().for_each(|(_, weight)| *weight = weight.over(&mass));
            }
            self.sums.push_choice((), sum);
        }
        self.sums.close_state(!self.space.is_chain());
        self.slots[state] = self.fresh();
    }

    fn cycle(&mut self, members: &[u32], work: Budget) -> Result<()> {
        let positions: rustc_hash::FxHashMap<u32, u32> = members.iter().copied().zip(0..).collect();
        let mut system = System { equations: Vec::new(), ends: Vec::new(), direction: self.direction };
        let mut sums = Vec::new();
        for &member in members {
            for choice in self.choices(member as usize) {
                let others = self.space.row(choice).iter().filter(|(target, _)| *target != member);
                let entries =
                    others.filter_map(|(to, at)| Some((*positions.get(to)?, self.weights[at.index()].clone())));
                let (sum, exit) = self.known_part(choice);
                let mut equation = Equation { entries: entries.collect(), constant: N::zero(), exit };
                equation.tidy();
                system.equations.push(equation);
                sums.push(sum);
            }
            system.ends.push(system.equations.len() as u32);
        }
        let slots = match system.is_linear() {
            true => self.eliminated(&system, &sums, work)?,
            false => None,
        };
        let slots = slots.unwrap_or_else(|| {
            let one = self.weights[Weight::ONE.index()].clone();
            let constants = sums.into_iter().map(|sum| self.quotient(sum, &one)).collect();
            self.close_stage();
            self.stages.push(Stage::Cycle { system, constants, may_idle: self.may_idle });
            members.iter().map(|_| self.fresh()).collect()
        });
        members.iter().zip(slots).for_each(|(member, slot)| self.slots[*member as usize] = slot);
        Ok(())
    }

    /// The slots of the unknowns, unless their elimination makes too many entries. `sums` are their constants.
    fn eliminated(&mut self, system: &System<N>, sums: &[Sum<N>], work: Budget) -> Result<Option<Vec<u32>>> {
        let mut added = vec![Vec::new(); system.len()];
        let note = |row: usize, pivot: usize, factor: &N| added[row].push((pivot, factor.clone()));
        let budget = eliminate::sparse_budget(system);
        let Some((rows, order)) = eliminate::triangulate(system.equations.clone(), &|_| true, budget, work, note)?
        else {
            return Ok(None);
        };
        let leaving: Vec<N> = rows.iter().map(Equation::leaving).collect();
        // A slot first holds what an unknown gets before it meets a later one, and then all of its value.
        let (mut slots, one) = (vec![ZERO; rows.len()], self.weights[Weight::ONE.index()].clone());
        for &at in &order {
            let earlier = added[at].iter().map(|(pivot, factor)| (slots[*pivot], factor.times(&leaving[*pivot])));
            slots[at] = self.quotient(sums[at].iter().cloned().chain(earlier), &leaving[at]);
        }
        for &at in order.iter().rev().filter(|at| !rows[**at].entries.is_empty()) {
            let later = rows[at].entries.iter().map(|(to, weight)| (slots[*to as usize], weight.over(&leaving[at])));
            slots[at] = self.quotient(later.chain([(slots[at], one.clone())]), &one);
        }
        Ok(Some(slots))
    }
}

impl Part<Wide> {
    /// The most roundings that lie on one path through it, and by how much it may multiply an error of 1 in each slot.
    pub fn errors(&self) -> (f64, f64) {
        let mut errors = vec![(0.0, 0.0); self.port_count()];
        let of = |errors: &[(f64, f64)], slot: u32| {
            (slot as usize).checked_sub(self.first).map_or((0.0, 0.0), |at| errors[at])
        };
        let worst = |a: (f64, f64), b: (f64, f64)| (a.0.max(b.0), a.1.max(b.1));
        for stage in &self.stages {
            match stage {
                Stage::Sums(sums) => (0..sums.states).for_each(|slot| {
                    let choices = sums.choices(slot).map(|choice| {
                        let row = sums.row(choice);
                        let deepest = row.iter().map(|(from, _)| of(&errors, *from).0).fold(0.0, f64::max);
                        let growth: f64 = row.iter().map(|(from, by)| of(&errors, *from).1 * by.to_f64()).sum();
                        (deepest + (4 + 2 * row.len()) as f64, growth + 1.0)
                    });
                    errors.push(choices.fold((0.0, 0.0), worst));
                }),
                Stage::Cycle { system, constants, .. } => {
                    let before = constants.iter().map(|slot| of(&errors, *slot)).fold((0.0, 0.0), worst);
                    errors.extend(std::iter::repeat_n(before, system.len()));
                }
            }
        }
        errors.into_iter().fold((0.0, 0.0), worst)
    }
}

impl<N> Part<N> {
    pub fn port_count(&self) -> usize {
        self.ports.iter().filter_map(|ports| ports.targets.values().next()).map(Vec::len).sum()
    }

    pub fn cycles(&self) -> usize {
        self.stages.iter().filter(|stage| matches!(stage, Stage::Cycle { .. })).count()
    }

    /// The products of one run.
    pub fn cost(&self) -> usize {
        let of = |stage: &Stage<N>| if let Stage::Sums(sums) = stage { sums.transitions.len() } else { 0 };
        self.port_count() + self.stages.iter().map(of).sum::<usize>()
    }
}

impl Program<Wide> {
    /// The same in doubles, if it has only sums and each weight can be converted.
    pub fn in_doubles(&self, convert: impl Fn(Wide) -> Option<f64> + Copy) -> Option<Program<f64>> {
        let parts = self.parts.iter().map(|part| {
            let stages = part.stages.iter().map(|stage| match stage {
                Stage::Sums(sums) => sums.relabelled(|weight| convert(*weight)).map(Stage::Sums),
                Stage::Cycle { .. } => None,
            });
            let ports =
                part.ports.iter().map(|Ports { code, targets }| Ports { code: *code, targets: targets.clone() });
            Some(Part { first: part.first, ports: ports.collect(), stages: stages.collect::<Option<_>>()? })
        });
        let Self { slots, direction, has_infinity, .. } = *self;
        Some(Program {
            parts: parts.collect::<Option<_>>()?,
            slots,
            initial: self.initial.clone(),
            states: Vec::new(),
            direction,
            has_infinity,
        })
    }
}
