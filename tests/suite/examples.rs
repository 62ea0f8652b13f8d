//! The reductions of the models in `examples`, as snapshots and by their values.

use pleat::{Model, ReadOptions, ReduceOptions, Source, Strategy};

use crate::support::{snapshot, text, verified};

fn example(file: &str) -> Model {
    let mut options = ReadOptions::default();
    let properties = file.strip_suffix(".prism").or(file.strip_suffix(".templ"));
    options.property_file = properties.map(|stem| Source::new("properties", text(&format!("examples/{stem}.props"))));
    Model::read(&Source::new(file, text(&format!("examples/{file}"))), &options).unwrap()
}

#[test]
fn default_strategy() {
    for file in
        ["ballot.jani", "coin_game.prism", "courier.prism", "repair.prism", "upload.prism", "patrol/sketch.templ"]
    {
        let original = example(file);
        let reduced = pleat::reduce(&original, &ReduceOptions::default()).unwrap().model;
        snapshot(&format!("example_{}", file.split(['.', '/']).next().unwrap()), &verified(&original, &reduced));
    }
}

#[test]
fn the_coin_game_comes_out_as_in_the_paper() {
    let mut options = ReduceOptions::default();
    options.strategy = Strategy::Paper;
    let original = example("coin_game.prism");
    let text = |model: &Model| verified(model, &pleat::reduce(model, &options).unwrap().model);
    assert!(
        text(&original)
            .contains("[] x>0 & x<N -> (1-p)*(p+1) : (x'=x-1) + p*p : (x'=x+2);\n  [] x=0 | x>=N -> true;\nendmodule")
    );
    assert!(text(&original.instantiate(&[("p", "1/2")]).unwrap()).contains("3/4 : (x'=x-1) + 1/4 : (x'=x+2);"));
}

#[test]
fn jani_and_dot_output() {
    let reduced = pleat::reduce(&example("courier.prism"), &ReduceOptions::default()).unwrap().model;
    snapshot("example_courier_jani", &reduced.to_jani().unwrap());
    snapshot("example_courier_dot", &reduced.to_dot().unwrap());
}
