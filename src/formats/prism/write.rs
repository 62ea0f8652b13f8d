//! Prints a [legalised](crate::formats::legalise) model and its properties in the part of the PRISM language
//! that PRISM and Storm read alike.

use rustc_hash::FxHashSet;

use super::labels::{Arrangement, Group};
use super::spell::{RESERVED, Speller, comment, renaming, type_name};
use super::{ASSUMPTION, query, sketch};
use crate::Model;
use crate::algebra::{Monomial, Rational};
use crate::formats::identifiers::Identifiers;
use crate::formats::legalise::Legal;
use crate::formats::properties::{Readers, notes};
use crate::formats::{PrismText, header, sharing};
use crate::model::{Aspect, Command, Trail, Variable};
use crate::term::{Node, Operator, SymbolId, Term, Type};

/// A repeated subterm of this size gets a formula.
const SHARED_SIZE: usize = 30;
/// Each guard first tests the location. In a module with so many commands and no location, it is the variable that rules
/// out the most.
const MANY_COMMANDS: usize = 20;
/// A longer command gets a line for each branch.
const WIDTH: usize = 120;

/// A sketch has its holes declared as holes, and not as constants with assumptions.
pub fn write(legal: &Legal, as_sketch: bool) -> PrismText {
    let (model, arrangement) = (&legal.model, Arrangement::new(&legal.model));
    let speller = Speller::new(model, Readers::Both);
    let mut writer = Writer { model, arrangement: &arrangement, counters: &legal.counters, speller, lines: Vec::new() };
    writer.preamble(as_sketch);
    let declarations: Vec<Vec<String>> =
        writer.model.variables.iter().map(|variable| writer.declaration(variable)).collect();
    let spelt = query::Spelt::new(model, &legal.formulas, Readers::Both, &mut writer.speller);
    let start = writer.initial_states();
    writer.formulas();
    let labels: Vec<String> = arrangement.groups.iter().map(|group| group.label.clone().unwrap_or_default()).collect();
    writer.modules(&declarations, &labels);
    writer.lines.extend(start);
    let rewards = writer.rewards(&labels, as_sketch);
    let (properties, goals) = query::file(model, &rewards, &spelt, None);
    writer.lines.extend(goals.first().map(|_| String::new()));
    for (term, name) in goals {
        writer.lines.push(format!("label \"{name}\" = {};", writer.speller.term(&term)));
    }
    PrismText { model: writer.lines.join("\n") + "\n", properties }
}

/// The labels that [`write`] gives to commands, each with the actions that it stands for.
pub fn actions(model: &Model) -> Vec<(String, Trail)> {
    Arrangement::new(model).groups.into_iter().filter_map(|group| Some((group.label?, group.trail))).collect()
}

struct Writer<'a> {
    model: &'a Model,
    arrangement: &'a Arrangement<'a>,
    /// The variables that are written as formulas over their digits.
    counters: &'a [(Term, Term)],
    speller: Speller,
    lines: Vec<String>,
}

impl Writer<'_> {
    fn preamble(&mut self, as_sketch: bool) {
        let model = self.model;
        self.lines.extend(header(model).iter().map(|line| comment(line)));
        let holes = if as_sketch { &model.holes[..] } else { &[] };
        let domains = Term::all(holes.iter().map(|(hole, options)| sketch::domain_of(hole, options)));
        let domains: FxHashSet<&Term> = domains.conjuncts().iter().collect();
        for fact in model.assumptions.iter().filter(|fact| !domains.contains(fact)) {
            self.lines.push(format!("{ASSUMPTION}{}", self.speller.term(fact)));
        }
        let others = self.speller.renamings(model.symbols()).into_iter().chain(notes(model, Readers::Both));
        self.lines.extend(others.map(|line| comment(&line)));
        self.lines.extend(self.arrangement.renamings.iter().cloned());
        if self.arrangement.labelled_globals().next().is_some() {
            self.lines.push(comment("Labelled commands assign global variables. Storm reads that; PRISM does not."));
        }
        self.lines.extend([String::new(), model.kind.keyword().into()]);
        self.lines.extend(model.constants.first().map(|_| String::new()));
        for constant in &model.constants {
            let ty = type_name(constant.ty());
            let name = self.speller.term(constant);
            let line = match holes.iter().find(|(hole, _)| hole == constant) {
                Some((_, options)) => {
                    let decimal = |option: &Term| option.as_number().and_then(|number| number.to_decimal());
                    let options: Vec<_> =
                        options.iter().map(|o| decimal(o).unwrap_or_else(|| self.speller.term(o))).collect();
                    format!("hole {ty} {name} in {{{}}};", options.join(","))
                }
                None => format!("const {ty} {name};"),
            };
            self.lines.push(line);
        }
    }

    /// Whether the initial states need `init ... endinit`.
    fn has_init_block(&self) -> bool {
        !self.model.initial.is_true() || self.model.variables.iter().any(|variable| variable.initial.is_none())
    }

    fn initial_states(&mut self) -> Vec<String> {
        if !self.has_init_block() {
            return Vec::new();
        }
        vec![String::new(), format!("init {} endinit", self.speller.term(&self.model.initial_states()))]
    }

    /// The declaration without its end, and the initial value.
    fn declaration(&mut self, variable: &Variable) -> Vec<String> {
        let range = match variable.low.as_ref().zip(variable.high.as_ref()) {
            Some((low, high)) => format!("[{}..{}]", self.speller.term(low), self.speller.term(high)),
            None => if variable.symbol.ty() == Type::Bool { "bool" } else { "int" }.into(),
        };
        let initial = variable.initial.as_ref().map(|value| format!(" init {}", self.speller.term(value)));
        [format!("{} : {range}", self.speller.term(&variable.symbol))].into_iter().chain(initial).collect()
    }

    fn formulas(&mut self) {
        for (counter, value) in self.counters {
            let (name, value) = (self.speller.term(counter), self.speller.term(value));
            let reason = comment(&format!("PRISM's symbolic engines are much faster with {name} in two digits."));
            self.lines.extend([String::new(), reason, format!("formula {name} = {value};")]);
        }
        let rewards = self.model.rewards.iter().map(|reward| &reward.state);
        let goals = self.model.atoms();
        let shared =
            sharing::shared(self.model.commands().flat_map(Command::terms).chain(rewards).chain(goals), SHARED_SIZE);
        self.lines.extend(shared.first().map(|_| String::new()));
        for (index, term) in shared.iter().enumerate() {
            self.lines.push(self.speller.formula(term, index + 1));
        }
    }

    fn modules(&mut self, declarations: &[Vec<String>], labels: &[String]) {
        let (model, arrangement) = (self.model, self.arrangement);
        let shown = if self.has_init_block() { 1 } else { 2 };
        // The globals come first, then the lines of each module.
        let mut bodies = vec![Vec::new(); 1 + model.modules.len()];
        // PRISM's decision diagrams test the variables in this order, and are smallest if the control comes first.
        let mut declared: Vec<_> = model.variables.iter().zip(declarations).collect();
        let counters = self.counters;
        if !model.needs().contains(Aspect::Variables) {
            let is_control =
                |symbol: &Term| symbol.id().and_then(|id| model.variable(id)).is_some_and(|v| !v.legend.is_empty());
            let whole = |digit: &'_ Variable| {
                counters.iter().find(|(_, value)| value.mentions(digit.id())).map(|(counter, _)| counter)
            };
            declared.sort_by_key(|(variable, _)| !is_control(whole(variable).unwrap_or(&variable.symbol)));
        }
        for (variable, parts) in declared {
            let (body, lead) = arrangement.homes.get(&variable.id()).map_or((0, "global "), |home| (1 + home, "  "));
            let name = self.speller.term(&variable.symbol);
            let legend = variable.legend.iter().enumerate();
            bodies[body]
                .extend(legend.map(|(value, text)| format!("  {}", comment(&format!("{name}={value}: {text}")))));
            let is_in_digits = counters.iter().any(|(counter, _)| *counter == variable.symbol);
            bodies[body].extend((!is_in_digits).then(|| format!("{lead}{};", parts[..shown].concat())));
        }
        let mut commands: Vec<(usize, usize, &str)> = Vec::new();
        for (group, label) in arrangement.groups.iter().zip(labels) {
            commands.extend(
                group.parts.iter().flat_map(|(module, all)| all.iter().map(|at| (*module, *at, label.as_str()))),
            );
        }
        commands.sort_by_key(|(module, at, _)| (*module, *at));
        let digits = model.variables.iter().filter(|variable| !variable.legend.is_empty()).map(Variable::id);
        let selectors = Vec::from_iter(model.modules.iter().map(|module| match module.location {
            Some(location) => digits.clone().chain([location]).collect(),
            None => Vec::from_iter((module.commands.len() >= MANY_COMMANDS).then(|| module.selector()).flatten()),
        }));
        for (module, at, label) in commands {
            bodies[1 + module].push(self.command(&model.modules[module].commands[at], label, &selectors[module]));
        }
        self.lines.extend(bodies[0].first().map(|_| String::new()));
        self.lines.append(&mut bodies[0]);
        for (module, body) in model.modules.iter().zip(&mut bodies[1..]) {
            let name = self.speller.identifiers.fresh(&module.name);
            self.lines.push(String::new());
            self.lines.extend(renaming("module", &module.name, &name));
            self.lines.push(format!("module {name}"));
            self.lines.append(body);
            self.lines.push("endmodule".into());
        }
    }

    fn command(&mut self, command: &Command, label: &str, selectors: &[SymbolId]) -> String {
        let is_timed = self.model.has_rates(command);
        let branches = command.branches.iter().map(|branch| {
            let assignments = branch.update.iter().filter_map(|(id, value)| {
                Some(format!("({}'={})", self.speller.term(&self.model.variable(id)?.symbol), self.speller.term(value)))
            });
            let assignments: Vec<String> = assignments.collect();
            let update = if assignments.is_empty() { "true".into() } else { assignments.join(" & ") };
            let is_plain = branch.probability.is_one() && command.branches.len() == 1 && !is_timed;
            if is_plain { update } else { format!("{} : {update}", self.speller.weight(&branch.probability)) }
        });
        let branches: Vec<String> = branches.collect();
        let label = if command.is_markovian { "<>".into() } else { format!("[{label}]") };
        let head = format!("  {label} {} ->", self.speller.guard(&command.guard, selectors));
        let is_long =
            branches.len() > 1 && head.len() + branches.iter().map(|text| text.len() + 3).sum::<usize>() > WIDTH;
        let (lead, separator) = if is_long { ("\n      ", "\n    + ") } else { (" ", " + ") };
        format!("{head}{lead}{};", branches.join(separator))
    }

    /// Returns the names of the rewards.
    fn rewards(&mut self, labels: &[String], as_sketch: bool) -> Vec<String> {
        let mut identifiers = Identifiers::new(RESERVED);
        let mut names = Vec::new();
        for (index, reward) in self.model.rewards.iter().enumerate() {
            let name = identifiers.fresh(reward.title());
            let mut lines = self.items("", &Term::bool(true), &reward.state);
            for (group, label) in self.arrangement.groups.iter().zip(labels) {
                let value = &group.rewards[index];
                let is_always_fit = !value.has_variables() || (value.is_total() && value.interval().at_least(0));
                let guard = if is_always_fit { Term::bool(true) } else { self.enabled(group) };
                // PAYNT would copy each command of the group for all holes in the guard, and Storm does not need one.
                let has_holes = as_sketch && !self.model.holes_in([&guard]).is_empty();
                let guard = if has_holes { Term::bool(true) } else { guard };
                lines.extend(self.items(&format!("[{label}] "), &guard, value));
            }
            if lines.is_empty() {
                lines.push("  true : 0;".into());
            }
            self.lines.push(String::new());
            self.lines.extend(renaming("reward", reward.title(), &name));
            self.lines.extend([format!("rewards \"{name}\"")].into_iter().chain(lines));
            self.lines.push("endrewards".into());
            names.push(name);
        }
        names
    }

    /// Where a group's reward has to be well-formed. That of the commands without a label may come from the input.
    fn enabled(&self, group: &Group) -> Term {
        let parts = group.parts.iter().map(|(module, commands)| {
            Term::any(commands.iter().map(|at| self.model.modules[*module].commands[*at].guard.clone()))
        });
        if group.label.is_some() { Term::all(parts) } else { Term::any(parts) }
    }

    /// A line for each summand if all are of the form `(g ? r : 0)`, and otherwise one line.
    fn items(&mut self, label: &str, guard: &Term, value: &Term) -> Vec<String> {
        let function = value.function();
        let guarded = function.as_polynomial().and_then(|sum| {
            let item = |(monomial, coefficient): &(Monomial<Term>, Rational)| match monomial
                .as_indeterminate()
                .map(Term::node)
            {
                _ if !coefficient.is_positive() => None,
                Some(Node::Apply(Operator::Ite, parts)) if parts[2].is_zero() => {
                    Some((guard.and(&parts[0]), &parts[1] * &Term::number(coefficient.clone())))
                }
                _ => (monomial.degree() == 0).then(|| (guard.clone(), Term::number(coefficient.clone()))),
            };
            sum.terms().iter().map(item).collect::<Option<Vec<_>>>()
        });
        let items = guarded.unwrap_or_else(|| vec![(guard.clone(), value.clone())]);
        let live = items.iter().filter(|(guard, _)| !guard.is_false());
        live.map(|(guard, value)| format!("  {label}{} : {};", self.speller.term(guard), self.speller.weight(value)))
            .collect()
    }
}
