//! Holds each output to what its file's extension says.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use super::{Failure, Outcome};

/// The extensions that promise a format. Any other, such as `.txt`, promises nothing and takes every output.
const KNOWN: &str = "prism pm nm sm ma templ jani json drn tra lab srew trew umb props pctl csl csv tsv xls xlsx ods parquet \
    dot gv svg png pdf eps ps jpg jpeg gif webp tif tiff bmp html tex xml yaml yml smt2 rules gz xz bz2 zst zip";

/// The extension in lower case, or nothing.
pub fn of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Refuses a name that promises a format other than those in which `what` can be written.
pub fn require(path: Option<&Path>, what: &str, extensions: &[&str]) -> Outcome {
    let Some(path) = path.filter(|path| !path.is_dir()) else { return Ok(()) };
    let extension = of(path);
    if extensions.contains(&extension.as_str()) || KNOWN.split_whitespace().all(|known| known != extension) {
        return Ok(());
    }
    let help = format!("end the name in .{}", extensions.join(", ."));
    let help = help.rsplit_once(", ").map_or(help.clone(), |(most, last)| format!("{most} or {last}"));
    Err(Failure::new(format!("{what} cannot be written as .{extension}"), &help))
}

/// Another program, which turns pleat's text into the picture that a file's name asks for.
pub struct Converter {
    program: &'static str,
    format: String,
}

impl Converter {
    /// Graphviz, unless the file takes DOT.
    pub fn for_graph(path: Option<&Path>) -> Outcome<Option<Self>> {
        Self::find(path, "a graph", &["dot", "gv", "svg", "png", "pdf"], 2, ("dot", "Graphviz"))
    }

    /// librsvg, unless the file takes SVG.
    pub fn for_plot(path: Option<&Path>) -> Outcome<Option<Self>> {
        Self::find(path, "a plot", &["svg", "png", "pdf"], 1, ("rsvg-convert", "librsvg"))
    }

    /// The first `own` of the `extensions` need no program. A missing one is reported now, before any work is done.
    fn find(
        path: Option<&Path>,
        what: &str,
        extensions: &[&str],
        own: usize,
        (program, package): (&'static str, &str),
    ) -> Outcome<Option<Self>> {
        require(path, what, extensions)?;
        let Some(format) = path.map(of).filter(|format| extensions[own..].contains(&format.as_str())) else {
            return Ok(None);
        };
        Command::new(program).arg("--version").output().map_err(|cause| {
            let help = format!("install {package}, or end the name in .{}", extensions[0]);
            Failure::new(format!("{what} as .{format} needs `{program}`, which cannot be run: {cause}"), &help)
        })?;
        Ok(Some(Self { program, format }))
    }

    /// The bytes of the file: the converted text, or without a converter the text itself.
    pub fn apply(converter: Option<&Self>, text: String) -> Outcome<Vec<u8>> {
        let Some(Self { program, format }) = converter else { return Ok(text.into()) };
        let failed = |cause: &dyn std::fmt::Display| {
            Failure::new(format!("`{program}` failed: {cause}"), "choose a format that pleat writes itself")
        };
        let mut command = Command::new(program);
        command.arg(if *program == "dot" { format!("-T{format}") } else { format!("--format={format}") });
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().map_err(|cause| failed(&cause))?;
        let input = child.stdin.take();
        // The program may write before it has read everything. If it stops reading, its status tells why.
        let output = std::thread::scope(|scope| {
            scope.spawn(|| input.map(|mut input| input.write_all(text.as_bytes())));
            child.wait_with_output()
        });
        match output.map_err(|cause| failed(&cause))? {
            output if output.status.success() => Ok(output.stdout),
            output => Err(failed(&format!("{}\n{}", output.status, String::from_utf8_lossy(&output.stderr).trim()))),
        }
    }
}
