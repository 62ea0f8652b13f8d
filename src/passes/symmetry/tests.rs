use crate::{CheckOptions, Model, Pass, ReadOptions, ReduceOptions, Refusal, Session, Source, Step};

/// Three copies of a process with the variable `a`, whose commands may read the other two as `b` and `c`.
fn copies(head: &str, body: &str, property: &str) -> Model {
    let text = format!(
        "{head} module one {body} endmodule
        module two = one [a=b, b=c, c=a] endmodule
        module three = one [a=c, b=a, c=b] endmodule"
    );
    let mut options = ReadOptions::default();
    options.properties.push(property.into());
    Model::read(&Source::new("model.prism", text), &options).unwrap()
}

/// The states after the step, with `N=2`. The value must be the input's.
fn states(model: &Model, step: Step) -> Result<usize, Refusal> {
    let mut session = Session::new(model, &ReduceOptions::default()).unwrap();
    session.take(&step).unwrap()?;
    let answer = |model: &Model| {
        let constants: Vec<_> = model.constants.iter().map(|_| ("N", "2")).collect();
        let options = CheckOptions { exact: true, ..CheckOptions::default() };
        crate::check(&model.instantiate(&constants).unwrap(), &options).unwrap()
    };
    let (before, after) = (answer(model), answer(&session.result().unwrap().model));
    assert_eq!(before.values[0][0].to_string(), after.values[0][0].to_string());
    Ok(after.states)
}

fn count() -> Step {
    Step::new(Pass::Symmetry)
}

const CLIMB: &str = "a : [0..2]; [] a<2 -> 0.5 : (a'=a+1) + 0.5 : (a'=0);";

#[test]
fn both_steps_leave_one_state_for_each_multiset() {
    for (kind, property) in [("dtmc", "T=? [F a+b+c=6]"), ("mdp", "Tmax=? [F a+b+c=6]"), ("ctmc", "T=? [F a+b+c=6]")] {
        let model = copies(kind, CLIMB, property);
        assert_eq!([count(), Step::sort()].map(|step| states(&model, step)), [Ok(10), Ok(10)], "{kind}");
    }
}

#[test]
fn a_process_that_a_property_singles_out_stays() {
    assert_eq!(states(&copies("dtmc", CLIMB, "T=? [F a=1 & b+c=4]"), count()), Ok(3 * 6));
    let all_apart = copies("dtmc", CLIMB, "P=? [F a=0 & b=1 & c=2]");
    assert_eq!([count(), Step::sort()].map(|step| states(&all_apart, step)), [Err(Refusal::NoSymmetry); 2]);
}

#[test]
fn a_ring_is_neither_counted_nor_sorted() {
    let ring = copies("dtmc", "a : [0..2]; [] a<2 & a<=b -> (a'=a+1);", "T=? [F a+b+c=6]");
    assert_eq!([count(), Step::sort()].map(|step| states(&ring, step)), [Err(Refusal::NoSymmetry); 2]);
}

#[test]
fn many_local_states_are_sorted_and_not_counted() {
    let open = copies("dtmc const int N;", "a : [0..N]; [] a<N -> (a'=a+1);", "T=? [F a+b+c=3*N]");
    assert_eq!([count(), Step::sort()].map(|step| states(&open, step)), [Err(Refusal::TooLarge), Ok(10)]);
    let jumping = copies("dtmc const int N;", "a : [0..N]; [] a=0 -> (a'=N);", "T=? [F a+b+c=3*N]");
    assert_eq!([count(), Step::sort()].map(|step| states(&jumping, step)), [Err(Refusal::OpenRange), Ok(4)]);
}

#[test]
fn several_initial_states_are_not_joined() {
    let model = copies("dtmc init a+b+c<=1 endinit", CLIMB, "T=? [F a+b+c=6]");
    assert_eq!([count(), Step::sort()].map(|step| states(&model, step)), [Err(Refusal::OpenStart); 2]);
}

#[test]
fn a_value_that_may_be_undefined_is_not_compared() {
    let model = copies("dtmc global g : [0..1] init 1;", "a : [0..2]; [] a=0 -> (a'=floor(2/g));", "T=? [F a+b+c=6]");
    assert_eq!([count(), Step::sort()].map(|step| states(&model, step)), [Err(Refusal::MayBeUndefined); 2]);
}

#[test]
fn a_listener_that_compares_the_others_is_not_counted() {
    let model = copies("dtmc", "a : [0..2]; [tick] true -> 0.5 : (a'=min(b*c+1,2)) + 0.5 : true;", "T=? [F a+b+c=6]");
    assert!(states(&model, Step::sort()).is_ok_and(|states| states <= 10));
    assert_eq!(states(&model, count()), Err(Refusal::NotCountable));
}
