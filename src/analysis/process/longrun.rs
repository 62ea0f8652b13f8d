//! Long-run averages. Each bottom component or end component has one, its *gain*, and the value of a state is the
//! expected gain of the component in which its paths end.
//!
//! The gain of a bottom component is what a round trip from one of its states earns, over the time that it takes. Both
//! are expected rewards until a goal, so they have a relative error however small the gain is.

use fixedbitset::FixedBitSet;

use super::instants::Timed;
use super::{Process, Recurrence, Scalar};
use crate::Result;
use crate::algebra::Wide;
use crate::analysis::solve::system::{Equation, System};
use crate::analysis::solve::{Class, Plan};
use crate::model::Direction;

/// The walk that looks for a much visited state takes so many steps for each state, up to a limit.
const WALK: usize = 50;
const LONGEST_WALK: usize = 500_000;

impl<N: Scalar> Process<'_, N> {
    /// The average reward for each step, or where time passes for each unit of time. No reward is negative.
    pub fn long_run(&self, rewards: &[N], direction: Direction, wanted: &FixedBitSet) -> Result<Vec<N>> {
        self.refuse_zeno_cycles(&self.all())?;
        let (space, recurrence) = (self.space, self.recurrence(|_| true));
        let gains = match space.is_chain() {
            true => self.round_trips(&recurrence, rewards)?,
            false => self.best_gains(&recurrence, rewards, direction)?,
        };
        let (mut classes, mut known) = (vec![Class::Open; space.states], vec![N::zero(); space.states]);
        let mut stops = vec![None; if space.is_chain() { 0 } else { space.states }];
        if let [gain] = &gains[..] {
            return Ok(vec![gain.clone(); space.states]);
        }
        for (members, gain) in recurrence.groups.iter().zip(gains) {
            for state in members.iter().map(|member| *member as usize) {
                match stops.get_mut(state) {
                    Some(stop) => *stop = Some(gain.clone()),
                    None => (classes[state], known[state]) = (Class::Given, gain.clone()),
                }
            }
        }
        self.solve(&Plan::new(space, classes, wanted.clone(), direction, true), known, &[], &stops)
    }

    /// The gain of each bottom component.
    fn round_trips(&self, recurrence: &Recurrence, rewards: &[N]) -> Result<Vec<N>> {
        let (space, one) = (self.space, self.indicator(true));
        let (mut classes, mut wanted, mut visits) =
            (vec![Class::Zero; space.states], self.set([]), vec![0; space.states]);
        let homes = recurrence.groups.iter().map(|members| {
            if members.iter().all(|member| rewards[*member as usize] == rewards[members[0] as usize]) {
                return None;
            }
            let home = self.most_visited(members, &mut visits);
            members.iter().for_each(|member| classes[*member as usize] = Class::Open);
            classes[home] = Class::Zero;
            wanted.extend(space.row(home).iter().map(|(target, _)| *target as usize));
            Some(home)
        });
        let homes: Vec<Option<usize>> = homes.collect();
        let plan = Plan::new(space, classes, wanted, Direction::Max, false);
        let earned = self.solve(&plan, plan.known(self.weights), rewards, &[])?;
        let time = self.solve(&plan, plan.known(self.weights), &vec![one.clone(); space.states], &[])?;
        let gains = homes.into_iter().zip(&recurrence.groups).map(|(home, members)| match home {
            Some(home) => {
                self.add_row(rewards[home].clone(), home, &earned).over(&self.add_row(one.clone(), home, &time))
            }
            None => rewards[members[0] as usize].clone(),
        });
        Ok(gains.collect())
    }

    /// The state of a bottom component that a fixed pseudo-random walk visits most. Any state gives the same gain, but
    /// round trips from a rare one are long, and their equations hard to solve.
    fn most_visited(&self, members: &[u32], visits: &mut [u32]) -> usize {
        let mut state = members.iter().min().map_or(0, |first| *first as usize);
        if N::ERROR == 0.0 {
            return state;
        }
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..LONGEST_WALK.min(WALK * members.len()) {
            let from = state;
            let others = self.space.row(from).iter().filter(|(target, _)| *target as usize != from);
            let mut rest = Wide::from(random.f64())
                * others.clone().map(|(_, weight)| self.number(*weight).to_float()).sum::<Wide>();
            for (target, weight) in others {
                (state, rest) = (*target as usize, rest - self.number(*weight).to_float());
                if rest < Wide::ZERO {
                    break;
                }
            }
            visits[state] += 1;
        }
        members.iter().map(|member| *member as usize).max_by_key(|member| visits[*member]).unwrap_or(state)
    }

    /// The best gain of each maximal end component.
    fn best_gains(&self, recurrence: &Recurrence, rewards: &[N], direction: Direction) -> Result<Vec<N>> {
        let (space, mut positions) = (self.space, vec![0; self.space.states]);
        let is_min = direction == Direction::Min;
        let resting = is_min.then(|| self.set(self.recurrence(|choice| rewards[choice].is_zero()).states()));
        let gains = recurrence.groups.iter().map(|members| {
            if resting.as_ref().is_some_and(|resting| members.iter().any(|member| resting[*member as usize])) {
                return Ok(N::zero());
            }
            members.iter().enumerate().for_each(|(at, member)| positions[*member as usize] = at as u32);
            let mut system = System { equations: Vec::new(), ends: Vec::new(), direction };
            for member in members {
                for choice in space.choices(*member as usize).filter(|choice| recurrence.stays[*choice]) {
                    let others = space.row(choice).iter().filter(|(target, _)| target != member);
                    let entries = others.map(|(to, weight)| (positions[*to as usize], self.number(*weight).clone()));
                    let mut equation =
                        Equation { entries: entries.collect(), constant: rewards[choice].clone(), exit: N::zero() };
                    equation.tidy();
                    system.equations.push(equation);
                }
                system.ends.push(system.equations.len() as u32);
            }
            let times: Vec<N> = members.iter().map(|member| self.sojourn(*member as usize).clone()).collect();
            let lasting = times.iter().position(|time| !time.is_zero()).unwrap_or(0);
            let rate = system.choices(lasting)[0].constant.over(&times[lasting]);
            let is_even = |at: usize| system.choices(at).iter().all(|own| own.constant == rate.times(&times[at]));
            if (0..times.len()).all(is_even) {
                Ok(rate)
            } else {
                N::gain(&Timed { system, times }, self.tolerance, self.work)
            }
        });
        gains.collect()
    }
}
