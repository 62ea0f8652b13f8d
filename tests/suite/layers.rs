//! The shape of `src/`: each folder uses only those below it, and no files import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// From the top down, as in `docs/architecture.md`. `cli` is a crate of its own, so the compiler keeps it on top.
const LAYERS: &str = "synth pipeline strategy session passes family analysis space dataflow graph sparse formats model rewrite \
     circuit solver syntax term algebra stack progress error remedy";

type Module = Vec<String>;

/// Each module's text, without comments and tests.
fn modules(folder: &Path, module: &Module, found: &mut BTreeMap<Module, String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let inner: Module =
            module.iter().cloned().chain((name != "mod" && name != "lib").then(|| name.into())).collect();
        if matches!(name, "main" | "tests") {
            continue;
        } else if path.is_dir() {
            modules(&path, &inner, found);
        } else {
            let text = std::fs::read_to_string(&path).unwrap();
            let lines = text.lines().take_while(|line| !matches!(*line, "mod tests {" | "#[test]"));
            found.insert(inner, lines.map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join("\n"));
        }
    }
}

/// The paths that the text starts with, such as `a::b` and `a::c` for `a::{b, c}`, and the rest of the text.
fn tree<'a>(text: &'a str, prefix: &Module, paths: &mut Vec<Module>) -> &'a str {
    let text = text.trim_start();
    if let Some(mut rest) = text.strip_prefix('{') {
        loop {
            rest = tree(rest, prefix, paths);
            let (before, after) = rest.split_at(rest.find([',', '}']).unwrap() + 1);
            rest = after;
            if before.ends_with('}') {
                return rest;
            }
        }
    }
    let (word, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
    let path: Module = prefix.iter().cloned().chain([word.into()]).collect();
    match rest.strip_prefix("::") {
        Some(rest) => tree(rest, &path, paths),
        None => {
            paths.push(path);
            rest
        }
    }
}

/// The paths after each `use`, and those elsewhere that start with `crate` or `super`.
fn paths(text: &str) -> Vec<Module> {
    let mut paths = Vec::new();
    let used = text.match_indices("use ").map(|(at, _)| at + 4);
    let spelt = text.match_indices("crate::").chain(text.match_indices("super::")).map(|(at, _)| at);
    for at in used.chain(spelt).filter(|at| !text[..*at].ends_with("::")) {
        tree(&text[at..], &Vec::new(), &mut paths);
    }
    paths
}

/// The module that defines what `path` names in `from`, after following re-exports.
fn resolve(all: &BTreeMap<Module, String>, from: &Module, path: &[String]) -> Module {
    let mut here = from.clone();
    for segment in path {
        let child: Module = here.iter().chain([segment]).cloned().collect();
        match segment.as_str() {
            "crate" => here.truncate(usize::from(from.first().is_some_and(|top| top == "cli"))),
            "super" => drop(here.pop()),
            _ if all.contains_key(&child) => here = child,
            _ if here == *from => break,
            _ => {
                let source = paths(&all[&here]).into_iter().find(|path| path.len() > 1 && path.last() == Some(segment));
                return source.map_or(here.clone(), |source| resolve(all, &here, &source));
            }
        }
    }
    here
}

fn imports() -> BTreeMap<Module, BTreeSet<Module>> {
    let mut all = BTreeMap::new();
    modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Vec::new(), &mut all);
    let targets = |from: &Module, text: &str| {
        paths(text).iter().map(|path| resolve(&all, from, path)).filter(|to| to != from && !to.is_empty()).collect()
    };
    all.iter().filter(|(from, _)| !from.is_empty()).map(|(from, text)| (from.clone(), targets(from, text))).collect()
}

#[test]
fn each_folder_uses_only_those_below_it() {
    let depth = |module: &Module| {
        let depth = LAYERS.split_whitespace().position(|layer| layer == module[0]);
        depth.unwrap_or_else(|| panic!("{} needs a place among the layers", module[0]))
    };
    let imports = imports();
    let pairs = imports.iter().flat_map(|(from, targets)| targets.iter().map(move |to| (from, to)));
    let upward: Vec<_> = pairs.filter(|(from, to)| from[0] != "cli" && depth(to) < depth(from)).collect();
    assert!(upward.is_empty(), "{upward:?}");
    let named = |path: &str| -> Module { path.split("::").map(String::from).collect() };
    assert!(imports[&named("passes::merge")].contains(&named("graph::context")), "re-exports are not followed");
}

/// A `mod.rs` and the files in its folder may use each other, so imports of a parent do not count.
#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut left = imports();
    left.iter_mut().for_each(|(from, targets)| targets.retain(|to| !from.starts_with(to)));
    loop {
        let before = left.clone();
        let is_imported = |file: &Module| before.values().any(|targets| targets.contains(file));
        left.retain(|file, targets| is_imported(file) && targets.iter().any(|to| before.contains_key(to)));
        if left.len() == before.len() {
            break;
        }
    }
    assert!(left.is_empty(), "these lie on or between circles: {:?}", left.keys().collect::<Vec<_>>());
}
