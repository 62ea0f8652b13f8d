//! Words the library's errors in terms of the package's arguments.

use pleat::{Error, Remedy, Setting};
use pyo3::prelude::*;

mod raised {
    pyo3::import_exception!(pleat._errors, Error);
}

pub fn exception(error: Error) -> PyErr {
    let place = error.position().map(|at| (source(&at.file).to_string(), at.line, at.column));
    raised::Error::new_err((describe(&error), error.message().to_string(), place))
}

/// The whole message, without the word that a traceback already supplies.
pub fn describe(error: &Error) -> String {
    let text = error.render(argument, hint);
    text.strip_prefix("error: ").unwrap_or(&text).into()
}

fn source(name: &str) -> &str {
    let settings = [Setting::Constant, Setting::Assumption, Setting::Property, Setting::Declarations];
    settings.into_iter().find(|setting| setting.source_name() == name).map_or(name, |setting| argument(setting))
}

fn argument(setting: Setting) -> &'static str {
    match setting {
        Setting::Constant => "<constants>",
        Setting::Assumption => "<assume>",
        Setting::Property => "<properties>",
        Setting::Declarations => "<variables>",
        other => other.source_name(),
    }
}

fn hint(remedy: &Remedy) -> String {
    match remedy {
        Remedy::GiveValues(example) => {
            let pairs = example.split(',').filter_map(|pair| pair.split_once('='));
            let pairs: Vec<String> =
                pairs.map(|(name, value)| format!("{name:?}: {}", value.replace("true", "True"))).collect();
            format!("give values, as in {{{}}}", pairs.join(", "))
        }
        Remedy::FixConstant => "give it a value in `constants` when the model is loaded".into(),
        Remedy::FixConstantsOrSweep => "give its constants values, or use `pleat.sweep`".into(),
        Remedy::OpenConstant(name) => format!("load the model with open=[{name:?}] to replace its value"),
        Remedy::ChooseProperties(good) => format!("to take only the supported ones, give properties={good:?}"),
        Remedy::RaiseStateLimit => "raise `max_states`, or choose smaller constants".into(),
        Remedy::UseFloats => "without exact=True, `check` and `sweep` answer in floats".into(),
        Remedy::DeclareVariable(name) => format!("declare it, as in variables=[\"{name}:[0..N]\"]"),
        Remedy::LowerThreads => "lower `jobs`".into(),
        other => other.to_string(),
    }
}
