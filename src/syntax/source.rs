//! A named text in whatever encoding it was saved, and positions in it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::tool::Tool;
use crate::{Error, Result};

/// The most bytes that one input may have.
const FILE_BYTES: usize = 64 << 20;

/// The text of a model, a property file or a rule file, with the name that messages give it.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    /// The tool in whose arithmetic the expressions are to be read. Without one, they are exact.
    tool: Option<Tool>,
}

impl Source {
    /// The size of the largest input that pleat reads.
    pub const MAX_BYTES: usize = FILE_BYTES;

    /// Takes text as it is, apart from a byte-order mark and the style of its line ends.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        let mut text = text.into();
        if text.contains('\r') || text.starts_with('\u{feff}') {
            text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        }
        Self { name: name.into(), text, tool: None }
    }

    /// Decodes UTF-8, UTF-16 or Latin-1, with or without a byte-order mark.
    ///
    /// # Errors
    /// If the bytes are no text, or more than [`Source::MAX_BYTES`].
    pub fn from_bytes(name: impl Into<String>, bytes: &[u8]) -> Result<Self> {
        let name = name.into();
        check_size(&name, bytes.len())?;
        let (marked, skip) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
        let bytes = &bytes[skip..];
        let encoding = match bytes {
            _ if marked != UTF_8 => marked,
            [0, 1..=255, ..] => UTF_16BE,
            [1..=255, 0, ..] => UTF_16LE,
            _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
            _ => WINDOWS_1252,
        };
        let text = encoding.decode_without_bom_handling(bytes).0;
        if text.contains('\0') {
            return Err(Error::new(format!("{name} is not a text file")).help("unpack it if it is an archive"));
        }
        Ok(Self::new(name, text))
    }

    /// What messages call it: usually its path.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The decoded text, with `\n` for each line end.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether the text is read as JANI, which carries its own properties.
    pub fn is_jani(&self) -> bool {
        self.text.trim_start().starts_with('{')
    }

    /// The same text, to be read in the arithmetic of a tool.
    pub(crate) fn run_by(self, tool: Option<Tool>) -> Self {
        Self { tool, ..self }
    }

    /// The name without its folders, so that no output depends on where the input lay.
    pub(crate) fn file_name(&self) -> &str {
        self.name.rsplit(['/', '\\']).next().unwrap_or_default()
    }

    /// All of the text, unless there is too much of it.
    pub(crate) fn whole(&self) -> Result<Span<'_>> {
        check_size(&self.name, self.text.len())?;
        Ok(Span { source: self, start: 0, end: self.text.len() as u32 })
    }
}

fn check_size(name: &str, bytes: usize) -> Result<()> {
    if bytes > FILE_BYTES {
        let message = format!("{name} is larger than {} MiB", FILE_BYTES >> 20);
        return Err(Error::new(message).help("pleat reads programs, not lists of states"));
    }
    Ok(())
}

/// A stretch of a source, for messages to point at.
#[derive(Clone, Copy)]
pub struct Span<'a> {
    source: &'a Source,
    start: u32,
    end: u32,
}

impl<'a> Span<'a> {
    pub fn error(self, message: impl Into<String>) -> Error {
        Error::new(message).at(&self.source.name, &self.source.text, self.range())
    }

    pub fn text(self) -> &'a str {
        &self.source.text[self.range()]
    }

    pub fn tool(self) -> Option<Tool> {
        self.source.tool
    }

    pub fn is_in_jani(self) -> bool {
        self.source.is_jani()
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Self {
        Self { end: last.end.max(self.end), ..self }
    }

    /// The span of `part`, if that is a slice of this span's text.
    pub fn locate(self, part: &str) -> Option<Self> {
        let offset = part.as_ptr().addr().checked_sub(self.text().as_ptr().addr())?;
        let start = self.start.checked_add(u32::try_from(offset).ok()?)?;
        let end = start.checked_add(part.len() as u32)?;
        (end <= self.end).then_some(Self { start, end, ..self })
    }

    /// The bytes `range` of this span's text.
    pub fn slice(self, range: std::ops::Range<usize>) -> Self {
        Self { start: self.start + range.start as u32, end: self.start + range.end as u32, ..self }
    }

    /// Whether a line ends between this span and a `later` one.
    pub fn is_above(self, later: Span) -> bool {
        self.source.text.get(self.end as usize..later.start as usize).is_some_and(|gap| gap.contains('\n'))
    }
}

impl std::fmt::Debug for Span<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.text().fmt(f)
    }
}
