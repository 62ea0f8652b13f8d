//! The Markov chain that a policy makes of its MDP, as a program.
//!
//! A command stays enabled where the policy's tree picks it. In a state that has no row, the tree may pick a step that
//! is not enabled. All commands then stay as they are, and the chain takes each step with the same probability.

use super::table::Policy;
use super::tree::Node;
use crate::analysis::ModelText;
use crate::model::{ActionId, Command};
use crate::term::{Term, Type};
use crate::{Error, Kind, Model, Result, stack};

/// A tree with more leaves makes guards that no tool reads in good time.
const MAX_LEAVES: usize = 5_000;

impl Policy {
    /// The model under this policy, as a DTMC in the PRISM language. It has the labels and the rewards of the `text`,
    /// which must be the one that the policy's model was read from.
    ///
    /// # Errors
    /// If the policy looks at what is left of a bound, its tree has over 5,000 leaves, or the text is another model's.
    pub fn to_prism(&self, text: &ModelText) -> Result<String> {
        let tree = self.tree()?;
        let help = "the table and the tree have the whole policy";
        if tree.nodes.iter().any(|node| matches!(node, Node::Test { column, .. } if *column == self.variables.len())) {
            return Err(
                Error::new("the policy depends on what is left of the bound, which no variable holds").help(help)
            );
        } else if tree.leaves() > MAX_LEAVES {
            return Err(
                Error::new(format!("the policy has {} cases, too many for a program", tree.leaves())).help(help)
            );
        }
        stack::with_room(|| {
            let mut model = with_all_names(text)?;
            let commands = model.commands().count();
            let has_commands = self.choices.iter().flat_map(|choice| &choice.origin.commands).all(|at| *at < commands);
            if !has_commands
                || !model.variables.iter().map(|own| &own.symbol).eq(self.variables.iter().map(|own| &own.symbol))
            {
                return Err(Error::new(format!("the policy is not one of {}", model.source)));
            }
            // Where the tree picks a choice that meets a condition.
            let picks = |is_such: &dyn Fn(u32) -> Term| {
                let mut terms = vec![Term::bool(false); tree.nodes.len().max(1)];
                for (at, node) in tree.nodes.iter().enumerate().rev() {
                    terms[at] = match *node {
                        Node::Leaf(pick) => is_such(pick),
                        Node::Test { first, .. } if terms[first] == terms[first + 1] => terms[first].clone(),
                        Node::Test { column, limit, first } => {
                            let symbol = &self.variables[column].symbol;
                            let test = if symbol.ty() == Type::Bool {
                                symbol.not()
                            } else {
                                symbol.at_most(&Term::int(limit))
                            };
                            test.and(&terms[first]).or(&test.not().and(&terms[first + 1]))
                        }
                    };
                }
                terms.swap_remove(0)
            };
            let guards: Vec<Term> = model.commands().map(|command| command.guard.clone()).collect();
            let origin = |pick: u32| &self.choices[pick as usize].origin;
            let is_stuck = picks(&|pick| Term::all(origin(pick).commands.iter().map(|at| guards[*at].clone()))).not();
            restrict(&mut model, |sync, at| {
                picks(&|pick| Term::bool(origin(pick).sync == sync && origin(pick).commands.contains(&at)))
                    .or(&is_stuck)
            });
            // The writer would replace a variable that has one value, and a later property may name it.
            for variable in model.variables.iter_mut().filter(|own| own.low.is_some() && own.low == own.high) {
                variable.initial = variable.low.clone();
                variable.high = variable.low.as_ref().map(|low| low + &Term::int(1));
            }
            model.kind = Kind::Dtmc;
            model.origin.forget_text();
            // The writer names the conditions of the properties, of which the chain has none.
            let (written, labels) = (model.to_prism()?.model, model.properties.first().map(|own| &own.input_labels));
            let is_own = |line: &&str| {
                let name = line.strip_prefix("label \"").and_then(|rest| rest.split('"').next());
                name.is_none_or(|name| labels.is_some_and(|all| all.contains(name)))
            };
            let title = format!("// {} under an optimal policy for {}", model.source, self.property())
                .replace(char::is_control, " ");
            let body = written.lines().skip_while(|line| !line.is_empty()).filter(is_own);
            Ok(Vec::from_iter([title.as_str()].into_iter().chain(body)).join("\n").trim_end().to_string() + "\n")
        })
    }
}

/// Gives each joint step its own copies of its commands, and each command a further condition: by the step that it is
/// part of, and by its former number.
fn restrict(model: &mut Model, condition: impl Fn(Option<usize>, usize) -> Term) {
    let mut numbers = 0..;
    for (index, module) in model.modules.iter_mut().enumerate() {
        for (command, at) in std::mem::take(&mut module.commands).into_iter().zip(&mut numbers) {
            let is_part =
                |sync: &usize| command.action.is_some_and(|own| model.syncs[*sync].parts.contains(&(index, own)));
            let steps =
                (0..model.syncs.len()).filter(is_part).map(Some).chain(command.action.is_none().then_some(None));
            module.commands.extend(steps.map(|sync| Command {
                action: sync.map(|sync| ActionId(sync as u32)),
                guard: command.guard.and(&condition(sync, at)),
                ..command.clone()
            }));
        }
    }
    for (sync, number) in model.syncs.iter_mut().zip(0..) {
        sync.parts.iter_mut().for_each(|(_, action)| *action = ActionId(number));
    }
}

/// A model has only the labels and the rewards that a property uses, so this one gets a property for each.
fn with_all_names(text: &ModelText) -> Result<Model> {
    let mut model = text.read()?;
    let labels = model.properties.iter().take(1).flat_map(|property| property.input_labels.iter());
    let labels: Vec<String> = labels.map(|label| format!("Pmax=? [F \"{label}\"]")).collect();
    let (mut text, rewards) = (
        ModelText::new(text.source.clone(), text.options.clone()),
        (1..).map(|at| format!("R{{{at}}}max=? [F false]")),
    );
    text.options.properties.clear();
    for (property, is_last_on_failure) in
        labels.into_iter().map(|own| (own, false)).chain(rewards.map(|own| (own, true)))
    {
        text.options.properties.push(property);
        match text.read() {
            Ok(with_more) => model = with_more,
            Err(_) if is_last_on_failure => break,
            Err(_) => drop(text.options.properties.pop()),
        }
    }
    Ok(model)
}
