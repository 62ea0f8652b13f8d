//! Each public Rust item of release b5fd687, used as a program written for that release may use it.
//! A changed signature, field, variant or trait stops this file from compiling.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use pleat::{
    Answer, CheckOptions, ClosedForm, Error, Kind, Model, Pass, Points, PrismText, ReadOptions, ReduceOptions,
    Reduction, Result, Rewrite, Row, RuleCheck, Rules, Shape, Simplified, Solution, Source, Strategy, Summary, Value,
    Verdict,
};

use crate::support::text;

const _: fn() = || {
    implement!([Clone + Send + Sync + Unpin + 'static]: Answer, CheckOptions, ClosedForm, Error, Kind, Model, Pass,
        Points, PrismText, ReadOptions, ReduceOptions, Reduction, Rewrite, Row, RuleCheck, Rules, Shape, Simplified,
        Solution, Source, Strategy, Summary, Value, Verdict);
    implement!([Debug]: Answer, ClosedForm, Error, Kind, Model, Pass, Points, PrismText, ReadOptions, ReduceOptions,
        Reduction, Rewrite, Row, RuleCheck, Rules, Shape, Simplified, Solution, Source, Strategy, Summary, Value,
        Verdict);
    implement!([UnwindSafe + RefUnwindSafe]: Answer, ClosedForm, Error, Kind, Model, Pass, Points, PrismText,
        ReadOptions, ReduceOptions, Reduction, Rewrite, Row, RuleCheck, Rules, Shape, Simplified, Solution, Source,
        Strategy, Summary, Value, Verdict);
    implement!([Default]: CheckOptions, Points, ReadOptions, ReduceOptions, Rules, Strategy);
    implement!([Display]: ClosedForm, Error, Summary, Value);
    implement!([Copy]: Kind, Pass, Shape);
    implement!([Eq]: ClosedForm, Error, Kind, Pass, PrismText, Shape);
    implement!([PartialEq]: Answer, Value);
    implement!([PartialOrd]: Value);
    implement!([Ord + Hash]: Pass);
    implement!([std::error::Error]: Error);
};

type Progress = Arc<dyn Fn(usize) + Send + Sync>;
type Verdicts = Vec<(String, Verdict)>;
type Pairs<'a> = &'a [(&'a str, &'a str)];

fields!(Answer { states: usize, transitions: usize, values: Vec<Vec<Value>>, results: Vec<Vec<Value>> });
fields!(CheckOptions { exact: bool, max_states: usize, progress: Progress });
fields!(PrismText { model: String, properties: String });
fields!(ReadOptions { properties: Vec<String>, property_file: Option<Source>, constants: Vec<(String, String)> });
fields!(ReadOptions { open: Vec<String>, assumptions: Vec<String> });
fields!(ReduceOptions { strategy: Strategy, effort: u32, max_locations: usize, max_commands: usize });
fields!(ReduceOptions { graph_preserving: bool, without: Vec<Pass>, rules: Rules, explain: bool });
fields!(Reduction { model: Model, summary: Summary });
fields!(Rewrite { rule: String, from: String, to: String });
fields!(Row { point: Vec<String>, answer: Result<Answer> });
fields!(RuleCheck { name: String, trials: usize, failure: Option<Error> });
fields!(Shape { modules: usize, variables: usize, commands: usize });
fields!(Simplified { start: String, result: String, chain: Vec<Rewrite> });
fields!(Solution { parameters: Vec<String>, functions: Vec<Vec<ClosedForm>>, constraints: Vec<String> });
fields!(Summary { before: Shape, after: Shape, removed_variables: Vec<String>, assumptions: Vec<String> });
fields!(Summary { locations: Vec<String>, reasons: Vec<String>, steps: Vec<String>, cut_short: bool });
fields!(Summary { passes: BTreeMap<Pass, usize>, rules: BTreeMap<String, usize> });

const _: [Kind; 3] = [Kind::Dtmc, Kind::Mdp, Kind::Ctmc];
const _: fn() -> [Strategy; 3] = || [Strategy::Auto, Strategy::Paper, Strategy::None];
const _: fn(Source) -> Strategy = Strategy::Steps;
const _: fn(Answer, Answer) -> Verdict = Verdict::Same;
const _: fn(Answer, Result<Answer>) -> Verdict = Verdict::Different;
const _: fn(Error) -> Verdict = Verdict::Skipped;
const _: fn(Result<u8>) -> std::result::Result<u8, Error> = |result| result;

const _: fn(&Model, &CheckOptions) -> Result<Answer> = pleat::check;
const _: fn(&Model, &Model, &CheckOptions) -> Result<Answer> = pleat::check_reduced;
const _: fn(&Model, &Model, &CheckOptions) -> Result<Solution> = pleat::closed_form;
const _: fn(&Model, &ReduceOptions) -> Result<Reduction> = pleat::reduce;
const _: fn(&Model) -> Result<Option<usize>> = pleat::screen;
const _: fn(&str, &[&str], &Rules) -> Result<Simplified> = pleat::simplify;
const _: fn(&Model, &Model, &Points, &CheckOptions) -> Result<Verdicts> = pleat::verify;

const _: [fn(&ClosedForm) -> String; 2] = [ClosedForm::to_latex, ClosedForm::to_python];
const _: fn(&Error) -> bool = Error::is_unsound_rule;
const _: fn(&Error) -> &str = Error::message;
const _: fn(&Source, &ReadOptions) -> Result<Model> = Model::read;
const _: [fn(&Model) -> Result<PrismText>; 2] = [Model::to_prism, Model::to_sketch];
const _: [fn(&Model) -> Result<String>; 2] = [Model::to_jani, Model::to_dot];
const _: [fn(&Model) -> Vec<&str>; 3] = [Model::open_constants, Model::used_constants, Model::property_titles];
const _: fn(&Model) -> Kind = Model::kind;
const _: fn(&Model) -> &[String] = Model::remarks;
const _: fn(&Model) -> Vec<Model> = Model::each_property;
const _: fn(&Model, &Points) -> Result<()> = Model::require_values_from;
const _: fn(&Model, Pairs) -> Result<Model> = Model::instantiate;
const _: &[Pass] = Pass::ALL;
const _: fn(Pass) -> &'static str = Pass::name;
const _: fn(&mut Points, &str) -> Result<()> = Points::add;
const _: fn(&mut Points, &Source) -> Result<()> = Points::add_file;
const _: fn(&Points) -> &[String] = Points::names;
const _: fn(&Points) -> usize = Points::count;
const _: fn(&Points, usize) -> Vec<String> = Points::get;
const _: fn(&mut Points) = Points::drop_fixed;
const _: fn(&Points) -> Vec<(String, String)> = Points::fixed;
const _: fn() -> Rules = Rules::none;
const _: fn(&mut Rules, &Source) -> Result<()> = Rules::add;
const _: fn(&Rules) -> Result<Vec<RuleCheck>> = Rules::check;
const _: fn(&Rules) -> Result<String> = Rules::to_smtlib;
const _: usize = Source::MAX_BYTES;
const _: fn(String, &'static str) -> Source = Source::new;
const _: fn(&'static str, String) -> Source = Source::new;
const _: fn(String, &[u8]) -> Result<Source> = Source::from_bytes;
const _: [fn(&Source) -> &str; 2] = [Source::name, Source::text];
const _: fn(&Source) -> bool = Source::is_jani;
const _: fn(&Value) -> f64 = Value::to_f64;
const _: fn(&Value) -> Option<bool> = Value::as_bool;

#[test]
fn passes_keep_their_names_and_their_order() {
    use Pass::*;
    let released = [
        Slice,
        Modules,
        Unfold,
        Split,
        Eliminate,
        Fuse,
        Rescale,
        Invariants,
        Decide,
        Reset,
        Merge,
        Conditional,
        Egraph,
        Product,
        Contract,
    ];
    let names = "slice modules unfold split eliminate fuse rescale invariants decide reset merge conditional egraph \
                 product contract";
    assert_eq!(released.map(Pass::name).join(" "), names);
    assert!(released.is_sorted() && released.iter().all(|pass| Pass::ALL.contains(pass)));
}

#[test]
fn a_program_reads_reduces_and_sweeps() -> Result<()> {
    let stored = |name: &str| Source::from_bytes(name, text(&format!("tests/released/b5fd687/{name}")).as_bytes());
    let mut reading = ReadOptions::default();
    reading.property_file = Some(stored("repair.props")?);
    let model = Model::read(&stored("repair.prism")?, &reading)?;
    let mut reducing = ReduceOptions::default();
    reducing.strategy = Strategy::Steps(stored("repair.steps")?);
    reducing.rules.add(&stored("own.rules")?)?;
    let Reduction { model: small, summary, .. } = pleat::reduce(&model, &reducing)?;
    assert_eq!((small.kind(), summary.removed_variables), (Kind::Ctmc, vec!["state".to_string()]));

    let (mut points, mut checking, mut found) = (Points::default(), CheckOptions::default(), Vec::new());
    points.add("N=3,wear=1/4")?;
    checking.exact = true;
    pleat::sweep([&model, &small], &points, 0..points.count(), &checking, 1, |row: Row| {
        found.extend(row.answer.unwrap().values.concat().iter().map(Value::to_string));
        ControlFlow::Continue(())
    })?;
    assert_eq!(found, ["64", "187/2"]);
    Ok(())
}
