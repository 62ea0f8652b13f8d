//! A model as one automaton with explicit locations: the form that the passes rewrite.
//!
//! A state is a location together with values for the variables in its scope. There are no state rewards: what a
//! state earns is part of its edges' rewards. A state with no enabled edge stays where it is for ever.

use fixedbitset::FixedBitSet;

use crate::model::{ActionId, Command, Kind, Trail, Update, View};
use crate::sparse::{Modal, Sparse};
use crate::term::{SymbolId, Term};

/// An index into [`Graph::locations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LocationId(pub usize);

impl Modal for &Edge {
    fn is_must(&self) -> bool {
        self.guard.is_true()
    }
}

impl Modal for &Transition {
    fn is_must(&self) -> bool {
        self.is_sure()
    }
}

#[derive(Clone, Debug)]
pub struct Graph {
    pub kind: Kind,
    pub locations: Vec<Location>,
    /// Where the model starts, and for which of its initial values. The conditions exclude each other.
    pub initial: Vec<(LocationId, Term)>,
    /// Variables that the rest of the model may read or write at any time. They stay in every scope.
    pub shared: Scope,
}

#[derive(Clone, Debug)]
pub struct Location {
    /// The conditions on the original's variables that this location stands for.
    pub label: Vec<Term>,
    /// How many other locations were merged into this one.
    pub merged: usize,
    /// Their labels, if the context keeps them.
    pub aliases: Vec<Vec<Term>>,
    /// Holds in every reachable state here. Edges are well-formed without it.
    pub invariant: Term,
    pub scope: Scope,
    /// What the properties see here: the views of each, one after the other.
    pub views: Vec<View>,
    pub edges: Vec<Edge>,
    /// An estimate of the number of states here, relative to the other locations. Only strategies act on it.
    pub weight: u64,
}

/// A guarded command.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Edge {
    pub guard: Term,
    /// Only in the graph of one module among several.
    pub action: Option<ActionId>,
    pub transitions: Vec<Transition>,
    /// Earned on taking the edge; in a CTMC, for each unit of time that it is enabled.
    pub rewards: Vec<Term>,
    pub trail: Trail,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Transition {
    pub target: LocationId,
    /// Assigns only variables in the target's scope, and all of those that are not in the source's.
    pub update: Update,
    /// The transition exists only where this holds.
    pub when: Term,
    /// In a CTMC, the rate.
    pub probability: Term,
    /// Whether the probability is known not to be 0. If it may be, nothing is known of the successor:
    /// it may be out of range or undefined.
    pub positive: bool,
}

/// A set of variables.
#[derive(Clone, Debug, Default)]
pub struct Scope(FixedBitSet);

impl Scope {
    pub fn contains(&self, id: SymbolId) -> bool {
        self.0.contains(id.index())
    }

    /// Returns whether the variable is new.
    pub fn insert(&mut self, id: SymbolId) -> bool {
        let new = !self.contains(id);
        self.0.grow_and_insert(id.index());
        new
    }

    pub fn remove(&mut self, id: SymbolId) {
        if self.contains(id) {
            self.0.remove(id.index());
        }
    }

    /// Keeps only the variables that `other` has too.
    pub fn intersect(&mut self, other: &Self) {
        self.0.intersect_with(&other.0);
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.is_subset(&other.0)
    }

    pub fn union(&self, other: &Self) -> Self {
        Self(&self.0 | &other.0)
    }

    pub fn iter(&self) -> impl Iterator<Item = SymbolId> {
        self.0.ones().map(|index| SymbolId(index as u32))
    }
}

impl FromIterator<SymbolId> for Scope {
    fn from_iter<I: IntoIterator<Item = SymbolId>>(ids: I) -> Self {
        Self(ids.into_iter().map(SymbolId::index).collect())
    }
}

impl Transition {
    /// Goes to `target` for certain.
    pub fn certain(target: LocationId) -> Self {
        Self { target, update: Update::default(), when: Term::bool(true), probability: Term::int(1), positive: true }
    }

    /// Whether it is known to exist, with a probability above 0, wherever its edge is enabled.
    pub fn is_sure(&self) -> bool {
        self.positive && self.when.is_true()
    }

    /// The probability, or 0 where the transition does not exist.
    pub fn mass(&self) -> Term {
        Term::ite(&self.when, &self.probability, &Term::int(0))
    }

    /// Whether it leads from any state of `source` back to that state.
    pub fn stays_at(&self, source: LocationId) -> bool {
        self.target == source && self.update.is_empty()
    }
}

impl Edge {
    /// The edge of a command. It is not simplified yet: most of it will vanish in the first unfolding.
    pub fn of(command: &Command) -> Self {
        let transitions =
            command.branches.iter().filter(|branch| !branch.probability.is_zero()).map(|branch| Transition {
                update: branch.update.clone(),
                probability: branch.probability.clone(),
                positive: branch.probability.is_literal(),
                ..Transition::certain(LocationId(0))
            });
        Self {
            guard: command.guard.clone(),
            action: command.action,
            transitions: transitions.collect(),
            rewards: command.rewards.clone(),
            trail: command.trail.clone(),
        }
    }

    /// The guard, the rewards, and each transition's condition, probability and assigned values.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let parts =
            self.transitions.iter().flat_map(|t| [&t.when, &t.probability].into_iter().chain(t.update.values()));
        std::iter::once(&self.guard).chain(&self.rewards).chain(parts)
    }

    /// The edge under a new guard, with `map` applied to its other terms.
    pub fn map(&self, guard: Term, map: impl Fn(&Term) -> Term) -> Self {
        let transitions = self.transitions.iter().map(|t| Transition {
            when: map(&t.when),
            probability: map(&t.probability),
            update: t.update.map(&map),
            ..*t
        });
        Self {
            guard,
            action: self.action,
            transitions: transitions.collect(),
            rewards: self.rewards.iter().map(&map).collect(),
            trail: self.trail.clone(),
        }
    }

    /// All transitions of the edges under one guard, with the sums of their rewards. There is at least one edge.
    pub fn together(guard: Term, edges: &[&Edge]) -> Self {
        let transitions = edges.iter().flat_map(|edge| &edge.transitions).cloned().collect();
        let earned = |index: usize| Term::sum(edges.iter().map(|edge| edge.rewards[index].clone()));
        let trail = edges.iter().map(|edge| &edge.trail).collect();
        Self { guard, action: None, transitions, rewards: (0..edges[0].rewards.len()).map(earned).collect(), trail }
    }

    /// Divides the probabilities and the rewards by a number that is known not to be 0.
    pub fn divide(&mut self, divisor: &Term) {
        for number in self.transitions.iter_mut().map(|t| &mut t.probability).chain(&mut self.rewards) {
            *number = &*number / divisor;
        }
    }

    /// Whether it tests nothing and assigns nothing, and its probabilities and rewards are literals.
    pub fn is_plain(&self) -> bool {
        let is_bare = |t: &Transition| {
            t.when.is_true() && t.update.is_empty() && t.probability.as_number().is_some_and(|p| p.is_positive())
        };
        self.guard.is_true() && self.rewards.iter().all(Term::is_literal) && self.transitions.iter().all(is_bare)
    }

    pub fn leads_to(&self, target: LocationId) -> bool {
        self.transitions.iter().any(|transition| transition.target == target)
    }
}

impl Location {
    pub fn transitions(&self) -> impl Iterator<Item = &Transition> {
        self.edges.iter().flat_map(|edge| &edge.transitions)
    }

    /// Its label, as one condition.
    pub fn stands_for(&self) -> Term {
        Term::all(self.label.iter().cloned())
    }

    /// A location for those of its states that meet the conditions. It has only its labels so far.
    pub fn part(&self, conditions: &[Term]) -> Self {
        let (label, aliases) = ([&self.label[..], conditions].concat(), self.aliases.iter());
        let aliases = aliases.map(|own| [own, conditions].concat()).collect();
        Self { label, aliases, merged: self.merged, ..Self::dead_end(0) }
    }

    /// A location with no variables and no way out, where no goal holds.
    pub fn dead_end(properties: usize) -> Self {
        let view = View { hold: Term::bool(true), goal: Term::bool(false) };
        Self {
            label: Vec::new(),
            merged: 0,
            aliases: Vec::new(),
            invariant: Term::bool(true),
            scope: Scope::default(),
            views: vec![view; properties],
            edges: Vec::new(),
            weight: 0,
        }
    }

    pub fn is_dead_end(&self) -> bool {
        self.edges.is_empty() && self.views.iter().all(View::is_open) && self.scope.iter().next().is_none()
    }
}

impl Graph {
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = LocationId> + use<> {
        (0..self.locations.len()).map(LocationId)
    }

    pub fn is_initial(&self, id: LocationId) -> bool {
        self.initial.iter().any(|(initial, _)| *initial == id)
    }

    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
        self.locations.iter().flat_map(|location| &location.edges)
    }

    /// The variables that are in some scope.
    pub fn variables(&self) -> Scope {
        self.locations.iter().flat_map(|location| location.scope.iter()).collect()
    }

    /// The graph with its locations as states and its edges as choices.
    pub fn sparse(&self) -> Sparse<&Edge, &Transition> {
        let mut sparse = Sparse::default();
        for location in &self.locations {
            for edge in &location.edges {
                sparse.push_choice(edge, edge.transitions.iter().map(|t| (t.target.0 as u32, t)));
            }
            sparse.close_state(true);
        }
        sparse
    }

    /// For each location, those that lead to it, ascending.
    pub fn predecessors(&self) -> Vec<Vec<LocationId>> {
        let mut predecessors = vec![Vec::new(); self.locations.len()];
        for source in self.ids() {
            for transition in self[source].transitions() {
                let known: &mut Vec<LocationId> = &mut predecessors[transition.target.0];
                if known.last() != Some(&source) {
                    known.push(source);
                }
            }
        }
        predecessors
    }

    /// The one location that stands for all states in which no goal will ever hold. Added if there is none.
    pub fn dead_end(&mut self) -> LocationId {
        self.ids().rfind(|&id| self[id].is_dead_end()).unwrap_or_else(|| {
            self.locations.push(Location::dead_end(self.locations.first().map_or(0, |first| first.views.len())));
            LocationId(self.locations.len() - 1)
        })
    }

    /// Points each transition and each initial entry at `redirect` of its location.
    pub fn redirect(&mut self, redirect: impl Fn(LocationId) -> LocationId) {
        let transitions = self.locations.iter_mut().flat_map(|l| &mut l.edges).flat_map(|edge| &mut edge.transitions);
        for target in transitions.map(|t| &mut t.target).chain(self.initial.iter_mut().map(|(id, _)| id)) {
            *target = redirect(*target);
        }
    }

    /// Drops the locations that no path reaches, and numbers the others breadth first.
    pub fn trim(&mut self) {
        let mut number = vec![None; self.locations.len()];
        let mut order: Vec<LocationId> = Vec::new();
        let mut visit = |id: LocationId, order: &mut Vec<LocationId>| {
            number[id.0].get_or_insert_with(|| {
                order.push(id);
                LocationId(order.len() - 1)
            });
        };
        self.initial.iter().for_each(|(id, _)| visit(*id, &mut order));
        let mut next = 0;
        while let Some(&id) = order.get(next) {
            self[id].transitions().for_each(|transition| visit(transition.target, &mut order));
            next += 1;
        }
        let mut old: Vec<Option<Location>> = self.locations.drain(..).map(Some).collect();
        self.locations = order.iter().filter_map(|id| old[id.0].take()).collect();
        self.redirect(|id| number[id.0].unwrap_or(id));
    }
}

impl std::ops::Index<LocationId> for Graph {
    type Output = Location;
    fn index(&self, id: LocationId) -> &Location {
        &self.locations[id.0]
    }
}

impl std::ops::IndexMut<LocationId> for Graph {
    fn index_mut(&mut self, id: LocationId) -> &mut Location {
        &mut self.locations[id.0]
    }
}
