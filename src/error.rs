//! The one error type: a cause, the place in the source if there is one, and what to do next.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::remedy::{Remedy, Setting};

/// The result of anything that users' input can make fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Bad or unsupported input. Its [`Display`](fmt::Display) form is the whole message for the user.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, PartialEq, Eq)]
struct Details {
    message: String,
    help: Option<String>,
    remedy: Option<Remedy>,
    place: Option<Place>,
    topic: Topic,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Topic {
    Input,
    Size,
    Rule,
    Property,
    Cancelled,
}

#[derive(Clone, PartialEq, Eq)]
struct Place {
    file: String,
    line_number: usize,
    line: String,
    span: Range<usize>,
}

/// Where in its source an [`Error`] was found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The name of the [`Source`](crate::Source), or that of a [`Setting`].
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The character in that line, from 1.
    pub column: usize,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), help: None, remedy: None, place: None, topic: Topic::Input }))
    }

    pub(crate) fn cancelled() -> Self {
        let mut error = Self::new("the work was cancelled");
        error.0.topic = Topic::Cancelled;
        error
    }

    /// Whether the cause is a call of [`Monitor::cancel`](crate::Monitor::cancel).
    pub fn is_cancelled(&self) -> bool {
        self.0.topic == Topic::Cancelled
    }

    /// Says which setting to change. It is shown after the other advice.
    pub(crate) fn with_remedy(mut self, remedy: Remedy) -> Self {
        self.0.remedy = Some(remedy);
        self
    }

    /// The change of settings that would get past the error, if one is known.
    pub fn remedy(&self) -> Option<&Remedy> {
        self.0.remedy.as_ref()
    }

    /// Says what to do about it. Advice about a setting is a [`Remedy`] instead.
    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Another cause at the same place.
    pub(crate) fn reworded(mut self, message: String) -> Self {
        self.0.message = message;
        self
    }

    /// Marks an error as a counterexample to a rule.
    pub(crate) fn about_rule(mut self) -> Self {
        self.0.topic = Topic::Rule;
        self
    }

    /// Whether the cause is a rewrite rule that has a counterexample.
    pub fn is_unsound_rule(&self) -> bool {
        self.0.topic == Topic::Rule
    }

    /// Marks a model as too large, which does not make it invalid.
    pub(crate) fn about_size(mut self) -> Self {
        self.0.topic = Topic::Size;
        self
    }

    pub(crate) fn is_about_size(&self) -> bool {
        self.0.topic == Topic::Size
    }

    /// Marks an error as the reason why one property has no answer. The others may still have theirs.
    pub(crate) fn about_property(mut self) -> Self {
        self.0.topic = Topic::Property;
        self
    }

    pub(crate) fn is_about_property(&self) -> bool {
        self.0.topic == Topic::Property
    }

    /// Adds a line to the advice.
    pub(crate) fn more_help(self, line: String) -> Self {
        let help = self.0.help.as_ref().map_or_else(|| line.clone(), |earlier| format!("{earlier}\n{line}"));
        self.help(help)
    }

    /// Points at the bytes `span` of `text`, the content of `file`. An earlier place is kept.
    pub(crate) fn at(mut self, file: &str, text: &str, span: Range<usize>) -> Self {
        let boundary = |at: usize| (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
        let start = boundary(span.start);
        let from = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let to = text[start..].find('\n').map_or(text.len(), |newline| start + newline);
        self.0.place.get_or_insert_with(|| Place {
            file: file.into(),
            line_number: text[..from].matches('\n').count() + 1,
            line: text[from..to].into(),
            span: start - from..boundary(span.end).clamp(start, to) - from,
        });
        self
    }

    /// The same cause at the place of another error.
    pub(crate) fn placed_as(mut self, other: &Self) -> Self {
        self.0.place.clone_from(&other.0.place);
        self
    }

    /// The line of its place, or nothing.
    pub(crate) fn line(&self) -> &str {
        self.0.place.as_ref().map_or("", |place| &place.line)
    }

    /// The cause, without the place and the advice.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place that the error points at, if it has one.
    pub fn position(&self) -> Option<Position> {
        let Place { file, line_number, line, span } = self.0.place.as_ref()?;
        Some(Position { file: file.clone(), line: *line_number, column: line[..span.start].chars().count() + 1 })
    }

    /// The whole message, with a front end's own names for the settings and its own words for the remedy.
    pub fn render(&self, name: impl Fn(Setting) -> &'static str, advise: impl Fn(&Remedy) -> String) -> String {
        let advice: Vec<String> = self.0.help.iter().cloned().chain(self.remedy().map(advise)).collect();
        let mut group = Group::with_title(Level::ERROR.primary_title(&self.0.message));
        if let Some(place) = &self.0.place {
            let setting = Setting::ALL.into_iter().find(|setting| setting.source_name() == place.file);
            let file = setting.map_or(place.file.as_str(), |setting| name(setting));
            let snippet = Snippet::source(&place.line).line_start(place.line_number).path(file);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(place.span.clone())));
        }
        if !advice.is_empty() {
            group = group.element(Level::HELP.message(advice.join("\n")));
        }
        Renderer::plain().render(&[group])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(Setting::source_name, Remedy::to_string))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
