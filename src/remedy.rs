//! Advice and sources that depend on how the library is called. A front end words them in terms of its own settings.

use std::fmt;

/// A change of settings that would get past an error. Its [`Display`](fmt::Display) form names no flag.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Give values to the open constants. The text is an example, such as `N=4,p=0.5`.
    GiveValues(String),
    /// Give a value to the constant that the error points at.
    FixConstant,
    /// Give values to some of the parameters.
    FixSomeConstants,
    /// Give values to the constants of a term, or sweep over them.
    FixConstantsOrSweep,
    /// Give the original model the values that its reduction was given.
    RepeatConstants,
    /// Open the named constant, so that its value can be replaced.
    OpenConstant(String),
    /// Declare the named variable.
    DeclareVariable(String),
    /// Put a property into the property file, or give one directly.
    GiveProperty,
    /// Give a formula in place of a property's name.
    GiveFormula,
    /// Ask for only these properties, each given by its name or its text.
    ChooseProperties(Vec<String>),
    /// Swap the model and the property file.
    SwapFiles,
    /// Allow more states.
    RaiseStateLimit,
    /// Compute in floats, which can stand for an irrational number.
    UseFloats,
    /// Use fewer threads.
    LowerThreads,
    /// Rename a rule, or leave out the built-in ones.
    RenameRule,
    /// Reduce the model again, and keep the way back for a scheduler.
    ReduceForPolicies,
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::GiveValues(example) => write!(f, "give values, such as `{example}`"),
            Self::FixConstant => write!(f, "give it a value when the model is read"),
            Self::FixSomeConstants => write!(f, "give some of them values"),
            Self::FixConstantsOrSweep => write!(f, "give its constants values, or sweep over them"),
            Self::RepeatConstants => write!(f, "if the reduction fixed it, give it the same value here"),
            Self::OpenConstant(name) => write!(f, "open `{name}` to replace its value"),
            Self::DeclareVariable(name) => write!(f, "declare it, as in `{name}:[0..N]`"),
            Self::GiveProperty => write!(f, "write one there, such as `P=? [F x=1]`, or give one directly"),
            Self::GiveFormula => write!(f, "a formula will do too, such as `P=? [F x=1]`"),
            Self::ChooseProperties(good) => write!(f, "ask for only the supported properties: {}", good.join("; ")),
            Self::SwapFiles => write!(f, "the model and the properties may have been swapped"),
            Self::RaiseStateLimit => write!(f, "raise the limit on states, or choose smaller constants"),
            Self::UseFloats => write!(f, "ask for values in floats, and not in fractions"),
            Self::LowerThreads => write!(f, "use fewer threads"),
            Self::RenameRule => write!(f, "rename it, or start without the built-in rules"),
            Self::ReduceForPolicies => write!(f, "reduce the model with this property and with `for_policies`"),
        }
    }
}

/// Text that was given directly and not in a file. An error can point into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// The value of a constant.
    Constant,
    /// A condition on the open constants.
    Assumption,
    /// A property.
    Property,
    /// The declarations of a term's variables.
    Declarations,
}

impl Setting {
    pub(crate) const ALL: [Self; 4] = [Self::Constant, Self::Assumption, Self::Property, Self::Declarations];

    /// What stands for the name of a file in an error that points into this text.
    pub fn source_name(self) -> &'static str {
        match self {
            Self::Constant => "<constant>",
            Self::Assumption => "<assumption>",
            Self::Property => "<property>",
            Self::Declarations => "<declarations>",
        }
    }
}
