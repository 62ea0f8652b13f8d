//! Long-run averages by Howard's policy iteration for several recurrent classes, and total rewards.

use num_rational::BigRational;
use num_traits::Zero;

use super::solve::{Choice, expected_reward, least_set, optimise, total_reward};
use super::syntax::Direction;

/// The least or greatest reward for each unit of time, in the long run.
pub fn long_run(mdp: &[Vec<Choice>], direction: Direction) -> Vec<BigRational> {
    let mut policy = vec![0; mdp.len()];
    loop {
        let chain = Vec::from_iter(mdp.iter().zip(&policy).map(|(choices, at)| &choices[*at]));
        let is_home = homes(&chain);
        let until_home = |on_the_way: &dyn Fn(usize) -> BigRational, at_home: &dyn Fn(usize) -> BigRational| {
            let step =
                |at: usize| if is_home[at] { Choice::stop(at_home(at)) } else { chain[at].earning(on_the_way(at)) };
            total_reward(&Vec::from_iter(&Vec::from_iter((0..chain.len()).map(step))))
        };
        let nothing = |_| BigRational::zero();
        let earned = until_home(&|at| chain[at].reward.clone(), &nothing);
        let time = until_home(&|at| chain[at].duration.clone(), &nothing);
        let gains =
            until_home(&nothing, &|at| chain[at].value(&earned) / (&chain[at].duration + chain[at].mean(&time)));
        if mdp.iter().all(|choices| choices.len() == 1) {
            return gains;
        }
        let biases = until_home(&|at| &chain[at].reward - &gains[at] * &chain[at].duration, &nothing);
        let merit = |choice: &Choice| (choice.mean(&gains), choice.value(&biases));
        let before = policy.clone();
        for (choices, chosen) in mdp.iter().zip(&mut policy) {
            for (at, choice) in choices.iter().enumerate() {
                let (new, old) = (merit(choice), merit(&choices[*chosen]));
                if if direction == Direction::Min { new < old } else { new > old } {
                    *chosen = at;
                }
            }
        }
        if policy == before {
            return gains;
        }
    }
}

/// Marks the first state of each recurrent class.
fn homes(chain: &[&Choice]) -> Vec<bool> {
    let reached_from = |start: usize| {
        let (mut seen, mut pending) = (vec![false; chain.len()], vec![start]);
        while let Some(state) = pending.pop() {
            pending.extend(chain[state].targets().filter(|target| !std::mem::replace(&mut seen[*target], true)));
        }
        seen
    };
    let reaches = Vec::from_iter((0..chain.len()).map(reached_from));
    let is_home = |at: usize| (0..chain.len()).all(|other| !reaches[at][other] || (reaches[other][at] && other >= at));
    (0..chain.len()).map(is_home).collect()
}

/// The least or greatest expected reward of a whole run, or `None` if that is infinite.
pub fn endless_reward(mdp: &[Vec<Choice>], direction: Direction) -> Vec<Option<BigRational>> {
    let is_within = |choice: &Choice, outside: &[bool]| choice.targets().all(|target| !outside[target]);
    let mdp = &Vec::from_iter(mdp.iter().map(|choices| {
        Vec::from_iter(choices.iter().map(|choice| Choice::step(choice.reward.clone(), choice.transitions.clone())))
    }));
    if direction == Direction::Min {
        // The sum is finite only on a run that comes to a state from which it need never earn again.
        let must_earn = least_set(mdp.len(), |state, set| {
            !mdp[state].iter().any(|choice| choice.reward.is_zero() && is_within(choice, set))
        });
        return expected_reward(mdp, &Vec::from_iter(must_earn.iter().map(|must| !must)), direction);
    }
    let is_finite = Vec::from_iter(long_run(mdp, direction).iter().map(Zero::is_zero));
    let choices = |state: usize| if is_finite[state] { mdp[state].clone() } else { vec![Choice::stop(Zero::zero())] };
    let values =
        optimise(&Vec::from_iter((0..mdp.len()).map(choices)), vec![0; mdp.len()], direction, &is_finite).values;
    values.into_iter().zip(is_finite).map(|(value, is_finite)| is_finite.then_some(value)).collect()
}
