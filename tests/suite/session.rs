//! The library as a researcher uses it: inspecting a model, taking typed steps, and watching or cancelling the work.

use std::sync::{Arc, Mutex, OnceLock};

use pleat::{
    Model, Monitor, Pass, Progress, ReadOptions, ReduceOptions, Remedy, Session, Source, Stage, Step, Strategy,
};

fn read(text: &str, property: &str) -> pleat::Result<Model> {
    let mut reading = ReadOptions::default();
    reading.properties.push(property.into());
    Model::read(&Source::new("m.prism", text), &reading)
}

fn upload() -> Model {
    read(include_str!("../../examples/upload.prism"), "P=? [F c=5]").unwrap()
}

fn walk() -> Model {
    let text = "dtmc const int N; module m s:[0..3]; x:[0..N] init 1;
        [go] s<2 -> 0.5:(s'=s+1)&(x'=0) + 0.5:(s'=3); endmodule module n [go] true -> true; endmodule";
    read(text, "P=? [F s=2]").unwrap()
}

#[test]
fn a_model_lists_its_variables_and_commands() {
    let (variables, modules) = (walk().variables(), walk().modules());
    let x = &variables[1];
    assert_eq!(format!("{} {:?} {:?} {:?}", x.name, x.low, x.high, x.initial), "x Some(0) Some(N) Some(1)");
    let command = &modules[0].commands[0];
    assert_eq!((modules.len(), command.actions.clone()), (2, Some(vec!["go".to_string()])));
    assert!(command.guard.mentions(&variables[0]) && !command.guard.mentions(x));
    assert_eq!(format!("{:?}", command.branches[1].assignments), r#"[("s", 3)]"#);
}

#[test]
fn typed_steps_replay_as_a_script_and_can_be_undone() {
    let (model, mut options) = (walk(), ReduceOptions::default());
    let mut session = Session::new(&model, &options).unwrap();
    let start = session.checkpoint();
    assert_eq!(session.take(&Step::new(Pass::Unfold).on(&model.variables()[..1])).unwrap(), Ok(1));
    let goals: Vec<_> = session.locations().iter().map(|location| location.goals[0].as_bool().unwrap()).collect();
    assert_eq!((session.stage(), goals), (Stage::Flat, vec![false, false, false, true]));
    assert_eq!(session.take(&Step::new(Pass::Eliminate).at_all(&session.condition("s=1").unwrap())).unwrap(), Ok(1));
    assert!(session.run(&Strategy::Auto).is_err());

    let typed = session.result().unwrap();
    assert_eq!(typed.summary.steps, ["flatten", "unfold s", "eliminate [1]"]);
    options.strategy = Strategy::Steps(Source::new("steps", typed.summary.steps.join(";")));
    assert_eq!(pleat::reduce(&model, &options).unwrap().model.to_jani().unwrap(), typed.model.to_jani().unwrap());

    session.restore(&start).unwrap();
    assert_eq!((session.stage(), session.steps().count()), (Stage::Network, 0));
}

#[test]
fn what_belongs_to_another_model_is_an_error() {
    let mut session = Session::new(&walk(), &ReduceOptions::default()).unwrap();
    let error = session.take(&Step::new(Pass::Unfold).on(&upload().variables())).unwrap_err();
    assert!(error.message().ends_with("belongs to another model"), "{error}");
    let number = walk().variables()[0].high.clone().unwrap();
    assert_eq!(session.take(&Step::new(Pass::Split).by(&number)).unwrap_err().message(), "3 is no condition");
    assert!(session.condition("s=1 s").is_err());
    assert!(session.restore(&Session::new(&walk(), &ReduceOptions::default()).unwrap().checkpoint()).is_err());
}

#[test]
fn a_reduction_reports_progress_and_stops_when_cancelled() {
    let run = |cancel_at: usize| {
        let (heard, switch) = (Arc::new(Mutex::new(Vec::new())), Arc::new(OnceLock::<Monitor>::new()));
        let mut options = ReduceOptions::default();
        let (log, own) = (heard.clone(), switch.clone());
        options.monitor = Monitor::new(move |progress| {
            let mut log = log.lock().unwrap();
            log.push(progress);
            if log.len() == cancel_at {
                own.get().unwrap().cancel();
            }
        });
        switch.set(options.monitor.clone()).unwrap();
        let result = pleat::reduce(&upload(), &options);
        (result, heard.lock().unwrap().clone())
    };
    let (finished, all) = run(usize::MAX);
    assert!(finished.is_ok() && matches!(all.last(), Some(Progress::Reducing { work: 1.., budget: Some(_) })));
    let (cancelled, some) = run(5);
    assert!(cancelled.unwrap_err().is_cancelled() && some.len() < all.len());
}

#[test]
fn rejected_candidates_have_reasons_and_are_not_the_result() {
    let summary = pleat::reduce(&upload(), &ReduceOptions::default()).unwrap().summary;
    assert!(summary.rejected.iter().any(|candidate| candidate.reason.contains("cost")), "{:?}", summary.rejected);
    assert!(summary.rejected.iter().all(|candidate| candidate.steps != summary.steps));
}

#[test]
fn errors_name_no_flag() {
    let mut options = ReduceOptions::default();
    options.strategy = Strategy::Steps(Source::new("steps", "unfold N"));
    let error = pleat::reduce(&walk(), &options).unwrap_err();
    assert_eq!(error.remedy(), Some(&Remedy::FixConstant));
    let unknown = read("dtmc module m s:[0..1]; endmodule", "goal").unwrap_err();
    let malformed = read("dtmc module m s:[0..1]; endmodule", "P=? [F t=1]").unwrap_err();
    for text in [error, unknown, malformed].map(|error| error.to_string()) {
        assert!(!text.replace("-->", "").contains("--"), "{text}");
    }
}
