//! The flags that name a model, its properties and its constants, and the reading of files.

use std::cell::OnceCell;
use std::io::Read;
use std::path::{Path, PathBuf};

use pleat::{Model, ModelText, Points, ReadOptions, Source};

use super::{Failure, Outcome, extension, output};

/// The files of a PAYNT sketch, in its folder.
pub const SKETCH: [&str; 2] = ["sketch.templ", "sketch.props"];
const PROPERTY_EXTENSIONS: [&str; 4] = ["props", "PROPS", "pctl", "csl"];

#[derive(clap::Args)]
pub struct ModelArgs {
    /// A PRISM or JANI file, the folder of a PAYNT sketch, or - for standard input
    pub model: PathBuf,
    /// A property file, as for --props
    #[arg(value_name = "PROPS")]
    property_file: Option<PathBuf>,
    #[command(flatten)]
    flags: ModelFlags,
    /// The files as they were read, since standard input can be read only once.
    #[arg(skip)]
    read: OnceCell<ModelText>,
}

#[derive(Clone, clap::Args)]
pub struct ModelFlags {
    /// A property; the name or number of one in the property file or the JANI model; or a property file [repeats]
    #[arg(long, value_name = "PROPERTY", help_heading = "Model")]
    prop: Vec<String>,
    /// A property file [default: the .props, .pctl or .csl file beside the model]
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    props: Option<PathBuf>,
    /// Values for constants, as N=16,p=1/3. sweep and verify also take N=8:8:64 and N={1,2,5} [repeats]
    #[arg(long = "const", visible_alias = "constants", value_name = "VALUES", help_heading = "Model")]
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
    pub fn new(model: PathBuf, flags: ModelFlags) -> Self {
        Self { model, property_file: None, flags, read: OnceCell::new() }
    }

    pub fn points(&self) -> Outcome<Points> {
        let mut points = Points::default();
        if let Some(path) = &self.flags.points {
            let file = read(path)?;
            // Some models cannot be read without values. Their columns must be named exactly.
            match self.text_with(Vec::new())?.read() {
                Ok(model) => points.add_file_for(&file, model.declared_constants())?,
                Err(_) => points.add_file(&file)?,
            }
            if let Err(error) = self.text_with(points.fixed())?.read()
                && let Some(located) = points.locate(&error)
            {
                return Err(located.into());
            }
            points.remarks().iter().for_each(|remark| output::note(format!("note: {remark}")));
            let extras: Vec<String> = points.extra_names().into_iter().filter(|name| !name.is_empty()).collect();
            if !extras.is_empty() {
                output::note(format!("note: these columns of {} name no constant: {}", file.name(), extras.join(", ")));
            }
        }
        self.flags.constants.iter().try_for_each(|text| points.add(text))?;
        Ok(points)
    }

    /// The model, with the one value that each given constant must have.
    pub fn load(&self) -> Outcome<Model> {
        model_of(&self.text()?)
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

    pub fn text_with(&self, constants: Vec<(String, String)>) -> Outcome<ModelText> {
        let mut text = self.read.get().cloned().map_or_else(|| self.read_files(), Ok)?;
        self.read.get_or_init(|| text.clone());
        text.options.constants = constants;
        Ok(text)
    }

    fn read_files(&self) -> Outcome<ModelText> {
        let mut options = ReadOptions::default();
        options.properties = self.formulas();
        (options.open, options.assumptions) = (self.flags.open.clone(), self.flags.assume.clone());
        let files = self.property_files();
        if let [first, second, ..] = &files[..] {
            let cause = format!("{} and {} are both given as the property file", first.display(), second.display());
            return Err(Failure::usage(cause, "keep one of them"));
        }
        if !options.properties.is_empty() && options.properties.len() < self.flags.prop.len() {
            let help = "give the file with --props: each --prop then chooses a property of it, or states its own";
            return Err(Failure::usage("--prop has both a file and a property", help));
        }
        if let Some(path) = self.property_file.as_ref().filter(|path| !path.exists() && *path != "-") {
            let help = "the second operand is a property file. A formula goes after --prop, and an output after -o";
            return Err(Failure::usage(format!("there is no file {}", path.display()), help));
        }
        read_model(&self.model, files.first().map(PathBuf::as_path), options)
    }

    /// What --prop gives, but for a file.
    pub fn formulas(&self) -> Vec<String> {
        self.flags.prop.iter().filter(|text| !names_file(text)).cloned().collect()
    }

    fn property_files(&self) -> Vec<PathBuf> {
        // PAYNT names a property file from within the sketch's folder.
        let found =
            |path: PathBuf| Some(self.model.join(&path)).filter(|own| !path.exists() && own.is_file()).unwrap_or(path);
        let flagged = self.flags.prop.iter().filter(|text| names_file(text)).map(PathBuf::from);
        [&self.property_file, &self.flags.props].into_iter().flatten().cloned().chain(flagged).map(found).collect()
    }

    /// The files that no output may replace.
    pub fn files(&self) -> Vec<PathBuf> {
        let given = self.property_files().into_iter().chain(self.flags.points.clone());
        given.chain([model_file(&self.model)]).chain(sibling(&self.model)).collect()
    }
}

/// A plain word is the name of a property even if a file has that name too.
pub fn names_file(text: &str) -> bool {
    let path = Path::new(text);
    let is_path = path.extension().is_some() || text.contains(std::path::is_separator);
    is_path && (path.exists() || PROPERTY_EXTENSIONS.contains(&extension::of(path).as_str()))
}

/// Reads a model's file, and its property file or else the one beside it.
pub fn read_model(model: &Path, property_file: Option<&Path>, mut options: ReadOptions) -> Outcome<ModelText> {
    let source = read(&model_file(model))?;
    // The file beside the model is read only if it may be needed, so that a fault in it spoils nothing else.
    let is_needed = options.properties.is_empty() || options.properties.iter().any(|text| !text.contains('['));
    let implied = sibling(model).filter(|_| is_needed && !source.is_jani());
    options.property_file = property_file.or(implied.as_deref()).map(read).transpose()?;
    Ok(ModelText::new(source, options))
}

/// Reads the model, with a warning if it was reduced for other properties.
pub fn model_of(text: &ModelText) -> Outcome<Model> {
    let model = text.read()?;
    model.purpose_warning().iter().for_each(output::warn);
    Ok(model)
}

/// A note for each of the reader's other remarks.
pub fn notes(model: &Model) -> impl Iterator<Item = String> {
    let others = model.remarks().iter().filter(|remark| Some(remark.as_str()) != model.purpose_warning());
    others.map(|remark| format!("note: {remark}"))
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
    let mut candidates = PROPERTY_EXTENSIONS.into_iter().map(|extension| file.with_extension(extension));
    candidates
        .find(|candidate| model != "-" && *candidate != file && candidate.is_file())
        .or_else(|| lone_properties(model))
}

/// The files of a folder that have one of the extensions, in the order of their names.
pub fn files_in(folder: &Path, extensions: &[&str]) -> std::io::Result<Vec<PathBuf>> {
    let is_wanted = |file: &PathBuf| extensions.contains(&extension::of(file).as_str());
    let mut files: Vec<PathBuf> = folder.read_dir()?.flatten().map(|entry| entry.path()).filter(is_wanted).collect();
    files.sort();
    Ok(files)
}

/// The only property file in a sketch's folder, whatever its name.
fn lone_properties(folder: &Path) -> Option<PathBuf> {
    let is_properties = |path: &PathBuf| {
        let extension = extension::of(path);
        path.is_file() && (extension == "properties" || PROPERTY_EXTENSIONS.contains(&extension.as_str()))
    };
    let mut files = folder.read_dir().ok()?.flatten().map(|entry| entry.path()).filter(is_properties);
    files.next().filter(|_| files.next().is_none())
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
    let source = Source::from_bytes(name, &bytes)?;
    if path == "-" {
        output::protect_content(bytes);
    }
    Ok(source)
}
