//! Says what a location stands for, in the original's terms.

use super::Location;

pub fn describe(location: &Location) -> String {
    let is_final = location.edges.is_empty() && location.scope.iter().next().is_none();
    match () {
        () if location.is_dead_end() => "no goal can be reached any more".into(),
        () if is_final && location.views.iter().all(|view| view.goal.is_true()) => "the goal is reached".into(),
        () if location.merged > 0 => format!("{}, and {} that behave alike", label(location), location.merged),
        () => label(location),
    }
}

fn label(location: &Location) -> String {
    let text = location.stands_for().to_string();
    text.char_indices().nth(200).map_or(text.clone(), |(end, _)| format!("{}...", &text[..end]))
}
