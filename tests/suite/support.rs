//! What several tests need: reading, snapshots, and a scratch folder in which to run the command.

use std::path::{Path, PathBuf};
use std::process::Command;

use pleat::{CheckOptions, Model, Points, ReadOptions, Source, Verdict};

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn text(path: &str) -> String {
    std::fs::read_to_string(root().join(path)).unwrap().replace('\r', "")
}

pub fn read(text: &str, properties: &[&str]) -> pleat::Result<Model> {
    let mut options = ReadOptions::default();
    options.properties = properties.iter().map(ToString::to_string).collect();
    Model::read(&Source::new("model", text), &options)
}

/// The values of all properties, separated by `; `.
pub fn values(model: &Model, exact: bool) -> pleat::Result<String> {
    let mut options = CheckOptions::default();
    options.exact = exact;
    let spell = |values: &Vec<pleat::Value>| values.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
    Ok(pleat::check(model, &options)?.results.iter().map(spell).collect::<Vec<_>>().join("; "))
}

pub fn snapshot(name: &str, content: &str) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(root().join("snapshots"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(name, content));
}

/// Checks that the reduction has the original's values, also when written and read again in each format.
/// Returns its text, with the values at the largest instantiation.
pub fn verified(original: &Model, reduced: &Model) -> String {
    let prism = reduced.to_prism().unwrap();
    let mut options = ReadOptions::default();
    options.property_file = Some(Source::new("properties", &prism.properties));
    let reread = [Model::read(&Source::new("model", &prism.model), &options), read(&reduced.to_jani().unwrap(), &[])];
    let mut last = String::new();
    for other in reread {
        let mut same = Vec::new();
        for (point, verdict) in
            pleat::verify(original, &other.unwrap(), &Points::default(), &CheckOptions::default()).unwrap()
        {
            match verdict {
                Verdict::Same(before, after) => same.push((point, before, after)),
                Verdict::Skipped(_) => {}
                different => panic!("at {point}: {different:?}"),
            }
        }
        assert!(same.iter().all(|(_, before, after)| after.states <= before.states));
        let (point, before, after) =
            same.iter().rev().max_by_key(|(_, before, _)| before.transitions).expect("no instantiation is valid");
        let values: Vec<String> = after.values.iter().flatten().map(ToString::to_string).collect();
        last = format!("at [{point}]: {} from {} states, not {}", values.join("; "), after.states, before.states);
    }
    format!("{}\n{}\n{last}\n", prism.model, prism.properties)
}

/// A scratch folder that holds a copy of the examples.
pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for place in ["examples", "examples/patrol", "examples/rules", "examples/rules/snapshots"] {
            std::fs::create_dir(folder.path(place)).unwrap();
            for entry in root().join(place).read_dir().unwrap().flatten().filter(|entry| entry.path().is_file()) {
                std::fs::copy(entry.path(), folder.path(place).join(entry.file_name())).unwrap();
            }
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names of what has been written.
    pub fn names(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap().flatten();
        let mut names: Vec<String> =
            entries.map(|entry| entry.file_name().to_string_lossy().into()).filter(|name| name != "examples").collect();
        names.sort();
        names
    }

    /// The command with the arguments of `line`, which are split at spaces outside single quotes.
    pub fn command(&self, line: &str) -> Command {
        let words = line
            .split('\'')
            .enumerate()
            .flat_map(|(at, part)| if at % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        let mut command = Command::new(env!("CARGO_BIN_EXE_pleat"));
        command.args(words).current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Run {
        let output = self.command(line).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Run { status: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }

    /// The standard output of a run that must succeed.
    pub fn ok(&self, line: &str) -> String {
        let run = self.run(line);
        assert_eq!(run.status, Some(0), "{line}\n{}", run.err);
        run.out
    }
}
