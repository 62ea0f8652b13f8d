//! Prices a state of a model for Storm's sparse engine, by following what Storm does in some states that were explored.
//!
//! About half of that time goes into expressions, and each costs something before its first node. So the same states
//! and transitions can take twice as long in one text as in another. Times are microseconds, on the scale of
//! [`cost`](super::cost).

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{Command, CommandIndex, Model};
use crate::space::{Code, Survey};
use crate::term::{Node, Operator, Term};

/// The states that are followed.
const FOLLOWED: usize = 100;
/// To store and solve a state, and to unpack each of its variables.
const STATE: f64 = 1.2;
const VARIABLE: f64 = 0.036;
/// To evaluate an expression, and each node that is visited.
const EXPRESSION: f64 = 0.045;
const NODE: f64 = 0.006;
/// The nodes that a `mod` counts for.
const REMAINDER: f64 = 4.0;
/// To look at an action, in each state.
const ACTION: f64 = 0.06;
/// To make a choice, and to find what it earns.
const CHOICE: f64 = 0.33;
const REWARD: f64 = 0.25;
/// To look up the successor of a branch, and to assign one variable of it.
const BRANCH: f64 = 0.21;
const ASSIGNMENT: f64 = 0.05;
/// To store and solve a transition.
const TRANSITION: f64 = 0.28;
/// To begin a joint step, for each of its modules, and to copy a state on the way through their branches.
const PARTNER: f64 = 0.2;
const COPY: f64 = 0.05;
/// The share of the evaluations of a conjunction that go on to its next part.
const GOES_ON: f64 = 0.5;

/// The price of a state that has `density` transitions on average.
pub fn of(model: &Model, survey: &Survey, density: f64) -> f64 {
    let silent = model.commands().filter(|command| command.action.is_none());
    let labels: FxHashSet<_> = silent.map(|own| (own.trail.title(), &own.rewards)).collect();
    let seen: f64 = model.rewards.iter().map(|reward| &reward.state).chain(model.atoms()).map(expression).sum();
    let mut walk =
        Walk { model, index: CommandIndex::new(model), codes: Default::default(), prices: Default::default() };
    let states = (0..survey.space.states).step_by(survey.space.states.div_ceil(FOLLOWED).max(1));
    let steps = states.clone().map(|at| walk.steps(&survey.state(at))).sum::<f64>() / states.len().max(1) as f64;
    let actions = (labels.len() + model.syncs.len()) as f64;
    STATE + VARIABLE * model.variables.len() as f64 + ACTION * actions + seen + steps + TRANSITION * density
}

/// The same for a list of states with one command for each choice.
pub fn of_list(states: usize, choices: usize, density: f64) -> f64 {
    let own =
        (CHOICE * choices as f64) / states as f64 + density * (2.0 * EXPRESSION + ASSIGNMENT + BRANCH + TRANSITION);
    STATE + choices as f64 * (EXPRESSION + 3.0 * NODE) + own
}

struct Walk<'a> {
    model: &'a Model,
    index: CommandIndex,
    codes: FxHashMap<&'a Term, Code>,
    prices: FxHashMap<&'a Term, f64>,
}

/// What the enabled commands of one module do in a state.
#[derive(Default)]
struct Offer {
    commands: f64,
    /// Those of their branches that have a probability above 0.
    branches: f64,
    /// The price of their probabilities, assignments and rewards.
    price: f64,
}

impl<'a> Walk<'a> {
    fn steps(&mut self, state: &[i64]) -> f64 {
        let (model, mut price) = (self.model, 0.0);
        let alone = self.offer(model.commands().filter(|command| command.action.is_none()), state, &mut price);
        price += CHOICE * alone.commands + BRANCH * alone.branches + alone.price;
        for sync in &model.syncs {
            // Storm stops at the first module that has no command enabled.
            let offers = sync.parts.iter().map(|(module, action)| {
                let positions = self.index.positions(*module, Some(*action)).to_vec();
                let commands = positions.into_iter().map(|at| &model.modules[*module].commands[at]);
                Some(self.offer(commands, state, &mut price)).filter(|offer| offer.commands > 0.0)
            });
            let Some(offers) = offers.collect::<Option<Vec<Offer>>>() else { continue };
            let is_joint = f64::from(u8::from(offers.len() > 1));
            let (mut choices, mut branches) = (1.0, 1.0);
            for offer in offers {
                price += branches * (offer.price + is_joint * COPY * offer.branches) + is_joint * PARTNER;
                (choices, branches) = (choices * offer.commands, branches * offer.branches);
            }
            price += choices * (CHOICE + self.rewards(&sync.rewards)) + BRANCH * branches;
        }
        price
    }

    /// Adds the price of the guards to `guards`.
    fn offer(&mut self, commands: impl Iterator<Item = &'a Command>, state: &[i64], guards: &mut f64) -> Offer {
        let mut offer = Offer::default();
        for command in commands {
            *guards += self.price(&command.guard);
            if !self.holds(&command.guard, state) {
                continue;
            }
            offer.commands += 1.0;
            offer.price += self.rewards(&command.rewards);
            for branch in &command.branches {
                offer.price += self.price(&branch.probability);
                if !self.is_zero(&branch.probability, state) {
                    offer.branches += 1.0;
                    offer.price += branch.update.values().map(|value| ASSIGNMENT + self.price(value)).sum::<f64>();
                }
            }
        }
        offer
    }

    fn rewards(&mut self, rewards: &'a [Term]) -> f64 {
        rewards.iter().filter(|reward| !reward.is_zero()).map(|reward| REWARD + self.price(reward)).sum()
    }

    fn price(&mut self, term: &'a Term) -> f64 {
        *self.prices.entry(term).or_insert_with(|| expression(term))
    }

    fn holds(&mut self, condition: &'a Term, state: &[i64]) -> bool {
        self.codes.entry(condition).or_insert_with(|| Code::new(condition, self.model)).holds(state).unwrap_or(false)
    }

    /// Whether the conditionals of a weight make it 0.
    fn is_zero(&mut self, weight: &'a Term, state: &[i64]) -> bool {
        match weight.node() {
            Node::Apply(Operator::Ite, parts) => {
                let arm = if self.holds(&parts[0], state) { 1 } else { 2 };
                self.is_zero(&parts[arm], state)
            }
            Node::Function(function) => (function.numerator().terms().iter())
                .all(|(product, _)| product.powers().iter().any(|(factor, _)| self.is_zero(factor, state))),
            _ => weight.is_zero(),
        }
    }
}

fn expression(term: &Term) -> f64 {
    EXPRESSION + NODE * visited(term)
}

/// The nodes that an evaluation visits on average.
fn visited(term: &Term) -> f64 {
    1.0 + match term.node() {
        _ if !term.has_variables() => 0.0,
        Node::Apply(Operator::Ite, parts) => visited(&parts[0]) + (visited(&parts[1]) + visited(&parts[2])) / 2.0,
        Node::And(parts) => parts.iter().rev().fold(0.0, |later, part| 1.0 + visited(part) + GOES_ON * later),
        Node::Apply(Operator::Mod, parts) => REMAINDER + parts.iter().map(visited).sum::<f64>(),
        _ => term.children().map(visited).sum(),
    }
}
