//! A policy as a table, with a row for each state in which it has something to choose.

use std::collections::{BTreeSet, VecDeque};

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::task::{Remembered, Task};
use crate::Model;
use crate::algebra::Rational;
use crate::analysis::Value;
use crate::model::Variable;
use crate::space::Origin;
use crate::term::Type;

/// What to do in each state with a choice that the policy reaches before its property is decided.
#[derive(Clone, Debug)]
pub struct Policy {
    property: String,
    pub(super) values: Vec<Value>,
    states: usize,
    pub(super) variables: Vec<Variable>,
    /// The names of the columns for the bound, the action and the commands.
    pub(super) added: [String; 3],
    /// If the property has a bound, what can be left of it, in ascending order.
    pub(super) amounts: Option<Vec<Rational>>,
    /// For each row the variables, and with a bound the position of what is left.
    pub(super) cells: Vec<i64>,
    /// For each row, its position among the choices.
    pub(super) picks: Vec<u32>,
    pub(super) choices: Vec<Choice>,
}

/// One of the steps that a state offers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Choice {
    /// The label of its commands, or empty.
    pub action: String,
    /// Each as its module and its place there from 1, such as `sender.3`.
    pub commands: Vec<String>,
    pub(super) origin: Origin,
}

/// A row of a [`Policy`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decision<'a> {
    /// The value of each variable, and then what is left of the bound if there is one.
    pub state: Vec<String>,
    /// What to do there.
    pub choice: &'a Choice,
}

impl Choice {
    pub(super) fn new(model: &Model, origin: Origin) -> Self {
        let places =
            model.modules.iter().flat_map(|module| module.commands.iter().zip(1..).map(move |own| (module, own)));
        let own: Vec<_> =
            places.enumerate().filter(|(at, _)| origin.commands.contains(at)).map(|(_, own)| own).collect();
        let action = match origin.sync {
            Some(sync) => model.syncs[sync].name.clone(),
            None => own.first().and_then(|(_, (command, _))| command.trail.title()).unwrap_or_default(),
        };
        Self {
            action,
            commands: own.iter().map(|(module, (_, place))| format!("{}.{place}", module.name)).collect(),
            origin,
        }
    }
}

/// As `[send] sender.3 channel.1`.
impl std::fmt::Display for Choice {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "[{}] {}", self.action, self.commands.join(" "))
    }
}

impl Policy {
    /// The table alone, without its values.
    pub(super) fn new(model: &Model, task: &Task, picks: &[u32]) -> Self {
        let space = &task.space;
        let (mut is_seen, mut pending) =
            (FixedBitSet::with_capacity(space.states), VecDeque::from_iter(0..space.initial));
        let mut states = Vec::new();
        while let Some(state) = pending.pop_front() {
            if task.open[state] && !is_seen.put(state) {
                pending.extend(space.targets(picks[state] as usize).map(|target| target as usize));
                states.extend(task.has_choice[task.surveyed(state)].then_some(state));
            }
        }
        let bound = task.memory.as_ref().and_then(|memory| match &memory.remembered {
            Remembered::Amounts(amounts) => Some((&memory.states, amounts)),
            Remembered::Nothing | Remembered::Counter(..) => None,
        });
        let amounts = bound.map(|(_, amounts)| Vec::from_iter(BTreeSet::from_iter(amounts).into_iter().cloned()));
        let width = model.variables.len() + usize::from(bound.is_some());
        let mut cells = Vec::with_capacity(states.len() * width);
        for &state in &states {
            let left = bound.map(|(states, amounts)| &amounts[states[state].1 as usize]);
            cells.extend(task.values(state));
            cells
                .extend(amounts.as_ref().zip(left).map(|(all, left)| all.partition_point(|other| other < left) as i64));
        }
        let (order, mut origins) = (ascending(&cells, width, states.len()), IndexSet::<_, FxBuildHasher>::default());
        let picks = Vec::from_iter(states.iter().map(|state| task.origin(picks[*state])));
        let picks = order.iter().map(|row| origins.insert_full(picks[*row]).0 as u32).collect();
        let mut sorted = Vec::with_capacity(cells.len());
        order.iter().for_each(|row| sorted.extend_from_slice(&cells[row * width..][..width]));
        let fresh = |name: &str| {
            let is_taken = |name: &String| model.variables.iter().any(|variable| variable.symbol.to_string() == *name);
            std::iter::successors(Some(name.to_string()), |name| Some(format!("{name}_"))).find(|name| !is_taken(name))
        };
        Self {
            property: model.property_titles().concat(),
            variables: model.variables.clone(),
            added: ["left", "action", "commands"].map(|name| fresh(name).unwrap_or_default()),
            cells: sorted,
            states: task.survey.found().max(task.space.states),
            choices: origins
                .into_iter()
                .map(|at| Choice::new(model, task.survey.origins[at as usize].clone()))
                .collect(),
            values: Vec::new(),
            amounts,
            picks,
        }
    }

    /// The title of the property.
    pub fn property(&self) -> &str {
        &self.property
    }

    /// The number of the model's states that were built to find it.
    pub fn states(&self) -> usize {
        self.states
    }

    /// What the policy attains in each initial state. That is the optimum, unless it stands for a worse scheduler.
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// The variables, `left` if the property has a bound, `action` and `commands`. Where a variable has one of those
    /// names, the added column's ends in `_`.
    pub fn columns(&self) -> Vec<String> {
        let added = &self.added[usize::from(self.amounts.is_none())..];
        self.variables.iter().map(|variable| variable.symbol.to_string()).chain(added.iter().cloned()).collect()
    }

    /// The rows, in ascending order of their states.
    pub fn decisions(&self) -> impl ExactSizeIterator<Item = Decision<'_>> {
        self.picks.iter().enumerate().map(|(row, pick)| Decision {
            state: self.row(row).iter().enumerate().map(|(column, value)| self.spell(column, *value)).collect(),
            choice: &self.choices[*pick as usize],
        })
    }

    /// Gives `emit` the cells of each row, under all [columns](Policy::columns). That is quicker than
    /// [`Policy::decisions`], since each text that a column has is made and converted once.
    pub fn for_each_row<T>(&self, convert: impl Fn(&str) -> T, mut emit: impl FnMut(&[&T])) {
        let mut columns = vec![FxHashMap::<i64, usize>::default(); self.width()];
        let texts = self.choices.iter().flat_map(|own| [convert(&own.action), convert(&own.commands.join(" "))]);
        let mut texts = Vec::from_iter(texts);
        for (column, value) in (0..self.width()).cycle().zip(&self.cells) {
            columns[column].entry(*value).or_insert_with(|| {
                texts.push(convert(&self.spell(column, *value)));
                texts.len() - 1
            });
        }
        let mut cells = Vec::new();
        for (row, pick) in self.picks.iter().enumerate() {
            cells.clear();
            cells.extend(columns.iter().zip(self.row(row)).map(|(known, value)| &texts[known[value]]));
            cells.extend(&texts[2 * *pick as usize..][..2]);
            emit(&cells);
        }
    }

    pub(super) fn width(&self) -> usize {
        self.variables.len() + usize::from(self.amounts.is_some())
    }

    pub(super) fn row(&self, row: usize) -> &[i64] {
        &self.cells[row * self.width()..][..self.width()]
    }

    pub(super) fn spell(&self, column: usize, value: i64) -> String {
        match (self.variables.get(column), &self.amounts) {
            (Some(variable), _) => spell(variable, value),
            (None, amounts) => amounts.iter().map(|all| all[value as usize].to_string()).collect(),
        }
    }
}

/// The positions of the rows in ascending order. Their first columns are compared as one number.
fn ascending(cells: &[i64], width: usize, count: usize) -> Vec<usize> {
    let row = |at: usize| &cells[at * width..][..width];
    let mut ranges = vec![(i64::MAX, i64::MIN); width];
    for (range, value) in (0..width).cycle().zip(cells) {
        ranges[range] = (ranges[range].0.min(*value), ranges[range].1.max(*value));
    }
    let fields = ranges.iter().scan(0, |used, (low, high)| {
        let bits = u64::BITS - high.abs_diff(*low).leading_zeros();
        *used += bits;
        (*used < u64::BITS).then_some((*low, bits))
    });
    let fields = Vec::from_iter(fields);
    let key =
        |at: usize| fields.iter().zip(row(at)).fold(0, |key, ((low, bits), value)| key << bits | value.abs_diff(*low));
    let mut keyed = Vec::from_iter((0..count).map(|at| (key(at), at)));
    keyed.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| row(a.1).cmp(row(b.1))));
    keyed.into_iter().map(|(_, at)| at).collect()
}

/// A location of a JANI automaton has its name.
pub fn spell(variable: &Variable, value: i64) -> String {
    match usize::try_from(value).ok().and_then(|at| variable.legend.get(at)) {
        Some(name) => name.clone(),
        None if variable.symbol.ty() == Type::Bool => (value != 0).to_string(),
        None => value.to_string(),
    }
}
