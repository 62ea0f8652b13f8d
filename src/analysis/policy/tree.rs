//! A policy as a decision tree. Each test is the one that leaves the least entropy among the choices.

use std::fmt;

use super::table::Policy;
use crate::formats::dot_label;
use crate::term::Type;
use crate::{Error, Result};

/// A decision tree that makes the choice of each row of a [`Policy`]. It displays as indented text.
#[derive(Clone, Debug)]
pub struct Tree<'a> {
    policy: &'a Policy,
    /// The root comes first, and each node before its children. There are none if the policy has no row.
    pub(super) nodes: Vec<Node>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Node {
    Leaf(u32),
    /// The rows whose column is at most the limit go to the child at `first`, and the others to the next.
    Test {
        column: usize,
        limit: i64,
        first: usize,
    },
}

impl Policy {
    /// The policy as a tree. It agrees with every row, so it attains the same values.
    ///
    /// # Errors
    /// If the tree is found not to agree with a row, which would be a bug.
    pub fn tree(&self) -> Result<Tree<'_>> {
        let (mut rows, mut nodes) = (Vec::from_iter(0..self.picks.len()), Vec::new());
        let mut parts = Vec::from_iter((!rows.is_empty()).then_some(0..rows.len()));
        while let Some(part) = parts.get(nodes.len()).cloned() {
            let own = &mut rows[part.clone()];
            let Some((column, limit)) = self.best_test(own) else {
                nodes.push(Node::Leaf(self.picks[own[0]]));
                continue;
            };
            own.sort_by_key(|row| self.row(*row)[column] > limit);
            let middle = part.start + own.partition_point(|row| self.row(*row)[column] <= limit);
            nodes.push(Node::Test { column, limit, first: parts.len() });
            parts.extend([part.start..middle, middle..part.end]);
        }
        let tree = Tree { policy: self, nodes };
        let is_faithful = (0..self.picks.len()).all(|row| tree.pick(self.row(row)) == self.picks[row]);
        if is_faithful { Ok(tree) } else { Err(Error::new("the tree does not agree with the policy")) }
    }

    /// There is none if the rows have one choice. Among equal tests, the one with the most even halves wins.
    fn best_test(&self, rows: &[usize]) -> Option<(usize, i64)> {
        let mut all = vec![0usize; self.choices.len()];
        rows.iter().for_each(|row| all[self.picks[*row] as usize] += 1);
        let cost = |count: usize| count as f64 * (count.max(1) as f64).ln();
        let (whole, mut best) = (all.iter().copied().map(cost).sum::<f64>(), None);
        for column in (0..self.width()).filter(|_| !all.contains(&rows.len())) {
            let mut cells: Vec<_> =
                rows.iter().map(|row| (self.row(*row)[column], self.picks[*row] as usize)).collect();
            cells.sort_unstable();
            let (mut below, mut purity, mut count) = (vec![0; all.len()], whole, 0);
            for run in cells.chunk_by(|a, b| a == b) {
                let ((limit, pick), before) = (run[0], below[run[0].1]);
                (below[pick], count) = (before + run.len(), count + run.len());
                purity += cost(below[pick]) - cost(before) + cost(all[pick] - below[pick]) - cost(all[pick] - before);
                if cells.get(count).is_some_and(|(next, _)| *next > limit) {
                    let entropy = cost(count) + cost(rows.len() - count) - purity;
                    let key = ((entropy * 1e4).round() as i64, count.max(rows.len() - count), column, limit);
                    best = Some(best.map_or(key, |best| key.min(best)));
                }
            }
        }
        best.map(|(_, _, column, limit)| (column, limit))
    }
}

impl Tree<'_> {
    /// Its leaves.
    pub fn leaves(&self) -> usize {
        self.nodes.len().div_ceil(2)
    }

    /// The tree in Graphviz's DOT language.
    pub fn to_dot(&self) -> String {
        let mut lines = vec!["digraph policy {".into(), r#"  node [fontname="Helvetica", shape=box];"#.to_string()];
        for (at, node) in self.nodes.iter().enumerate() {
            lines.push(match *node {
                Node::Leaf(pick) => {
                    let label = dot_label(&[self.policy.choices[pick as usize].to_string()]);
                    format!(r##"  n{at} [label={label}, style="rounded,filled", fillcolor="#e8f0fa"];"##)
                }
                Node::Test { column, limit, first } => {
                    let (label, second) = (dot_label(&[self.test(column, limit)]), first + 1);
                    format!("  n{at} [label={label}];\n  n{at} -> n{first} [label=yes];\n  n{at} -> n{second} [label=no, style=dashed];")
                }
            });
        }
        lines.join("\n") + "\n}\n"
    }

    fn pick(&self, state: &[i64]) -> u32 {
        let mut at = 0;
        loop {
            match self.nodes[at] {
                Node::Leaf(pick) => return pick,
                Node::Test { column, limit, first } => at = first + usize::from(state[column] > limit),
            }
        }
    }

    fn test(&self, column: usize, limit: i64) -> String {
        let Some(variable) = self.policy.variables.get(column) else {
            return format!("{}<={}", self.policy.added[0], self.policy.spell(column, limit));
        };
        match variable.legend.get(..=limit.max(0) as usize) {
            Some(names) => format!("{} is {}", variable.symbol, names.join(" or ")),
            None if variable.symbol.ty() == Type::Bool => format!("!{}", variable.symbol),
            None => format!("{}<={limit}", variable.symbol),
        }
    }
}

impl fmt::Display for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.nodes.is_empty() {
            return writeln!(f, "there is nothing to choose");
        }
        // Each node with its depth, and whether it follows `else`.
        let mut pending = vec![(0, 0, false)];
        while let Some((at, depth, is_else)) = pending.pop() {
            let (indent, word) = ("  ".repeat(depth), if is_else { "else " } else { "" });
            let (test, first) = match self.nodes[at] {
                Node::Test { column, limit, first } => (self.test(column, limit).replace(char::is_control, " "), first),
                Node::Leaf(pick) => {
                    let choice = self.policy.choices[pick as usize].to_string().replace(char::is_control, " ");
                    if is_else {
                        writeln!(f, "{indent}else\n{indent}  {choice}")
                    } else {
                        writeln!(f, "{indent}{choice}")
                    }?;
                    continue;
                }
            };
            writeln!(f, "{indent}{word}if {test}")?;
            pending.extend([(first + 1, depth, true), (first, depth + 1, false)]);
        }
        Ok(())
    }
}
