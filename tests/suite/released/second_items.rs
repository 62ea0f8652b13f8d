//! Each public Rust item that release 0f32fb6 added, used as a program written for that release may use it.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use pleat::*;

const _: fn() = || {
    implement!([Clone + Debug + Send + Sync + Unpin + 'static]: Aspect, Aspects, BranchInfo, Checkpoint, CommandInfo,
        Coverage, EdgeInfo, Effort, ExplicitModel, Expression, LocationInfo, ModelText, ModuleInfo, Monitor, Position,
        Progress, Refusal, Rejection, Remedy, Restraint, Setting, Stage, States, Step, Synthesis, Target, Terms, Tool,
        ToolFailure, TransitionInfo, VariableInfo, Verification, VerifyOptions);
    implement!([Debug + Send + 'static]: Session);
    implement!([Copy + Eq]: Aspect, Aspects, Coverage, Progress, Refusal, Setting, Stage, Target, Tool);
    implement!([Copy + PartialEq]: Effort, States);
    implement!([Eq]: Expression, Position, Rejection, Remedy, Restraint, VariableInfo);
    implement!([PartialEq]: Synthesis);
    implement!([Hash]: Expression);
    implement!([Default]: Coverage, Monitor, States, Terms, Verification, VerifyOptions);
    implement!([Display]: Aspect, Expression, Refusal, Remedy, Restraint, Step, Synthesis, Tool);
};

fields!(Answer { listings: Vec<Vec<(String, Value)>>, refusals: Vec<Option<Error>> });
fields!(BranchInfo { probability: Expression, assignments: Vec<(String, Expression)> });
fields!(CheckOptions { memory: usize, joins_states: bool, monitor: Monitor });
fields!(CommandInfo { actions: Option<Vec<String>>, guard: Expression, branches: Vec<BranchInfo> });
fields!(Coverage { full: usize, partial: usize, left_out: usize });
fields!(EdgeInfo { guard: Expression, synchronises: bool, rewards: Vec<Expression> });
fields!(EdgeInfo { transitions: Vec<TransitionInfo> });
fields!(Effort { copies: f64, states: Option<usize>, choices: Option<usize> });
fields!(LocationInfo { number: usize, label: Expression, invariant: Expression, is_initial: bool });
fields!(LocationInfo { variables: Vec<VariableInfo>, goals: Vec<Expression>, edges: Vec<EdgeInfo> });
fields!(ModelText { source: Source, options: ReadOptions, only_property: Option<usize> });
fields!(ModuleInfo { name: String, commands: Vec<CommandInfo> });
fields!(Position { file: String, line: usize, column: usize });
fields!(ReduceOptions { target: Option<Target>, quick: bool, memory: usize, record_terms: bool, monitor: Monitor });
fields!(Rejection { steps: Vec<String>, reason: String });
fields!(Restraint { property: String, needs: Aspects, hinders_others: bool });
fields!(States { before: Option<usize>, is_before_exact: bool, after: Option<usize>, estimated_share: Option<f64> });
fields!(Summary { states: States, synthesis: Option<Synthesis>, is_slow_in_prism: bool, terms: Terms });
fields!(Summary { held_back: Option<Restraint>, rejected: Vec<Rejection> });
fields!(Synthesis { before: Effort, after: Effort, idle_holes: Vec<String>, is_unchanged: bool });
fields!(Terms { declarations: Vec<String>, simplified: Vec<(String, String)> });
fields!(ToolFailure { instantiation: String, causes: Vec<(Tool, String)> });
fields!(TransitionInfo { target: usize, condition: Expression, probability: Expression });
fields!(TransitionInfo { assignments: Vec<(String, Expression)> });
fields!(VariableInfo { name: String, is_bool: bool, low: Option<Expression>, high: Option<Expression> });
fields!(VariableInfo { initial: Option<Expression> });
fields!(Verification { verdicts: Vec<(String, Verdict)>, values: Coverage, tools: Vec<Tool>, runs: Coverage });
fields!(Verification { obstacle: Option<Error>, failure: Option<ToolFailure> });
fields!(VerifyOptions { effort: u32, max_states: usize, monitor: Monitor });

const _: [Aspect; 4] = [Aspect::Traces, Aspect::Steps, Aspect::PathRewards, Aspect::StateRewards];
const _: [Aspect; 4] = [Aspect::Branching, Aspect::States, Aspect::Choices, Aspect::Variables];
const _: [Aspects; 4] = [Aspects::NONE, Aspects::ALL, Aspects::RENAMING, Aspects::BISIMULATION];
const _: [Progress; 3] =
    [Progress::States(0), Progress::Items { done: 0, total: 0 }, Progress::Reducing { work: 0, budget: None }];
const _: [Setting; 4] = [Setting::Constant, Setting::Assumption, Setting::Property, Setting::Declarations];
const _: [Stage; 3] = [Stage::Network, Stage::Module, Stage::Flat];
const _: [Target; 3] = [Target::Storm, Target::Prism, Target::Paynt];
const _: [Tool; 2] = [Tool::Prism, Tool::Storm];
const _: fn(Aspect) -> [Refusal; 22] = |aspect| {
    use Refusal::*;
    [
        MayBeGoal,
        Loops,
        MayBeUndefined,
        TooLarge,
        OverBudget,
        RateMayBeZero,
        OpenRange,
        OpenStart,
        Unused,
        NoSuchLocation,
        Absorbing,
        NotLocal,
        Visible,
        NoSymmetry,
        NotCountable,
        WrongStage,
        TurnedOff,
        Loses(aspect),
        CannotOpen,
        NotCertain,
        Unexplorable,
        NotConfluent,
    ]
};
const _: [fn(String) -> Remedy; 3] = [Remedy::GiveValues, Remedy::OpenConstant, Remedy::DeclareVariable];
const _: fn(Vec<String>) -> [Remedy; 12] = |names| {
    use Remedy::*;
    [
        FixConstant,
        FixSomeConstants,
        FixConstantsOrSweep,
        RepeatConstants,
        GiveProperty,
        GiveFormula,
        ChooseProperties(names),
        SwapFiles,
        RaiseStateLimit,
        UseFloats,
        LowerThreads,
        RenameRule,
    ]
};

type Actions = Vec<(String, Vec<String>)>;
type Files = Vec<(String, String)>;
type Screened = (Reduction, Option<Error>);
type Taken = std::result::Result<usize, Refusal>;
type Univariate = Polynomial<BigRational>;
type Sums = [Vec<Summand>; 2];
type Point<'a> = &'a [(&'a str, BigRational)];
type Rows = Vec<Vec<String>>;

const _: fn(BigRational, Vec<(String, u32)>) -> Summand = |factor, powers| (factor, powers);
const _: fn(&Model, &ReduceOptions) -> Result<ExplicitModel> = quotient;
const _: fn(&Model, &ReduceOptions) -> Result<Screened> = reduce_screened;
const _: fn(&ModelText, &ModelText, &Points, &VerifyOptions) -> Result<Verification> = verify_text;

const _: fn(&[Aspect]) -> Aspects = Aspects::of;
const _: fn(Aspects, Aspects) -> Aspects = Aspects::union;
const _: fn(Aspects, Aspect) -> Aspects = Aspects::without;
const _: fn(Aspects, Aspect) -> bool = Aspects::contains;
const _: fn(Aspects) -> Vec<Aspect> = |aspects| aspects.iter().collect();
const _: fn(&ClosedForm) -> Option<(Univariate, Univariate)> = ClosedForm::to_polynomials;
const _: fn(&ClosedForm) -> Option<Sums> = ClosedForm::to_summands;
const _: fn(&Error) -> bool = Error::is_cancelled;
const _: fn(&Error) -> Option<&Remedy> = Error::remedy;
const _: fn(&Error) -> Option<Position> = Error::position;
const _: fn(&Error) -> String = |error| error.render(Setting::source_name, Remedy::to_string);
const _: [fn(&ExplicitModel) -> usize; 2] = [ExplicitModel::states, ExplicitModel::transitions];
const _: fn(&ExplicitModel) -> Result<PrismText> = ExplicitModel::to_drn;
const _: fn(&ExplicitModel) -> Result<Files> = ExplicitModel::to_prism_files;
const _: fn(&Expression) -> Option<bool> = Expression::as_bool;
const _: fn(&Expression) -> Option<i64> = Expression::as_i64;
const _: fn(&Expression, &VariableInfo) -> bool = Expression::mentions;
const _: fn(&Expression) -> usize = Expression::size;
const _: [fn(&Model) -> Result<Actions>; 2] = [Model::prism_actions, Model::jani_actions];
const _: fn(&Model) -> Vec<VariableInfo> = Model::variables;
const _: fn(&Model) -> Vec<ModuleInfo> = Model::modules;
const _: fn(&Model) -> Aspects = Model::needs;
const _: fn(&Model) -> &[String] = Model::declared_constants;
const _: fn(Source, ReadOptions) -> ModelText = ModelText::new;
const _: fn(&ModelText) -> Result<Model> = ModelText::read;
const _: fn(fn(Progress)) -> Monitor = Monitor::new;
const _: fn(&Monitor) = Monitor::cancel;
const _: fn(&Monitor) -> bool = Monitor::is_cancelled;
const _: fn(&Monitor) -> Result<()> = Monitor::check;
const _: fn(&Monitor, Progress) -> Result<()> = Monitor::report;
const _: fn(&mut Points, &Source, &[String]) -> Result<()> = Points::add_file_for;
const _: for<'a> fn(&str, &[String], &'a [String]) -> Option<&'a String> = Points::constant_named;
const _: fn(&mut Points, Vec<String>, Rows) -> Result<()> = Points::add_table;
const _: fn(&Points) -> Vec<String> = Points::extra_names;
const _: fn(&Points, usize) -> Vec<String> = Points::extras;
const _: fn(&Points) -> Vec<bool> = Points::varies;
const _: fn(&Model, &ReduceOptions) -> Result<Session> = Session::new;
const _: fn(&mut Session, &Step) -> Result<Taken> = Session::take;
const _: fn(&mut Session, &Source) -> Result<()> = Session::take_script;
const _: fn(&mut Session, &Strategy) -> Result<()> = Session::run;
const _: fn(&Session, &str) -> Result<Expression> = Session::condition;
const _: fn(&mut Session, Monitor) = Session::set_monitor;
const _: fn(&Session) -> Stage = Session::stage;
const _: fn(&Session) -> Vec<LocationInfo> = Session::locations;
const _: fn(&Session) -> Vec<&Step> = |session| session.steps().collect();
const _: fn(&Session) -> Checkpoint = Session::checkpoint;
const _: fn(&mut Session, &Checkpoint) -> Result<()> = Session::restore;
const _: fn(&mut Session) -> Result<Reduction> = Session::result;
const _: fn(&Solution, Point) -> bool = Solution::holds_at;
const _: fn(&Source) -> Vec<&str> = Source::reduced_for;
const _: fn(Pass) -> Step = Step::new;
const _: [fn() -> Step; 6] = [Step::constants, Step::sort, Step::fill, Step::label, Step::network, Step::flatten];
const _: [fn(&[&str]) -> Step; 3] = [Step::open, Step::compose, Step::turn];
const _: fn(&str) -> Step = Step::module;
const _: fn(usize) -> Step = Step::conditional;
const _: fn(Step, &[VariableInfo]) -> Step = |step, variables| step.on(variables);
const _: [fn(Step, &Expression) -> Step; 2] = [Step::by, Step::at_all];
const _: fn(Step, Vec<usize>) -> Step = Step::at;
const _: fn(&Step) -> Option<Pass> = Step::pass;
const _: fn(&Step) -> Aspects = Step::keeps;
const _: fn(&Value) -> Option<BigRational> = Value::to_rational;
const _: fn(&Verification) -> bool = Verification::found_difference;

#[test]
fn passes_keep_their_names_and_their_order() {
    use Pass::*;
    let released = [Quotient, Symmetry, Open, Clear, Stop, Turn, Order, Accelerate, Confluence, Compose, Abandon];
    assert_eq!(
        released.map(Pass::name).join(" "),
        "quotient symmetry open clear stop turn order accelerate confluence compose abandon"
    );
    assert!(Contract < released[0] && released.is_sorted() && released.iter().all(|pass| Pass::ALL.contains(pass)));
}
