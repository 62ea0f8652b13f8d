//! The outputs of `pleat reduce` that list states.

use std::path::{Path, PathBuf};

use pleat::{ExplicitModel, Target};

use super::Outcome;

#[derive(Clone, Copy)]
pub enum Listing {
    Drn,
    PrismFiles,
}

impl Listing {
    /// The listing that a file's extension asks for.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_string_lossy().to_lowercase().as_str() {
            "drn" => Some(Self::Drn),
            "tra" => Some(Self::PrismFiles),
            _ => None,
        }
    }

    pub fn reader(self) -> Target {
        match self {
            Self::Drn => Target::Storm,
            Self::PrismFiles => Target::Prism,
        }
    }

    /// Adds the files for `path`, and returns the lines for the summary.
    pub fn add(self, model: &ExplicitModel, path: &Path, files: &mut Vec<(PathBuf, String)>) -> Outcome<Vec<String>> {
        let mut lines =
            vec![format!("{}: {}", path.display(), super::check::size(model.states(), model.transitions()))];
        match self {
            Self::Drn => {
                lines.extend(model.drn_notes()?.iter().map(|gap| format!("note: {gap}")));
                let text = model.to_drn()?;
                files.extend([(path.into(), text.model), (path.with_extension("props"), text.properties)]);
            }
            Self::PrismFiles => files.extend(model.to_prism_files()?.into_iter().map(|(ending, text)| {
                let mut name = path.file_stem().unwrap_or_default().to_os_string();
                name.push(ending);
                (path.with_file_name(name), text)
            })),
        }
        Ok(lines)
    }
}
