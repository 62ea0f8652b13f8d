//! Holds each output to what its file's extension says.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg;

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

/// What turns pleat's text into the picture that a file's name asks for.
pub enum Converter {
    /// Graphviz's `dot`, with the format.
    Graphviz(String),
    Png,
    Pdf,
}

impl Converter {
    /// Graphviz, unless the file takes DOT. If it is missing, that is reported now, before any work is done.
    pub fn for_graph(path: Option<&Path>) -> Outcome<Option<Self>> {
        let extensions = ["dot", "gv", "svg", "png", "pdf"];
        require(path, "a graph", &extensions)?;
        let Some(format) = path.map(of).filter(|format| extensions[2..].contains(&format.as_str())) else {
            return Ok(None);
        };
        Command::new("dot").arg("--version").output().map_err(|cause| {
            let cause = format!("a graph as .{format} needs `dot`, which cannot be run: {cause}");
            Failure::new(cause, "install Graphviz, or end the name in .dot")
        })?;
        Ok(Some(Self::Graphviz(format)))
    }

    /// None if the file takes SVG.
    pub fn for_plot(path: Option<&Path>) -> Outcome<Option<Self>> {
        require(path, "a plot", &["svg", "png", "pdf"])?;
        Ok(match path.map(of).as_deref() {
            Some("png") => Some(Self::Png),
            Some("pdf") => Some(Self::Pdf),
            _ => None,
        })
    }

    /// The bytes of the file: the converted text, or without a converter the text itself.
    pub fn apply(converter: Option<&Self>, text: String) -> Outcome<Vec<u8>> {
        let converted = match converter {
            None => return Ok(text.into()),
            Some(Self::Graphviz(format)) => graphviz(format, &text),
            Some(Self::Png) => png(&text),
            Some(Self::Pdf) => pdf(&text),
        };
        converted.map_err(|cause| Failure::new(cause, "write a graph as .dot, and a plot as .svg"))
    }
}

type Converted<T = Vec<u8>> = Result<T, Box<dyn std::error::Error>>;

fn graphviz(format: &str, text: &str) -> Converted {
    let mut command = Command::new("dot");
    command.arg(format!("-T{format}")).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn()?;
    let input = child.stdin.take();
    // The program may write before it has read everything. If it stops reading, its status tells why.
    let output = std::thread::scope(|scope| {
        scope.spawn(|| input.map(|mut input| input.write_all(text.as_bytes())));
        child.wait_with_output()
    })?;
    let complaint = || format!("`dot` failed: {}\n{}", output.status, String::from_utf8_lossy(&output.stderr).trim());
    if output.status.success() { Ok(output.stdout) } else { Err(complaint().into()) }
}

/// The picture with its text in a font that pleat brings along, since a server may have none.
fn picture(svg: &str) -> Converted<usvg::Tree> {
    let mut options = usvg::Options::default();
    options.fontdb_mut().load_font_data(dejavu::sans::regular().to_vec());
    options.fontdb_mut().set_sans_serif_family("DejaVu Sans");
    Ok(usvg::Tree::from_str(svg, &options)?)
}

fn png(svg: &str) -> Converted {
    /// Pixels for each unit of the SVG.
    const SCALE: f32 = 2.0;
    let picture = picture(svg)?;
    let size = picture.size().to_int_size().scale_by(SCALE);
    let mut pixels = size.and_then(|size| Pixmap::new(size.width(), size.height())).ok_or("the plot is too large")?;
    resvg::render(&picture, Transform::from_scale(SCALE, SCALE), &mut pixels.as_mut());
    Ok(pixels.encode_png()?)
}

fn pdf(svg: &str) -> Converted {
    Ok(svg2pdf::to_pdf(&picture(svg)?, Default::default(), Default::default()).map_err(|cause| cause.to_string())?)
}
