//! Draws each module's control flow, in Graphviz's DOT language.
//!
//! The nodes are the values of the module's location variable, or else of the variable that its guards test most.
//! A command with several branches forks at a dot. A goal location has a double border.

use crate::Model;
use crate::model::{Command, Module, Variable};
use crate::term::Term;

/// A variable with more values is not drawn as locations.
const MAX_NODES: usize = 5_000;
/// The characters of a label's line, and its lines.
const LINE: usize = 36;
const MAX_LINES: usize = 8;

pub fn write(model: &Model) -> String {
    let mut lines = vec!["digraph model {".to_string()];
    lines.push(r#"  graph [fontname="Helvetica", pad=0.2, nodesep=0.5];"#.into());
    lines.push(r##"  node [fontname="Helvetica", shape=box, style="rounded,filled", fillcolor="#e8f0fa"];"##.into());
    lines.push(r#"  edge [fontname="Helvetica", fontsize=10];"#.into());
    for (index, module) in model.modules.iter().enumerate() {
        lines.push(format!("  subgraph cluster_{index} {{\n    label={};", label(std::slice::from_ref(&module.name))));
        lines.extend(cluster(model, index, module).into_iter().map(|line| format!("    {line};")));
        lines.push("  }".into());
    }
    lines.join("\n") + "\n}\n"
}

fn cluster(model: &Model, index: usize, module: &Module) -> Vec<String> {
    let control = module.location.or_else(|| module.selector()).and_then(|id| model.variable(id));
    let places = control.and_then(|variable| Some((variable, variable.values(MAX_NODES)?)));
    let node = |place: usize| format!("m{index}_{place}");
    let Some((control, values)) = places else {
        let arrows = module
            .commands
            .iter()
            .enumerate()
            .flat_map(|(at, c)| arrows(model, index, c, &node(0), at, None, &|_| node(0)));
        return [format!("{} [label=\"all states\"]", node(0))].into_iter().chain(arrows).collect();
    };
    let (mut lines, elsewhere) = (Vec::new(), node(values.len()));
    let target = |value: &Term| node(values.iter().position(|other| other == value).unwrap_or(values.len()));
    for (place, value) in values.iter().enumerate() {
        let text = [control.symbol.equals(value).to_string()].into_iter().chain(control.legend.get(place).cloned());
        let is_goal = model.views().iter().any(|view| view.goal.with(control.id(), value).is_true());
        let is_start = control.initial.as_ref().is_none_or(|start| !start.equals(value).is_false());
        let style = format!("peripheries={}, penwidth={}", 1 + u8::from(is_goal), 1 + 2 * u8::from(is_start));
        lines.push(format!("{} [label={}, {style}]", node(place), label(&text.collect::<Vec<_>>())));
        for (at, command) in module.commands.iter().enumerate() {
            if let Some(command) = command.at(control.id(), value) {
                lines.extend(arrows(model, index, &command, &node(place), at, Some(control), &target));
            }
        }
    }
    if lines.iter().any(|line| line.contains(&format!("-> {elsewhere} "))) {
        lines
            .push(format!("{elsewhere} [label={}, style=dashed]", label(&[format!("{} is computed", control.symbol)])));
    }
    lines
}

fn arrows(
    model: &Model,
    module: usize,
    command: &Command,
    source: &str,
    number: usize,
    control: Option<&Variable>,
    target: &dyn Fn(&Term) -> String,
) -> Vec<String> {
    let sync = command.action.and_then(|action| model.syncs.iter().find(|sync| sync.parts.contains(&(module, action))));
    let guard = (!command.guard.is_true()).then(|| command.guard.to_string());
    let rewards = command.rewards.iter().filter(|reward| !reward.is_zero()).map(|reward| format!("earns {reward}"));
    let mut head: Vec<String> =
        sync.map(|sync| format!("[{}]", sync.name)).into_iter().chain(guard).chain(rewards).collect();
    let (mut lines, mut from) = (Vec::new(), source.to_string());
    if command.branches.len() > 1 {
        from = format!("{source}_{number}");
        lines.push(format!("{from} [shape=point, width=0.08, fillcolor=black]"));
        lines.push(format!("{source} -> {from} [label={}, arrowhead=none]", label(&std::mem::take(&mut head))));
    }
    for branch in &command.branches {
        let next = control.and_then(|control| branch.update.get(control.id()));
        let shown = branch
            .update
            .iter()
            .filter(|(id, value)| control.is_none_or(|control| control.id() != *id) || !value.is_literal());
        let assignments: Vec<String> =
            shown.filter_map(|(id, value)| Some(format!("{}'={value}", model.variable(id)?.symbol))).collect();
        let probability = (!branch.probability.is_one()).then(|| branch.probability.to_string());
        let text: Vec<String> = head.iter().cloned().chain(probability).chain([assignments.join(", ")]).collect();
        let style = if from == source { "solid" } else { "dashed" };
        lines.push(format!("{from} -> {} [label={}, style={style}]", next.map_or(source.into(), target), label(&text)));
    }
    lines
}

/// A quoted label, wrapped at spaces. No character of the text can end it or start an escape or an entity.
pub fn label(parts: &[String]) -> String {
    let mut lines: Vec<String> = Vec::new();
    for part in parts {
        for (index, word) in part.split_whitespace().enumerate() {
            let word: String = word.chars().filter(|c| !c.is_control()).take(2 * LINE).collect();
            match lines.last_mut().filter(|line| index > 0 && line.len() + word.len() < LINE) {
                Some(line) => *line += &format!(" {word}"),
                None => lines.push(word),
            }
        }
    }
    if lines.len() > MAX_LINES {
        lines.splice(MAX_LINES - 1.., ["...".to_string()]);
    }
    let escaped =
        lines.iter().map(|line| format!(" {} ", line.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;")));
    format!("\"{}\"", escaped.collect::<Vec<_>>().join(r"\n"))
}
