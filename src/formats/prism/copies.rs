//! Module renaming: finds the text of each module, and the names that a copy replaces in it.

use indexmap::IndexMap;

use super::parse::{Body, File, ModuleDefinition};
use crate::Result;
use crate::formats::scope::{Renaming, declared_twice};
use crate::syntax::{Span, choices, limits};

/// A module as it runs.
pub struct Instance<'a> {
    pub name: Span<'a>,
    pub body: &'a Body<'a>,
    pub renaming: Renaming<'a>,
}

impl<'a> Instance<'a> {
    pub fn renamed(&self, name: &'a str) -> &'a str {
        self.renaming.get(name).copied().unwrap_or(name)
    }

    /// A copy of this module, which may be a copy itself.
    fn copy(&self, name: Span<'a>, pairs: &[(Span<'a>, Span<'a>)]) -> Result<Self> {
        let mut own = Renaming::default();
        if let Some((old, _)) = pairs.iter().find(|(old, new)| own.insert(old.text(), new.text()).is_some()) {
            return Err(old.error(format!("`{}` is renamed twice", old.text())).help("keep one of its new names"));
        }
        let mut variables = self.body.variables.iter().map(|(name, _)| self.renamed(name.text()));
        if let Some(kept) = variables.find(|name| !own.contains_key(name)) {
            let message = format!("the copy does not rename the variable `{kept}`");
            return Err(name.error(message).help("give each variable of the original a new name"));
        }
        let mut renaming = own.clone();
        renaming.extend(self.renaming.iter().map(|(old, new)| (*old, *own.get(new).unwrap_or(new))));
        Ok(Self { name, body: self.body, renaming })
    }
}

/// All modules, in the order of the file. As in PRISM, a copy may be copied again further down.
pub fn instances<'a>(file: &'a File<'a>) -> Result<Vec<Instance<'a>>> {
    let mut by_name = IndexMap::new();
    for module in &file.modules {
        if by_name.insert(module.name.text(), &module.definition).is_some() {
            return Err(declared_twice(module.name.text(), module.name));
        }
    }
    let (mut instances, mut names) = (Vec::<Instance>::new(), 0);
    for module in &file.modules {
        let original = |body| Instance { name: module.name, body, renaming: Renaming::default() };
        let instance = match &module.definition {
            ModuleDefinition::Own(body) => original(body),
            ModuleDefinition::Copy { base, pairs } => match by_name.get_full(base.text()) {
                Some((_, _, ModuleDefinition::Own(body))) => original(body).copy(module.name, pairs)?,
                Some((index, ..)) if index < instances.len() => instances[index].copy(module.name, pairs)?,
                Some(_) => {
                    let help = "declare it before the module that copies it";
                    return Err(base.error("this module is a copy that is not declared yet").help(help));
                }
                None => {
                    let help = choices(base.text(), "modules", by_name.keys().copied());
                    return Err(base.error(format!("unknown module `{}`", base.text())).help(help));
                }
            },
        };
        names += instance.renaming.len();
        if names > limits::COPIES {
            let message = format!("copies of modules replace more than {} names", limits::COPIES);
            return Err(module.name.error(message).help("copy the original, and not a copy of it"));
        }
        instances.push(instance);
    }
    Ok(instances)
}
