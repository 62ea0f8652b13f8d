//! Remembers which of the input's actions a command stands for, so that the output can keep their names.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// A name that would have more characters shows only its first and its last action.
const MAX_LENGTH: usize = 32;

/// The names of some actions, each once, in the order in which the steps meet them.
///
/// It says nothing about behaviour, so all trails compare equal: no name keeps two edges or locations apart.
#[derive(Clone, Debug, Default)]
pub struct Trail(Option<Arc<[Arc<str>]>>);

impl Trail {
    pub fn of(action: &str) -> Self {
        Self(Some([action.into()].into()))
    }

    pub fn actions(&self) -> &[Arc<str>] {
        self.0.as_deref().unwrap_or_default()
    }

    /// Adds the actions of a step that follows, or that is an alternative.
    pub fn add(&mut self, other: &Self) {
        let mut new = other.actions().iter().filter(|action| !self.actions().contains(action)).peekable();
        if self.0.is_none() {
            *self = other.clone();
        } else if new.peek().is_some() {
            *self = Self(Some(self.actions().iter().chain(new).cloned().collect()));
        }
    }

    /// This trail, and then the other.
    pub fn then(&self, other: &Self) -> Self {
        [self, other].into_iter().collect()
    }

    /// A name for the command, such as `send_ack` or `send_to_done`. `None` if it stands for no named action.
    pub fn title(&self) -> Option<String> {
        let joined = self.actions().join("_");
        match self.actions() {
            [] => None,
            [first, _, .., last] if joined.len() > MAX_LENGTH => Some(format!("{first}_to_{last}")),
            _ => Some(joined),
        }
    }
}

impl<'a> FromIterator<&'a Trail> for Trail {
    fn from_iter<I: IntoIterator<Item = &'a Trail>>(trails: I) -> Self {
        let mut all = Self::default();
        trails.into_iter().for_each(|trail| all.add(trail));
        all
    }
}

impl PartialEq for Trail {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Trail {}

impl Hash for Trail {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl Ord for Trail {
    fn cmp(&self, _: &Self) -> Ordering {
        Ordering::Equal
    }
}

impl PartialOrd for Trail {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
