//! Each file in `tests/cases` is a model whose comments say what to do with it:
//!
//! ```text
//! // property: P=? [F s=2]
//! // expect: 1/9 at p=1/3,N=2
//! // steps: unfold s; eliminate s=1
//! // assume: p<1
//! // rule: ...
//! ```
//!
//! An `expect` line has one value for each property, with `;` between them. `about` before them allows a relative error
//! of 1e-9, for fractions too long to write down. A JANI file has such lines in its description, without the `//`.
//!
//! The expected values must hold in the input and in both outputs. The reduction, or the refusal of a step, is a
//! snapshot.

use num_rational::BigRational;
use num_traits::ToPrimitive;
use pleat::{Model, ReadOptions, ReduceOptions, Source, Strategy};

use crate::oracle;
use crate::support::{read, root, snapshot, text, values, verified};

const MAX_STATES: usize = 1_000;

#[test]
fn cases() {
    let mut names: Vec<String> = root()
        .join("tests/cases")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    assert!(!names.is_empty());
    for name in names {
        let case = Case { content: text(&format!("tests/cases/{name}")), name };
        snapshot(&format!("case_{}", case.name.split('.').next().unwrap()), &case.run());
    }
}

struct Case {
    name: String,
    content: String,
}

impl Case {
    fn is_jani(&self) -> bool {
        self.name.ends_with(".jani")
    }

    fn directives(&self, key: &str) -> Vec<String> {
        let (text, lead) = if self.is_jani() {
            let json: serde_json::Value = serde_json::from_str(&self.content).unwrap();
            (json["metadata"]["description"].as_str().unwrap_or_default().to_string(), format!("{key}:"))
        } else {
            (self.content.clone(), format!("// {key}:"))
        };
        text.lines().filter_map(|line| Some(line.strip_prefix(&lead)?.trim().into())).collect()
    }

    /// Checks the values, and returns the text of the snapshot.
    fn run(&self) -> String {
        let (mut reading, mut options) = (ReadOptions::default(), ReduceOptions::default());
        (reading.properties, reading.assumptions) = (self.directives("property"), self.directives("assume"));
        assert!(self.is_jani() || !reading.properties.is_empty(), "{} needs a line `// property: ...`", self.name);
        assert!(!self.directives("expect").is_empty(), "{} needs a line `// expect: ...`", self.name);
        if !self.directives("steps").is_empty() {
            options.strategy = Strategy::Steps(Source::new("steps", self.directives("steps").join("; ")));
        }
        options.rules.add(&Source::new("rules", self.directives("rule").join("\n"))).unwrap();
        let original = Model::read(&Source::new(&self.name, &self.content), &reading).unwrap();
        self.expect_of_model("the input", &original);
        // The oracle reads neither JANI nor a `system` block.
        if !self.is_jani() && !self.content.contains("endsystem") {
            self.expect_of_text("the input", &self.content, &(reading.properties.join(";\n") + ";"));
        }
        match pleat::reduce(&original, &options) {
            Ok(reduction) => {
                self.expect_of_outputs(&reduction.model);
                let rules: String = reduction.summary.rules.keys().map(|rule| format!("rule: {rule}\n")).collect();
                verified(&original, &reduction.model) + &rules
            }
            Err(refusal) => refusal.to_string(),
        }
    }

    fn expect_of_outputs(&self, reduced: &Model) {
        let prism = reduced.to_prism().unwrap();
        self.expect_of_text("the PRISM output", &prism.model, &prism.properties);
        let mut reading = ReadOptions::default();
        reading.property_file = Some(Source::new("properties", &prism.properties));
        self.expect_of_model("the PRISM output", &Model::read(&Source::new("model", &prism.model), &reading).unwrap());
        self.expect_of_model("the JANI output", &read(&reduced.to_jani().unwrap(), &[]).unwrap());
    }

    fn expect_of_model(&self, what: &str, model: &Model) {
        self.expect(&format!("the checker on {what}"), |point| {
            model.instantiate(point).and_then(|model| values(&model, true)).unwrap_or_else(|error| error.to_string())
        });
    }

    fn expect_of_text(&self, what: &str, model: &str, properties: &str) {
        self.expect(&format!("the oracle on {what}"), |point| {
            match oracle::answer(model, properties, point, MAX_STATES) {
                Ok(answer) => answer.results.iter().map(|values| values.join(", ")).collect::<Vec<_>>().join("; "),
                Err(refusal) => format!("{refusal:?}"),
            }
        });
    }

    /// Compares each `expect` line with what `judge` finds at its point.
    fn expect(&self, who: &str, judge: impl Fn(&[(&str, &str)]) -> String) {
        for line in self.directives("expect") {
            let (expected, point) = line.split_once(" at ").unwrap_or((&line, ""));
            let pairs = point.split(',').filter(|pair| !pair.is_empty());
            let found = judge(&Vec::from_iter(pairs.map(|pair| pair.trim().split_once('=').unwrap())));
            let is_right =
                expected.strip_prefix("about ").map_or(found == expected, |rounded| is_about(&found, rounded));
            assert!(is_right, "{}: expected {line}, but {who} finds {found}", self.name);
        }
    }
}

fn is_about(fractions: &str, decimals: &str) -> bool {
    let is_near = |(fraction, decimal): (&str, &str)| {
        let (found, expected) = (fraction.parse::<BigRational>().ok(), decimal.parse::<f64>().unwrap());
        found.and_then(|found| found.to_f64()).is_some_and(|found| (found - expected).abs() <= 1e-9 * expected)
    };
    fractions.split("; ").count() == decimals.split("; ").count()
        && fractions.split("; ").zip(decimals.split("; ")).all(is_near)
}
