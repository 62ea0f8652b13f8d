//! Proves that a permutation of variables is an automorphism.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::colours::declaration;
use super::steps::{Behaviour, Joint, Steps, sorted};
use crate::model::{Model, Update, Variable};
use crate::solver::Solver;
use crate::term::{SymbolId, Term, Type};

/// Two terms are compared in at most this many cases.
const MAX_CASES: usize = 2_000;
/// Cases are split only on a variable with at most this many values.
const MAX_VALUES: usize = 64;

pub struct Prover<'a> {
    model: &'a Model,
    steps: &'a Steps,
    /// The atoms, the state rewards and the initial condition. Each must be its own image.
    observations: IndexSet<Term, FxBuildHasher>,
    solver: Solver,
}

impl<'a> Prover<'a> {
    pub fn new(model: &'a Model, steps: &'a Steps) -> Self {
        let observations = model.atoms().chain(model.rewards.iter().map(|reward| &reward.state));
        let observations = observations.chain([&model.initial]).map(Term::expanded).collect();
        let solver = model.solver();
        Self { model, steps, observations, solver }
    }

    /// Whether it is proved that replacing the first variable of each pair by the second changes nothing. The pairs
    /// must make up a permutation.
    pub fn is_automorphism(&mut self, pairs: &[(&Variable, &Variable)]) -> bool {
        if pairs.iter().any(|(from, to)| declaration(from) != declaration(to)) {
            return false;
        }
        let mut renaming = Renaming {
            symbols: Update::new(pairs.iter().map(|(from, to)| (from.id(), to.symbol.clone()))),
            known: FxHashMap::default(),
        };
        let observations = self.observations.clone();
        observations.iter().all(|term| self.are_equal(term, &renaming.term(term), &mut { MAX_CASES }))
            && self.keeps_steps(&mut renaming)
    }

    fn keeps_steps(&self, renaming: &mut Renaming) -> bool {
        let Steps { commands, silent, syncs } = self.steps;
        let images = commands.iter().map(|command| commands.get_index_of(&renaming.behaviour(command)));
        let Some(images) = images.collect::<Option<Vec<usize>>>() else { return false };
        let image = |commands: &Vec<usize>| sorted(commands.iter().map(|command| images[*command]));
        let joints = syncs.iter().map(|sync| Joint {
            guard: renaming.term(&sync.guard),
            parts: sorted(sync.parts.iter().map(image)),
            rewards: sync.rewards.iter().map(|reward| renaming.term(reward)).collect(),
        });
        image(silent) == *silent && sorted(joints) == *syncs
    }

    /// Whether two terms are proved equal wherever both are defined. It splits on variables with few values, which
    /// soon finds a difference if there is one, and asks the solver about the rest.
    fn are_equal(&mut self, a: &Term, b: &Term, cases: &mut usize) -> bool {
        if a == b || (a.is_literal() && b.is_literal()) || *cases == 0 {
            return a == b;
        }
        *cases -= 1;
        let differ = if a.ty() == Type::Bool { a.equals(b) } else { (a - b).expanded().equals(&Term::int(0)) }.not();
        if self.solver.refutes(&differ) {
            return true;
        }
        let model = self.model;
        let finite = |id: &SymbolId| Some((*id, model.variable(*id)?.values(MAX_VALUES)?));
        let Some((id, values)) = a.symbols().iter().chain(b.symbols()).find_map(finite) else { return false };
        let pairs: IndexSet<(Term, Term)> = values.iter().map(|value| (a.with(id, value), b.with(id, value))).collect();
        pairs.iter().all(|(a, b)| self.are_equal(a, b, cases))
    }
}

struct Renaming {
    symbols: Update,
    known: FxHashMap<Term, Term>,
}

impl Renaming {
    fn term(&mut self, term: &Term) -> Term {
        if !term.has_variables() {
            return term.clone();
        }
        self.known.entry(term.clone()).or_insert_with(|| self.symbols.wp(term).expanded()).clone()
    }

    fn behaviour(&mut self, command: &Behaviour) -> Behaviour {
        let mut branches = Vec::new();
        for (update, probability) in &command.branches {
            let assignments = update.iter().map(|(id, value)| {
                let target = self.symbols.get(id).and_then(Term::id).unwrap_or(id);
                (target, self.term(value))
            });
            branches.push((Update::new(assignments), self.term(probability)));
        }
        let rewards = command.rewards.iter().map(|reward| self.term(reward)).collect();
        Behaviour {
            is_markovian: command.is_markovian,
            guard: self.term(&command.guard),
            branches: sorted(branches),
            rewards,
        }
    }
}
