//! Words the library's errors in terms of the command's flags.

use pleat::{Error, Remedy, Setting};

/// The whole message for the user.
pub fn describe(error: &Error) -> String {
    error.render(flag, hint)
}

fn flag(setting: Setting) -> &'static str {
    match setting {
        Setting::Constant => "--const",
        Setting::Assumption => "--assume",
        Setting::Property => "--prop",
        Setting::Declarations => "--var",
        other => other.source_name(),
    }
}

fn hint(remedy: &Remedy) -> String {
    match remedy {
        Remedy::GiveValues(example) => format!("give values, as in `--const {example}`"),
        Remedy::FixConstant => "fix it with --const".into(),
        Remedy::FixSomeConstants => "fix some with --const".into(),
        Remedy::FixConstantsOrSweep => "fix its constants with --const, or use `pleat sweep`".into(),
        Remedy::RepeatConstants => "if the reduction fixed it, give the same --const here".into(),
        Remedy::OpenConstant(name) => format!("add `--open {name}` to replace its value"),
        Remedy::DeclareVariable(name) => format!("declare it, as in --var '{name}:[0..N]'"),
        Remedy::GiveProperty => "write one there, such as `P=? [F x=1]`, or give one with --prop".into(),
        Remedy::GiveFormula => "--prop also takes a formula, such as 'P=? [F x=1]'".into(),
        Remedy::ChooseProperties(good) => {
            let flags: Vec<String> = good.iter().map(|text| format!("--prop {}", shell_word(text))).collect();
            format!("to take only the supported properties, add: {}", flags.join(" "))
        }
        Remedy::SwapFiles => "give the model first, and the properties after --props".into(),
        Remedy::RaiseStateLimit => "raise --max-states, or choose smaller constants".into(),
        Remedy::UseFloats => "drop --exact: without it, `check` and `sweep` answer in floats".into(),
        Remedy::LowerThreads => "lower --jobs".into(),
        Remedy::RenameRule => "rename it; to replace the built-in rules, add --no-default-rules".into(),
        Remedy::ReduceForPolicies => "make it by `pleat reduce --for-policies`, with this property".into(),
        other => other.to_string(),
    }
}

fn shell_word(text: &str) -> String {
    let is_plain = !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_plain { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
