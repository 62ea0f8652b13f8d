//! The operators that only a property has, as they were written. Both formats share this tree.

use super::Expr;
use crate::syntax::Span;
use crate::term::Relation;

#[derive(Clone, Debug)]
pub enum Query<'a> {
    Operator(Operator<'a>),
    /// CTL's `E`.
    Exists(Expr<'a>),
    /// CTL's `A`.
    Forall(Expr<'a>),
    /// The formula, and the condition on the states if there is one.
    Filter(Filter, Expr<'a>, Option<Expr<'a>>),
    Multi(Vec<Expr<'a>>),
    /// The names of the bounds that are asked for, and the condition on them.
    Quantile(Vec<Span<'a>>, Expr<'a>),
    Next(Expr<'a>),
    /// `F` is an until and `G` a release, each without its left operand.
    Temporal(Temporal, Option<Expr<'a>>, Expr<'a>, Vec<Interval<'a>>),
}

/// `P`, `R`, `T` or `S`.
#[derive(Clone, Debug)]
pub struct Operator<'a> {
    pub quantity: Quantity<'a>,
    /// The path behind `||`.
    pub given: Option<Expr<'a>>,
    pub direction: Option<Direction>,
    pub threshold: Option<(Relation, Expr<'a>)>,
    /// Whether the threshold stood on the left, as it may in JANI.
    pub is_mirrored: bool,
}

#[derive(Clone, Debug)]
pub enum Quantity<'a> {
    Probability(Expr<'a>),
    LongRun(Expr<'a>),
    /// JANI's long-run average, whose operand is a condition or a reward.
    Average(Expr<'a>),
    Reward(RewardRef<'a>, Horizon<'a>),
}

/// How far a reward is counted.
#[derive(Clone, Debug)]
pub enum Horizon<'a> {
    Path(Expr<'a>),
    Cumulative(Vec<Interval<'a>>),
    Instant(Expr<'a>),
    LongRun,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Temporal {
    Until,
    WeakUntil,
    Release,
}

/// A bound. Each end comes with whether it is strict.
#[derive(Clone, Debug)]
pub struct Interval<'a> {
    pub scale: Scale<'a>,
    pub low: Option<(Expr<'a>, bool)>,
    pub high: Option<(Expr<'a>, bool)>,
}

/// What a bound counts.
#[derive(Clone, Debug)]
pub enum Scale<'a> {
    Steps,
    /// In a DTMC or an MDP, the steps.
    Time,
    Reward(RewardRef<'a>),
}

#[derive(Clone, Debug)]
pub enum RewardRef<'a> {
    /// The number of steps; in a CTMC, the time.
    Time,
    /// The one that is meant if none is named.
    First,
    /// Counted from 1.
    Position(usize),
    /// A constant expression for the position.
    Computed(Expr<'a>),
    Name(&'a str),
    /// JANI's form: an expression, and whether it is earned on steps and in states.
    Accumulated {
        value: Expr<'a>,
        on_steps: bool,
        in_states: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Min,
    Max,
}

impl Direction {
    pub fn opposite(self) -> Self {
        if self == Self::Max { Self::Min } else { Self::Max }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filter {
    Min,
    Max,
    Forall,
    Exists,
    Sum,
    Average,
    /// The number of states in which a condition holds.
    Count,
    /// The value in the least state, when states are ordered by their variables in the order of declaration.
    First,
    /// The value in the only state. It is an error if there are more.
    State,
    /// The least and the greatest value.
    Range,
    /// Holds in those states of the set that have the least value.
    ArgMin,
    /// Holds in those states of the set that have the greatest value.
    ArgMax,
    /// Lists the values that are not 0 or false. As an operand it is its formula.
    Print,
    /// Lists all values, as JANI's `values` does. As an operand it is its formula.
    PrintAll,
}

impl Filter {
    /// Each filter with its name in PRISM.
    pub const NAMES: [(&str, Self); 14] = [
        ("min", Self::Min),
        ("max", Self::Max),
        ("forall", Self::Forall),
        ("exists", Self::Exists),
        ("sum", Self::Sum),
        ("avg", Self::Average),
        ("count", Self::Count),
        ("first", Self::First),
        ("state", Self::State),
        ("range", Self::Range),
        ("argmin", Self::ArgMin),
        ("argmax", Self::ArgMax),
        ("print", Self::Print),
        ("printall", Self::PrintAll),
    ];

    /// Its name in PRISM.
    pub fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, filter)| *filter == self).map_or("", |(name, _)| name)
    }
}

impl Query<'_> {
    /// The depth of the deepest formula among its operands.
    pub(super) fn depth(&self) -> usize {
        let operands: Vec<&Expr> = match self {
            Self::Operator(Operator { quantity, given, .. }) => match quantity {
                Quantity::Probability(inner)
                | Quantity::LongRun(inner)
                | Quantity::Average(inner)
                | Quantity::Reward(_, Horizon::Path(inner)) => given.iter().chain([inner]).collect(),
                Quantity::Reward(..) => given.iter().collect(),
            },
            Self::Exists(inner) | Self::Forall(inner) | Self::Next(inner) | Self::Quantile(_, inner) => vec![inner],
            Self::Filter(_, inner, other) | Self::Temporal(_, other, inner, _) => other.iter().chain([inner]).collect(),
            Self::Multi(objectives) => objectives.iter().collect(),
        };
        operands.into_iter().map(Expr::depth).max().unwrap_or(0)
    }
}
