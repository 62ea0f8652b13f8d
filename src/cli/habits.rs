//! Takes a command line as users of PRISM and Storm type it, or says what pleat has in the place of a flag.

use std::ffi::OsString;
use std::path::Path;

use super::{Failure, Outcome};

/// Other tools' flags that mean the same as one of pleat's. Without a name, the flag's value is an operand here.
const SYNONYMS: [(&str, Option<&str>); 8] = [
    ("pf", Some("prop")),
    ("pctl", Some("prop")),
    ("csl", Some("prop")),
    ("property", Some("prop")),
    ("janiproperty", Some("prop")),
    ("prism", None),
    ("jani", None),
    ("prismcompat", None),
];

/// Other tools' flags that have no equal, with what to do instead.
const ADVICE: [(&str, &str); 5] = [
    (
        "param parametric",
        "a constant without a value is a parameter already, and `--open NAME` frees one that has a value\n\
         `pleat solve` gives the answer as a function of the parameters",
    ),
    ("exportresults exportresult", "`pleat sweep -o FILE.csv` writes a table, and `pleat check --json` prints JSON"),
    (
        "exportmodel exporttrans exportbuild exportprism exportjani",
        "use `pleat reduce -o FILE`, with the extension .prism, .jani, .drn or .tra",
    ),
    ("explicit ex sparse hybrid mtbdd engine", "leave it out: pleat has one engine"),
    ("bisimulation bisim", "leave it out: the default strategy minimises where that pays"),
];

/// The arguments in pleat's own spelling. A long flag may have one dash, as in PRISM.
pub fn translate(root: &clap::Command, arguments: Vec<OsString>) -> Outcome<Vec<OsString>> {
    let Some(first) = arguments.get(1) else { return Ok(arguments) };
    let Some(command) = root.find_subcommand(first) else { return without_command(arguments) };
    if !command.get_arguments().any(|argument| argument.get_id() == "model") {
        return Ok(arguments);
    }
    let has = |name: &str| {
        let mut flags = command.get_arguments().flat_map(|flag| flag.get_long_and_visible_aliases()).flatten();
        name == "help"
            || root.get_arguments().any(|flag| flag.get_long() == Some(name))
            || flags.any(|flag| flag == name)
    };
    let end = arguments.iter().position(|argument| argument == "--").unwrap_or(arguments.len());
    let mut translated = Vec::new();
    for argument in &arguments[..end] {
        let Some(flag) = argument.to_str().filter(|text| text.starts_with('-')) else {
            translated.push(argument.clone());
            continue;
        };
        let word = flag.trim_start_matches('-');
        let (name, value) = word.split_at(word.find('=').unwrap_or(word.len()));
        if has(name) {
            translated.push(format!("--{word}").into());
        } else if let Some((_, ours)) = SYNONYMS.iter().find(|(theirs, _)| *theirs == name) {
            let operand = || value.strip_prefix('=').map(String::from);
            translated.extend(ours.map(|ours| format!("--{ours}{value}")).or_else(operand).map(OsString::from));
        } else if let Some((_, help)) = ADVICE.iter().find(|(names, _)| names.split(' ').any(|other| other == name)) {
            return Err(Failure::usage(format!("pleat has no flag `{flag}`"), help));
        } else if name.len() > 2 && !flag.starts_with("--") && !flag.starts_with("-o") && !flag.starts_with("-j") {
            // The parser would complain of the first letter alone, and could not suggest a flag that is spelt alike.
            translated.push(format!("-{flag}").into());
        } else {
            translated.push(argument.clone());
        }
    }
    translated.extend_from_slice(&arguments[end..]);
    Ok(translated)
}

/// PRISM and Storm have no commands, so their users may start with the model.
fn without_command(mut arguments: Vec<OsString>) -> Outcome<Vec<OsString>> {
    let first = arguments[1].to_string_lossy().into_owned();
    if matches!(first.as_str(), "-help" | "-version") {
        arguments[1] = format!("-{first}").into();
    } else if matches!(first.as_str(), "--prism" | "--jani") || (first != "help" && Path::new(&first).is_file()) {
        let help = format!(
            "`pleat check {first} ...` answers the properties, and `pleat reduce {first} ...` shrinks the model"
        );
        return Err(Failure::usage("a command must come first", &help));
    }
    Ok(arguments)
}
