//! Constructs that PRISM, Storm or PAYNT reads in its own way. The expected values are those that the tool gives.
//!
//! Each model in `tests/reading` states its values: in `// expect: VALUES at CONSTANTS` lines below a `// property:`
//! line, or for JANI in the member `x-expect`.

mod arrays;
mod differences;
mod jani;
mod prism;

use pleat::{Model, ReadOptions, Source};

use crate::support::{read, root, values};

/// The exact values of a model at the constants `N=1,p=2`. They must survive a reduction, and both output formats.
fn answer(model: &Model, constants: &str) -> String {
    let constants: Vec<_> = constants.split(',').filter_map(|pair| pair.split_once('=')).collect();
    let at = |model: &Model| values(&model.instantiate(&constants).unwrap(), true).unwrap();
    let reduced = pleat::reduce(model, &Default::default()).unwrap().model;
    let (prism, mut options) = (reduced.to_prism().unwrap(), ReadOptions::default());
    options.property_file = Some(Source::new("properties", &prism.properties));
    let found = at(model);
    assert_eq!(at(&Model::read(&Source::new("model", &prism.model), &options).unwrap()), found, "{}", prism.model);
    assert_eq!(at(&read(&reduced.to_jani().unwrap(), &[]).unwrap()), found, "as JANI: {}", prism.model);
    found
}

fn assert_refused(text: &str, cause: &str) {
    let error = read(text, &[]).map(drop).expect_err(text);
    assert!(error.message().contains(cause), "{cause}: {error}");
}

#[test]
fn each_model_gives_the_values_that_it_states() {
    let files = root().join("tests/reading").read_dir().unwrap().flatten().map(|entry| entry.path());
    for path in files.filter(|path| path.is_file()) {
        let text = std::fs::read_to_string(&path).unwrap();
        let stated = |key: &str| text.lines().filter_map(|line| line.strip_prefix(key)).collect::<Vec<_>>();
        let expected: Vec<String> = match serde_json::from_str::<serde_json::Value>(&text) {
            Ok(json) => serde_json::from_value(json["x-expect"].clone()).unwrap(),
            Err(_) => stated("// expect: ").into_iter().map(String::from).collect(),
        };
        assert!(!expected.is_empty(), "{}", path.display());
        let model = read(&text, &stated("// property: ")).unwrap();
        for line in &expected {
            let (values, constants) = line.split_once(" at ").unwrap_or((line, ""));
            assert_eq!(answer(&model, constants), values, "{}", path.display());
        }
    }
}
