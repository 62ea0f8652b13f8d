//! Every number that steers the strategies. They decide which steps are tried and kept, and never a value.
//!
//! *Work* is counted in the units of [`meter`](crate::term::meter), about a third of a microsecond each. A *node* is an
//! operator or an operand of a term. The limits that decide what a step does stay with its pass: changing one of those
//! changes what a stored script means.

/// The cost model: microseconds of Storm's sparse engine on PRISM input. `docs/benchmarks.md` says how they were fitted.
pub mod cost {
    /// Microseconds to build and solve one state.
    pub const PER_STATE: f64 = 1.75;
    /// Microseconds to build and solve one transition.
    pub const PER_TRANSITION: f64 = 0.87;
    /// Microseconds for each node of a guard in each state, since Storm evaluates every guard in every state.
    pub const PER_GUARD_NODE_AND_STATE: f64 = 0.005;
    /// Microseconds to parse and compile one node of the text.
    pub const PER_NODE: f64 = 8.0;
    /// Nodes that an edge adds to its guard and its text, for the test of the location.
    pub const NODES_PER_EDGE: usize = 4;
    /// Nodes that a transition adds to the text, apart from its own terms.
    pub const NODES_PER_TRANSITION: usize = 2;
    /// The share of an edge's states in which a conditional transition is taken to exist, for lack of knowledge.
    pub const CONDITIONAL_SHARE: f64 = 0.5;
    /// States that a model is taken to have if an open constant sets its size, times the depth of the search.
    pub const MANY_STATES: f64 = 300_000.0;
    /// States. The user may instantiate a model this small, and the output must not be slower then either.
    pub const FEW_STATES: f64 = 8_000.0;
    /// Microseconds by which the output may be slower than the input, since nobody would notice.
    pub const UNNOTICED: f64 = 7_000.0;
    /// An exponent. The estimate of the share of states left is often too low, so a candidate must still pay off at
    /// `estimate.powf(CONFIDENCE)`.
    pub const CONFIDENCE: f64 = 0.75;
    /// States. An update that overwrites variables is taken to send at most this many states to the same one.
    pub const MAX_COLLAPSE: f64 = 16.0;
    /// A share of the input's states. Growth below this is rounding error.
    pub const NO_GROWTH: f64 = 1e-12;
}

/// How far the default strategy goes, at effort 1.
pub mod stakes {
    /// How hard one search tries.
    #[derive(Clone, Copy)]
    pub struct Depth {
        /// A factor on the budget, on the limits on size, and on the states that the model is taken to have.
        pub factor: u32,
        /// Work after which the search ends, even if it still makes progress.
        pub most_work: u64,
    }

    /// The first search takes about a tenth of a second, and is all that most models need.
    pub const FIRST: Depth = Depth { factor: 1, most_work: u64::MAX };
    /// The second costs less than exploring a model at which people wait, and so goes before that.
    pub const SECOND: Depth = Depth { factor: 4, most_work: 1_000_000 };
    /// The last takes about a second.
    pub const LAST: Depth = Depth { factor: 20, most_work: 1_500_000 };
    /// States that symmetry makes one. From here on, exploring goes before the second search.
    pub const VERY_SYMMETRIC: f64 = 6.0;
    /// A share of the input's states. A deeper search is made only if more are thought to be left.
    pub const WORTH_DEEPENING: f64 = 0.1;
    /// A share of a candidate's estimated states. Another replaces it only below that, since estimates are rough.
    pub const CLEAR_GAIN: f64 = 0.8;
    /// States. A result with so few is final: nobody waits for it, and it still reads like the input.
    pub const FEW_ENOUGH: usize = 100;
    /// States up to which two candidates are explored to see which is smaller. Beyond that, estimates decide.
    pub const MAX_MEASURED: usize = 20_000;
    /// Work for each state that is explored to measure a candidate.
    pub const PER_MEASURED_STATE: u64 = 10;
    /// Values. A constant that the text defines is opened if it bounds a variable with at least this many.
    pub const WIDE: f64 = 16.0;
    /// Transitions for each state, where nothing better is known.
    pub const TRANSITIONS_PER_STATE: f64 = 2.0;
}

/// The use of the step `quotient`, at effort 1.
pub mod explicit {
    /// Work that the step gets at once, to compile the model and to minimise a small one.
    pub const AT_ONCE: u64 = 500_000;
    /// Work that the step earns for a state and a transition together: about a third of what Storm spends on them.
    /// Long guards earn more.
    pub const PER_STATE: u64 = 3;
    /// The largest factor on [`PER_STATE`] for a state that stands for several. Some symmetries join no reachable states.
    pub const MOST_FOR_SYMMETRY: u64 = 3;
    /// Work that the step can earn in all. It is enough for as many states as the default memory holds.
    pub const MOST_EARNED: u64 = 20_000_000;
    /// Transitions that the result may have. Storm needs about five seconds to parse so many.
    pub const MAX_TRANSITIONS: usize = 200_000;
    /// Transitions. Merging and contracting get no work for those beyond.
    pub const MOST_TIDIED: usize = 10_000;
    /// Work that merging and contracting get in any case.
    pub const TIDYING_AT_ONCE: u64 = 100_000;
    /// Work that merging and contracting get for each transition of the result.
    pub const TIDYING_PER_TRANSITION: u64 = 20;
    /// A share of the input's states. A reduced model with more is not explored in place of the input, which is
    /// simpler to evaluate.
    pub const WORTH_STARTING_FROM: f64 = 0.5;
}

/// The budget of one search of the default strategy, at effort 1.
pub mod budget {
    /// Work that any model is worth.
    pub const LEAST: f64 = 20_000.0;
    /// Work that each node of the text adds, since every pass takes longer on a longer text.
    pub const PER_NODE: f64 = 6.0;
    /// Work that a model is worth on top if it may have many states.
    pub const IF_LARGE: f64 = 20_000.0;
    /// Valuations. A model with fewer gets only a part of [`IF_LARGE`], in proportion.
    pub const LARGE: f64 = 50_000.0;
    /// A factor on [`IF_LARGE`] if an open constant sets the size, since the reduction then serves many sizes.
    pub const FOR_OPEN_SIZE: f64 = 2.0;
    /// A factor on [`IF_LARGE`] for a sketch, which is solved for very many of its members.
    pub const FOR_SKETCHES: f64 = 50.0;
    /// Work that saving all states would be worth.
    pub const FOR_ALL_STATES: f64 = 400_000.0;
    /// An exponent on the share of states saved so far, so that small savings earn little of [`FOR_ALL_STATES`].
    pub const SAVINGS_EXPONENT: i32 = 3;
    /// A share of the states at the last progress. A candidate with fewer counts as progress, and renews the budget.
    pub const PROGRESS: f64 = 0.8;
    /// A share of the input's states. If more is left when the budget ends, the summary suggests more effort.
    pub const MUCH_LEFT: f64 = 0.1;
    /// A factor on the budget that a round which has begun may use, so that it is not wasted just before its end.
    pub const OVERDRAFT: f64 = 1.3;
    /// A share of the budget that the first module alone may use, beyond its part of [`MODULES_PORTION`].
    pub const FIRST_MODULE_PORTION: f64 = 0.2;
    /// A share of the budget that the modules alone divide among them. The rest is kept for their product.
    pub const MODULES_PORTION: f64 = 0.5;
    /// Work that the lazy product gets at once for each node of the text, to specialise the commands.
    pub const PRODUCT_PER_NODE: f64 = 1.0;
    /// Work that the lazy product earns for each location that it finds: about what a checker spends on a state.
    pub const PRODUCT_PER_STATE: u64 = 8;
    /// Work for each node of the text. The lazy product can earn no more than that.
    pub const PRODUCT_EARNINGS_PER_NODE: f64 = 25.0;
    /// Work that a product of all variables can earn on top, since each of its locations is a state of the input.
    pub const FOR_FINITE_PRODUCT: f64 = 250_000.0;
    /// Work that the cheap passes get after the lazy product, beyond as much as the product took.
    pub const AFTER_PRODUCT: f64 = LEAST / 2.0;
    /// A divisor. This part of the work on a product that bought nothing is refunded, so that flattening gets its turn.
    pub const FAILED_PRODUCT_REFUND: u64 = 2;
}

/// The search of the default strategy. Effort multiplies the three limits on size that say so.
pub mod search {
    /// Edges that one edge may become. Past this, conditional transitions make the shorter text.
    pub const MAX_CASES: usize = 8;
    /// Transitions that the lazy product may keep, times the effort. More would cost a checker too much parsing.
    pub const MAX_SIZE: usize = 4_000;
    /// Branches that flattening may make beyond [`FLATTENED_FACTOR`] times the modules' own, times the effort.
    pub const MAX_FLATTENED: usize = 800;
    /// A factor on the modules' own branches, so that a long model can be flattened if it hardly grows.
    pub const FLATTENED_FACTOR: usize = 2;
    /// Transitions, times the effort. A larger product gets the costly passes only if the cheap ones made it a gain.
    pub const MAX_EXAMINED: usize = 800;
    /// States. So few cost a checker nothing that a search could save.
    pub const NEGLIGIBLE: usize = 50;
    /// A divisor. Merging and contracting are repeated while each round removes this part of the transitions.
    pub const WORTHWHILE_SHRINKAGE: usize = 10;
    /// Transitions that a step may make of any graph beyond a multiple of its own, so that tiny graphs can grow.
    pub const FIRST_SIZE: usize = 150;
    /// A factor on a graph's transitions: what the next unfolding aims at.
    pub const UNFOLD_FACTOR: usize = 2;
    /// A factor on the forecast's limit that an unfolding may reach, since the forecast ignores case splits.
    pub const FORECAST_ERROR: usize = 2;
    /// A factor by which the limit on an unfolding grows when nothing fits. It ends at this multiple of [`MAX_SIZE`].
    pub const GROWTH: usize = 3;
    /// A factor on a graph's transitions: what a split or a fuse may make.
    pub const SPLIT_FACTOR: usize = 4;
    /// A share of the states. A module is unfolded further only if the last round left at most this many.
    pub const MODULE_PROGRESS: f64 = 0.8;
    /// Rounds for which the passes are repeated, since one of them can open up work for another.
    pub const ROUNDS: usize = 4;
    /// Nodes. A larger goal does not get locations of its own, since every transition would have to test it.
    pub const MAX_GOAL_SIZE: usize = 60;
    /// A divisor. If more than this part of the locations would have to test a goal, eliminating comes before splitting.
    pub const COMMON_GOALS: usize = 4;
    /// A share of the best cost so far that a candidate must stay below. A smaller gain is within the model's error.
    pub const IMPROVEMENT: f64 = 0.98;
}

/// The choice of locations to eliminate.
pub mod greedy {
    /// Transitions that one elimination may make beyond [`GROWTH`] times those that it replaces.
    pub const SLACK: usize = 100;
    /// A factor on the transitions that an elimination replaces. A plan that grows more would not pay, and stops early.
    pub const GROWTH: usize = 6;
    /// A share of the input's states and transitions. An elimination that may add some is taken only below it.
    pub const SAFE_SHARE: f64 = 0.5;
    /// Attempts for each location. A second one catches most locations that a neighbour's removal has freed.
    pub const MAX_ATTEMPTS: usize = 2;
}

/// The choice of variables to unfold.
pub mod control {
    /// Values. A variable with more is data and not control. It cannot exceed 128, the bits of a set of values.
    pub const MAX_WIDTH: usize = 128;
    /// Values of a flag. Unfolding one is cheap even if its next value is computed.
    pub const FLAG_WIDTH: f64 = 2.0;
    /// Values of a typical program counter.
    pub const COUNTER_WIDTH: f64 = 8.0;
    /// Variables. A class is tried only if it has one of this many best ones.
    pub const LEADERS: usize = 3;
    /// A factor by which a whole class of variables may exceed the limit, if that leaves hardly a loop.
    pub const STRETCH: usize = 3;
    /// Percent of the locations that must then have no loop, so that most of the larger graph will go again.
    pub const LOOP_FREE_PERCENT: usize = 90;
    /// A share of the locations. One more variable must free this many more of their loops to be worth unfolding.
    pub const LEAST_GAIN: f64 = 0.02;
    /// Variables that do not fit the limit, after which the search for more ends. Each costs a forecast.
    pub const MAX_MISSES: usize = 3;
    /// Variables that are tried one by one in all.
    pub const MAX_TRIES: usize = 12;
    /// Tests. A conjunct that does not fix a variable's value counts as this many, shared among its symbols.
    pub const WEAK_TEST: f64 = 0.5;
    /// Writes that are added to each variable's, so that one which is only tested still gets a score.
    pub const BASE_WRITES: f64 = 0.1;
    /// A weight against each write of a computed value, since that may need a case split.
    pub const COMPUTED_PENALTY: f64 = 2.0;
    /// A factor on the score of a variable that the input declares as its location.
    pub const LOCATION_BONUS: f64 = 100.0;
}

/// The steps that keep the modules, at effort 1.
pub mod network {
    /// Work that `abandon` or `confluence` may take.
    pub const WORK: u64 = 300_000;
    /// The values of all integers and all reals in the instantiations on which a reduction is measured. The first that
    /// is well-formed and small enough counts.
    pub const SAMPLES: [(i64, &str); 3] = [(6, "1/3"), (3, "1/17"), (1, "1/2")];
    /// States that a reduction may have on such an instantiation.
    pub const MAX_SAMPLED: usize = 40_000;
    /// A factor on those states. What it is compared with is counted no further, and a graph that saves so much stays.
    pub const FOLD: usize = 10;
    /// A share of the states. A step that leaves more does not pay for the tests that it adds to the guards.
    pub const FEWER_STATES: f64 = 0.9;
    /// A share of the transitions of each state. Where states cannot be counted, `confluence` must leave no more.
    pub const FEWER_STEPS: f64 = 0.8;
    /// Values. `abandon` follows no variable with more.
    pub const MAX_WIDTH: f64 = 16.0;
    /// Valuations that the variables which it follows may have together.
    pub const MAX_VALUATIONS: f64 = 20_000.0;
    /// Transitions that it may keep as the lazy product would. It explores a multiple of them.
    pub const MAX_PLACES: usize = 8_000;
    /// A factor on the branches of two modules: what their composition may have.
    pub const COMPOSED_FACTOR: usize = 4;
    /// Pairs of modules that gain nothing, after which no more are composed.
    pub const MAX_FAILURES: usize = 3;
}

/// Counting and sorting interchangeable processes.
pub mod symmetry {
    /// Members. A smaller group at most halves the states, which the longer commands cost again.
    pub const LEAST_MEMBERS: usize = 3;
    /// Work that counting or sorting may take.
    pub const WORK: u64 = 1_000_000;
    /// Branches that counting or sorting may make.
    pub const MAX_BRANCHES: usize = 4_000;
    /// A factor on the time for each state. Variables that every step reads or moves cost more than the guards show.
    pub const OVERHEAD: f64 = 1.5;
}

/// The strategy for sketches, at effort 1. Times are microseconds of PAYNT 0.5, fitted as `docs/sketches.md` says.
pub mod sketch {
    /// Microseconds to parse a node of the text and to translate it to JANI.
    pub const PER_NODE: f64 = 25.0;
    /// Microseconds to make and to compile one copy of a command.
    pub const PER_COPY: f64 = 120.0;
    /// Microseconds on top for each branch and each assignment of a copy.
    pub const PER_COPIED_BRANCH: f64 = 25.0;
    /// Microseconds on top for each node of a copy.
    pub const PER_COPIED_NODE: f64 = 1.5;
    /// Microseconds to test one copy's guard in one state.
    pub const PER_GUARD_AND_STATE: f64 = 0.02;
    /// Microseconds to build and to colour one choice or one transition.
    pub const PER_BUILT_CHOICE: f64 = 2.0;
    /// Microseconds that a round of the search takes on any sketch.
    pub const PER_ROUND: f64 = 900.0;
    /// Microseconds of a round for each state of all members together.
    pub const PER_ROUND_AND_STATE: f64 = 0.1;
    /// Microseconds of a round for each choice of all members together.
    pub const PER_ROUND_AND_CHOICE: f64 = 0.02;
    /// Microseconds of a round for each property and each state of the subfamily.
    pub const PER_SOLVED_STATE: f64 = 1.5;
    /// Microseconds of a round for each property and each transition of the subfamily.
    pub const PER_SOLVED_TRANSITION: f64 = 0.3;
    /// Rounds that a search is taken to need, unless the sketch has fewer members.
    pub const MAX_ROUNDS: f64 = 500.0;
    /// A factor on the rounds for each hole that the holes of a choice gain.
    pub const PER_JOINED_HOLE: f64 = 2.0;
    /// Subfamilies whose sizes are averaged.
    pub const SAMPLES: usize = 4;
    /// Of four holes, so many are fixed in a sampled subfamily. Most rounds come deep in the search.
    pub const FIXED_OF_FOUR: usize = 3;
    /// An exponent on the states, as a factor on the time. It lets a tiny sketch shrink, though that saves little.
    pub const STATES_EXPONENT: f64 = 0.15;
    /// A share of the input's cost that the result must stay below. The number of rounds varies by more than the rest.
    pub const CLEAR_GAIN: f64 = 0.8;
    /// A factor by which the time before the first round may grow, beyond [`UNNOTICED_START`].
    pub const SLOWER_START: f64 = 1.2;
    /// Microseconds by which the time before the first round may always grow.
    pub const UNNOTICED_START: f64 = 500_000.0;
    /// Members. The options of a sketch with fewer keep their order.
    pub const WORTH_ORDERING: f64 = 1_000.0;
    /// A factor on the cost for ordered options. The gain is anything from none to a factor of five.
    pub const ORDER_GAIN: f64 = 0.75;
    /// Times that `turn` is tried, times the effort. Each builds the states twice.
    pub const MAX_TURNS: usize = 12;
    /// Work on turns that did not pay, times the effort, after which no more are tried.
    pub const MAX_WASTED: u64 = 500_000;
    /// Branches that `turn` may make, times the effort. PAYNT needs about a second to read so many.
    pub const MAX_JOINED: usize = 6_000;
    /// Copies of commands, past which the states are not built. PAYNT needs a minute to make so many.
    pub const MAX_COPIES: f64 = 300_000.0;
    /// Transitions of all members together that are built to measure a candidate, times the effort.
    pub const MAX_TRANSITIONS: usize = 4_000_000;
    /// Work for one step or one measurement, times the effort: about a second.
    pub const WORK: u64 = 3_000_000;
}

/// The limits on weights.
pub mod weights {
    /// A factor by which a step that does not look at the limit, such as averaging, may take a weight below it.
    pub const LEEWAY: i64 = 100;
}

/// Safeguards for the paper's heuristic, whose own limits L and T are options.
pub mod paper {
    /// Transitions that a graph may have, whatever L and T allow.
    pub const MAX_TRANSITIONS: usize = 20_000;
    /// Work after which no further step is begun: about three seconds.
    pub const BUDGET: u64 = 10_000_000;
}
