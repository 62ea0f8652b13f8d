//! Solves an MDP exactly, by policy iteration. A Markov chain is an MDP with one choice in each state.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::syntax::Direction;

#[derive(Clone)]
pub struct Choice {
    pub reward: BigRational,
    /// The mean time until the step. It is 1 where no time passes.
    pub duration: BigRational,
    /// The positive probabilities, each with its target.
    pub transitions: Vec<(BigRational, usize)>,
}

impl Choice {
    pub fn step(reward: BigRational, transitions: Vec<(BigRational, usize)>) -> Self {
        Self { reward, duration: BigRational::one(), transitions }
    }

    /// A choice that earns `reward` and ends the run.
    pub fn stop(reward: BigRational) -> Self {
        Self::step(reward, Vec::new())
    }

    pub fn earning(&self, reward: BigRational) -> Self {
        Self { reward, ..self.clone() }
    }

    pub fn targets(&self) -> impl Iterator<Item = usize> {
        self.transitions.iter().map(|(_, target)| *target)
    }

    /// The expected value of the successor.
    pub fn mean(&self, values: &[BigRational]) -> BigRational {
        self.transitions.iter().map(|(chance, to)| chance * &values[*to]).sum()
    }

    pub fn value(&self, values: &[BigRational]) -> BigRational {
        &self.reward + self.mean(values)
    }
}

pub struct Solution {
    pub values: Vec<BigRational>,
    /// The index of an optimal choice in each state.
    pub policy: Vec<usize>,
}

/// The least or greatest probability of `F goal`. It is the total reward if a goal earns 1 and nothing else earns.
pub fn reach(mdp: &[Vec<Choice>], goal: &[bool], direction: Direction) -> Solution {
    // The complement of this set is Prob0. For a minimum it takes in every end component that avoids the goal, in
    // which policy iteration could otherwise overlook that staying is best.
    let is_positive = least_set(mdp.len(), |state, set| {
        let may_enter = |choice: &Choice| choice.targets().any(|target| set[target]);
        let mut choices = mdp[state].iter();
        let enters = if direction == Direction::Min { choices.all(may_enter) } else { choices.any(may_enter) };
        goal[state] || enters
    });
    let may_fail = least_set(mdp.len(), |state, set| {
        !goal[state] && (!is_positive[state] || mdp[state].iter().flat_map(Choice::targets).any(|target| set[target]))
    });
    // Solving for the states that cannot fail is wasted, unless a policy is needed for them.
    let is_chain = mdp.iter().all(|choices| choices.len() == 1);
    let choices = |state: usize| match (goal[state] || (is_chain && !may_fail[state]), is_positive[state]) {
        (true, _) => vec![Choice::stop(BigRational::one())],
        (_, false) => vec![Choice::stop(BigRational::zero())],
        _ => mdp[state].iter().map(|choice| choice.earning(BigRational::zero())).collect(),
    };
    optimise(&Vec::from_iter((0..mdp.len()).map(choices)), vec![0; mdp.len()], direction, &vec![true; mdp.len()])
}

/// The least or greatest expected reward until the goal. A scheduler that may miss the goal earns infinity, or `None`.
pub fn expected_reward(mdp: &[Vec<Choice>], goal: &[bool], direction: Direction) -> Vec<Option<BigRational>> {
    let reaching = reach(mdp, goal, direction.opposite());
    let is_finite: Vec<bool> = reaching.values.iter().map(One::is_one).collect();
    let choices = |state: usize| match goal[state] || !is_finite[state] {
        true => vec![Choice::stop(BigRational::zero()); mdp[state].len()],
        false => mdp[state].clone(),
    };
    // The first policy reaches the goal for certain. So does each later one, since no reward is negative and only a
    // strict gain changes a choice. A free loop is therefore never taken for a minimum.
    let values = optimise(&Vec::from_iter((0..mdp.len()).map(choices)), reaching.policy, direction, &is_finite).values;
    values.into_iter().zip(is_finite).map(|(value, is_finite)| is_finite.then_some(value)).collect()
}

/// Improves a policy for the total reward until no choice that stays among the `allowed` states is strictly better.
pub fn optimise(mdp: &[Vec<Choice>], mut policy: Vec<usize>, direction: Direction, allowed: &[bool]) -> Solution {
    loop {
        let values = total_reward(&Vec::from_iter(mdp.iter().zip(&policy).map(|(choices, at)| &choices[*at])));
        let before = policy.clone();
        for (state, choices) in mdp.iter().enumerate().filter(|(_, choices)| choices.len() > 1) {
            let mut best = values[state].clone();
            for (at, choice) in choices.iter().enumerate().filter(|(_, c)| c.targets().all(|to| allowed[to])) {
                let value = choice.value(&values);
                if if direction == Direction::Min { value < best } else { value > best } {
                    (best, policy[state]) = (value, at);
                }
            }
        }
        if policy == before {
            return Solution { values, policy };
        }
    }
}

/// The expected total reward of a chain, by Gaussian elimination. No recurrent state may earn a reward.
pub fn total_reward(chain: &[&Choice]) -> Vec<BigRational> {
    let may_earn = least_set(chain.len(), |state, set| {
        !chain[state].reward.is_zero() || chain[state].targets().any(|target| set[target])
    });
    // Row `i` stands for the equation `x[i] = constants[i] + sum of rows[i][j] * x[j]`.
    let mut constants: Vec<BigRational> = chain.iter().map(|choice| choice.reward.clone()).collect();
    let mut rows = vec![BTreeMap::<usize, BigRational>::new(); chain.len()];
    for (row, choice) in rows.iter_mut().zip(chain) {
        for (chance, target) in choice.transitions.iter().filter(|(_, target)| may_earn[*target]) {
            *row.entry(*target).or_default() += chance;
        }
    }
    for pivot in (0..chain.len()).rev() {
        if let Some(staying) = rows[pivot].remove(&pivot) {
            let leaving = BigRational::one() - staying;
            rows[pivot].values_mut().chain([&mut constants[pivot]]).for_each(|entry| *entry /= &leaving);
        }
        let (pivot_row, pivot_constant) = (rows[pivot].clone(), constants[pivot].clone());
        for (row, constant) in rows[..pivot].iter_mut().zip(&mut constants) {
            let Some(factor) = row.remove(&pivot) else { continue };
            *constant += &factor * &pivot_constant;
            for (column, entry) in &pivot_row {
                *row.entry(*column).or_default() += &factor * entry;
            }
        }
    }
    // Each row now reads only the states before it.
    let mut values: Vec<BigRational> = Vec::new();
    for (row, constant) in rows.iter().zip(constants) {
        values.push(constant + row.iter().map(|(column, entry)| entry * &values[*column]).sum::<BigRational>());
    }
    values
}

/// The least set of states that holds each state for which `belongs` is true.
pub fn least_set(states: usize, belongs: impl Fn(usize, &[bool]) -> bool) -> Vec<bool> {
    let mut set = vec![false; states];
    loop {
        let before = set.clone();
        for state in (0..states).rev() {
            set[state] = set[state] || belongs(state, &set);
        }
        if set == before {
            return set;
        }
    }
}
