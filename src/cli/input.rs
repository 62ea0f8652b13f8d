//! The flags that name a model, its properties and its constants, and the reading of files.

use std::io::Read;
use std::path::{Path, PathBuf};

use pleat::{Model, ModelText, Points, ReadOptions, Source};

use super::{Failure, Outcome};

/// The files of a PAYNT sketch, in its folder.
pub const SKETCH: [&str; 2] = ["sketch.templ", "sketch.props"];

#[derive(clap::Args)]
pub struct ModelArgs {
    /// A PRISM or JANI file, the folder of a PAYNT sketch, or - for standard input
    pub model: PathBuf,
    /// A property, or the name of one in the property file or the JANI model [repeats]
    #[arg(long, value_name = "PROPERTY", help_heading = "Model")]
    prop: Vec<String>,
    /// A property file [default: the .props file beside the model]
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    props: Option<PathBuf>,
    /// Values for constants, as N=16,p=1/3. sweep and verify also take N=8:8:64 and N={1,2,5} [repeats]
    #[arg(long = "const", value_name = "VALUES", help_heading = "Model")]
    constants: Vec<String>,
    /// Values for constants from a file: a CSV table with a row for each point, or lines such as N=16
    #[arg(long, visible_alias = "const-file", value_name = "FILE", help_heading = "Model")]
    points: Option<PathBuf>,
    /// Reopens a constant that the model defines [repeats]
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = "Model")]
    open: Vec<String>,
    /// A fact about the open constants, as 'N>=2 & p<1' [repeats]
    #[arg(long, value_name = "CONDITION", help_heading = "Model")]
    assume: Vec<String>,
}

impl ModelArgs {
    pub fn points(&self) -> Outcome<Points> {
        let mut points = Points::default();
        if let Some(path) = &self.points {
            points.add_file(&read(path)?)?;
        }
        self.constants.iter().try_for_each(|text| points.add(text))?;
        Ok(points)
    }

    /// The model, with the one value that each given constant must have.
    pub fn load(&self) -> Outcome<Model> {
        Ok(self.text()?.read()?)
    }

    /// The text that [`Self::load`] reads.
    pub fn text(&self) -> Outcome<ModelText> {
        let points = self.points()?;
        if points.count() > 1 {
            return Err(Failure::usage(
                "this command takes one value for each constant",
                "`pleat sweep` takes ranges and lists",
            ));
        }
        self.text_with(points.fixed())
    }

    pub fn load_with(&self, constants: Vec<(String, String)>) -> Outcome<Model> {
        Ok(self.text_with(constants)?.read()?)
    }

    pub fn text_with(&self, constants: Vec<(String, String)>) -> Outcome<ModelText> {
        let source = read(&model_file(&self.model))?;
        let mut options = ReadOptions::default();
        (options.properties, options.constants) = (self.prop.clone(), constants);
        (options.open, options.assumptions) = (self.open.clone(), self.assume.clone());
        // The file beside the model is read only if it may be needed, so that a fault in it spoils nothing else.
        let is_needed = self.prop.is_empty() || self.prop.iter().any(|text| !text.contains('['));
        let implied = sibling(&self.model).filter(|_| is_needed && !source.is_jani());
        options.property_file = self.props.as_ref().or(implied.as_ref()).map(|path| read(path)).transpose()?;
        Ok(ModelText::new(source, options))
    }

    pub fn formulas(&self) -> &[String] {
        &self.prop
    }

    /// The files that no output may replace.
    pub fn files(&self) -> Vec<PathBuf> {
        let given = [&self.props, &self.points].into_iter().flatten().cloned();
        given.chain([model_file(&self.model)]).chain(sibling(&self.model)).collect()
    }
}

pub fn require_properties(model: &Model) -> Outcome {
    if model.property_titles().is_empty() {
        let help = "give one, as in --prop 'P=? [F x=1]', or a file of them with --props";
        return Err(Failure::new("there is no property", help));
    }
    Ok(())
}

pub fn model_file(path: &Path) -> PathBuf {
    if path.is_dir() { path.join(SKETCH[0]) } else { path.into() }
}

/// The property file that lies beside a model, if there is one.
pub fn sibling(model: &Path) -> Option<PathBuf> {
    let file = model_file(model);
    let mut candidates = ["props", "PROPS", "pctl", "csl"].into_iter().map(|extension| file.with_extension(extension));
    candidates.find(|candidate| model != "-" && *candidate != file && candidate.is_file())
}

/// Reads a file, or with `-` standard input, but no more of it than can be accepted.
pub fn read(path: &Path) -> Outcome<Source> {
    let (mut bytes, limit) = (Vec::new(), Source::MAX_BYTES as u64 + 1);
    let (name, result) = match path == "-" {
        true => ("standard input".into(), std::io::stdin().take(limit).read_to_end(&mut bytes)),
        false => (
            path.display().to_string(),
            std::fs::File::open(path).and_then(|file| file.take(limit).read_to_end(&mut bytes)),
        ),
    };
    result.map_err(|cause| Failure::new(format!("cannot read {name}: {cause}"), "check the path"))?;
    Ok(Source::from_bytes(name, &bytes)?)
}
