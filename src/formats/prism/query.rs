//! Writes a model's properties in PRISM's syntax. Their conditions go into labels, which Storm reads more reliably.
//!
//! What only one of the two tools has is written as that tool reads it.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::spell::{RESERVED, Speller, renaming};
use crate::Model;
use crate::formats::identifiers::Identifiers;
use crate::formats::properties::Readers;
use crate::model::{Accumulation, Bound, Clock, Direction, Formula, Limit, Path, Property, States, Variable};
use crate::syntax::Op;
use crate::term::{Relation, Term, Type};

/// The properties in the forms that are to be written.
pub struct Spelt {
    readers: Readers,
    formulas: Vec<Formula>,
    /// The spelling of each term that stands in the properties themselves. Those are the numbers, and the conditions on
    /// an open real that had no label, since PRISM's parametric engine takes no parameter in one.
    terms: FxHashMap<Term, String>,
    /// One of those terms for each name in a quantile.
    unknowns: FxHashMap<String, Term>,
}

impl Spelt {
    /// `ported` has the [portable](crate::formats::properties::portable) form of each property.
    pub fn new(model: &Model, ported: &[Formula], readers: Readers, speller: &mut Speller) -> Self {
        let (mut formulas, mut terms) = (Vec::new(), FxHashMap::default());
        for (property, ported) in model.properties.iter().zip(ported) {
            let ported = Property::unnamed(ported.clone());
            let mut own = Vec::from_iter(ported.terms().filter(|term| term.ty() != Type::Bool).cloned());
            // In a property Storm takes some names for its operators, and PAYNT gives no hole a value.
            if model.holes.is_empty() && property.labels.iter().all(Option::is_none) {
                let is_operator = |name: &str| name == "T" || RESERVED.contains(&name);
                let is_safe = |atom: &&Term| {
                    !atom.subterms().iter().filter_map(|part| part.as_symbol()).any(|s| is_operator(&s.name))
                };
                let conditions = ported.atoms().filter(|atom| atom.ty() == Type::Bool && atom.has_parameters());
                own.extend(conditions.filter(is_safe).flat_map(|atom| [atom.clone(), atom.not()]));
            }
            terms.extend(own.into_iter().map(|term| (term.clone(), speller.term(&term))));
            formulas.push(ported.formula);
        }
        let mut unknowns = FxHashMap::default();
        let quantiles =
            ported.iter().filter_map(|own| if let Formula::Quantile(names, _) = own { Some(names) } else { None });
        for (name, _) in quantiles.flatten() {
            unknowns.entry(name.clone()).or_insert_with(|| {
                let symbol = Variable::new(model.fresh_id(), name, Type::Int, None, None, None).symbol;
                terms.insert(symbol.clone(), speller.identifiers.fresh(name));
                symbol
            });
        }
        Self { readers, formulas, terms, unknowns }
    }
}

/// For a list of states, whether a condition holds in none. It has no label then, and is written as `false`.
pub type Listing<'a> = &'a dyn Fn(&Term) -> bool;

/// The property file, and each label that it uses. `rewards` are the names of the model's rewards.
pub fn file(
    model: &Model,
    rewards: &[String],
    spelt: &Spelt,
    listing: Option<Listing>,
) -> (String, Vec<(Term, String)>) {
    // PRISM has one namespace for labels and properties.
    let mut names = Identifiers::new(RESERVED);
    ["init", "deadlock"].into_iter().for_each(|built_in| names.reserve(built_in));
    let titles: Vec<Option<String>> =
        model.properties.iter().map(|p| p.name.as_ref().map(|name| names.fresh(name))).collect();
    let input_labels = model.properties.first().map(|property| property.input_labels.clone()).unwrap_or_default();
    let free_labels = input_labels.iter().filter(|name| names.is_free(name)).cloned().collect();
    input_labels.iter().for_each(|name| names.reserve(name));
    let mut writer = Writer {
        has_time: model.kind.has_time(),
        readers: spelt.readers,
        rewards,
        spelt: &spelt.terms,
        unknowns: &spelt.unknowns,
        listing,
        names,
        free_labels,
        given: FxHashMap::default(),
        labels: IndexMap::new(),
        renamings: Vec::new(),
    };
    let mut file = String::new();
    for ((property, formula), title) in model.properties.iter().zip(&spelt.formulas).zip(titles) {
        let labelled = property.atoms().zip(&property.labels).filter_map(|(atom, label)| Some((atom, label.as_ref()?)));
        let named =
            labelled.map(|(atom, (name, is_negation))| (if *is_negation { atom.not() } else { atom.clone() }, name));
        writer.given = named.collect();
        let name = title.as_ref().map_or(String::new(), |name| format!("\"{name}\": "));
        let line = format!("{name}{};\n", writer.formula(formula, "goal"));
        let own = property.name.iter().zip(&title).filter_map(|(wanted, name)| renaming("property", wanted, name));
        file.extend(own.chain(std::mem::take(&mut writer.renamings)).map(|comment| comment + "\n").chain([line]));
    }
    (file, writer.labels.into_iter().map(|((term, _), name)| (term, name)).collect())
}

fn extreme(direction: Option<Direction>) -> &'static str {
    direction.map_or("", |wanted| if wanted == Direction::Min { "min" } else { "max" })
}

struct Writer<'a> {
    unknowns: &'a FxHashMap<String, Term>,
    has_time: bool,
    readers: Readers,
    rewards: &'a [String],
    spelt: &'a FxHashMap<Term, String>,
    listing: Option<Listing<'a>>,
    names: Identifiers,
    /// The input's labels that are not written yet. No other condition takes their names.
    free_labels: FxHashSet<String>,
    /// The input's names for the conditions of the property at hand.
    given: FxHashMap<Term, &'a String>,
    /// The name of each condition. One that had several names in the input keeps each.
    labels: IndexMap<(Term, Option<String>), String>,
    /// A comment for each label of the property at hand whose name is reserved.
    renamings: Vec<String>,
}

impl Writer<'_> {
    /// `stem` starts the names of the labels that are new.
    fn formula(&mut self, formula: &Formula, stem: &str) -> String {
        match formula {
            Formula::Atom(number) if number.ty() != Type::Bool => self.spelt[number].clone(),
            Formula::Atom(condition) if self.spelt.contains_key(condition) => format!("({})", self.spelt[condition]),
            Formula::Atom(condition) if self.listing.is_some_and(|is_never| is_never(condition)) => "false".into(),
            Formula::Atom(condition) => {
                let negated = || self.given.get(&condition.not()).map(|name| format!("not_{name}"));
                let wanted = self.given.get(condition).map(ToString::to_string).or_else(negated);
                let label = self.labels.entry((condition.clone(), wanted.clone()));
                let name = label.or_insert_with(|| {
                    let own = self.given.get(condition).and_then(|name| self.free_labels.take(*name));
                    let name = own.unwrap_or_else(|| self.names.fresh(wanted.as_deref().unwrap_or(stem)));
                    self.renamings.extend(wanted.and_then(|wanted| renaming("label", &wanted, &name)));
                    name
                });
                format!("\"{name}\"")
            }
            Formula::Probability(..) | Formula::Reward(..) | Formula::LongRun(..) | Formula::Conditional(..) => {
                let (letter, direction, body) = self.operator(formula);
                format!("{letter}{}=? [ {body} ]", extreme(direction))
            }
            Formula::Threshold(operator, relation, bound) => {
                // A threshold speaks of all schedulers. One that some scheduler is to meet is the negation of its opposite.
                if operator.direction().is_none_or(|direction| direction == Direction::implied_by(*relation)) {
                    return self.threshold(operator, *relation, bound);
                }
                format!("!({})", self.threshold(operator, relation.negated(), bound))
            }
            Formula::Exists(path) => format!("E [ {} ]", self.path(path, "goal")),
            Formula::Forall(path) => format!("A [ {} ]", self.path(path, "goal")),
            Formula::Apply(op, operands) => self.operation(*op, operands, stem),
            Formula::Filter(filter, inner, states) => {
                let inner = self.formula(inner, stem);
                let states = match states {
                    States::Initial => "\"init\"".into(),
                    // A list may end with a state that is not reached. It has no label, so asking for one leaves it out.
                    States::Where(condition) if self.listing.is_some() && condition.as_atom().is_none() => {
                        let reached = self.formula(&Formula::Atom(Term::bool(true)), "reached");
                        format!("{reached} & {}", self.operand(condition, "among"))
                    }
                    States::Where(condition) => self.formula(condition, "among"),
                };
                format!("filter({}, {inner}, {states})", filter.name())
            }
            Formula::Quantile(unknowns, condition) => self.quantile(unknowns, condition),
            Formula::Multi(objectives) => {
                let objectives = objectives.iter().map(|objective| match objective {
                    Formula::Threshold(operator, relation, bound) => self.threshold(operator, *relation, bound),
                    value => self.formula(value, stem),
                });
                format!("multi({})", objectives.collect::<Vec<_>>().join(", "))
            }
        }
    }

    /// Storm wants the direction spelt out here, and each unknown under a name that the model does not have.
    fn quantile(&mut self, unknowns: &[(String, usize)], condition: &Formula) -> String {
        let Formula::Threshold(operator, relation, threshold) = condition else { return String::new() };
        let Formula::Probability(direction, path) = &**operator else { return String::new() };
        let Path::Until(hold, goal, bounds) = &**path else { return String::new() };
        let (mut bounds, mut names) = (bounds.clone(), String::new());
        for (wanted, at) in unknowns {
            let Bound { low, high, .. } = &mut bounds[*at];
            let unknown = &self.unknowns[wanted];
            low.iter_mut().chain(high).for_each(|end| end.value = unknown.clone());
            names += &format!("{}, ", self.spelt[unknown]);
        }
        let start = if path.as_eventually().is_some() { "F".into() } else { self.subpath(hold, "safe") + " U" };
        let body = format!("{start}{} {}", self.bounds(&bounds), self.subpath(goal, "goal"));
        format!("quantile({names}P{}{}{} [ {body} ])", extreme(*direction), relation.symbol(), self.spelt[threshold])
    }

    fn threshold(&mut self, operator: &Formula, relation: Relation, bound: &Term) -> String {
        let ((letter, _, body), bound) = (self.operator(operator), &self.spelt[bound]);
        let gap = if bound.starts_with('-') { " " } else { "" };
        format!("{letter}{}{gap}{bound} [ {body} ]", relation.symbol())
    }

    /// The operator's letter with its reward, its direction, and what stands in its brackets.
    fn operator(&mut self, operator: &Formula) -> (String, Option<Direction>, String) {
        let (letter, body) = match operator {
            Formula::Probability(_, path) => ("P".into(), self.path(path, "goal")),
            Formula::Reward(_, index, accumulation) => {
                (format!("R{{\"{}\"}}", self.rewards[*index]), self.accumulation(accumulation))
            }
            Formula::LongRun(_, inner) => ("S".into(), self.formula(inner, "goal")),
            Formula::Conditional(inner, given) => {
                let (letter, _, body) = self.operator(inner);
                (letter, format!("{body} || {}", self.path(given, "given")))
            }
            _ => unreachable!("only an operator has a threshold or a condition"),
        };
        (letter, operator.direction(), body)
    }

    fn accumulation(&mut self, accumulation: &Accumulation) -> String {
        match accumulation {
            Accumulation::Reach(goal) => format!("F {}", self.operand(goal, "goal")),
            Accumulation::CoSafe(path) => self.path(path, "goal"),
            Accumulation::Cumulative(bounds) => match &bounds[..] {
                // PRISM has no `C<k`.
                [Bound { clock, high: Some(end), .. }] if self.is_own_clock(*clock) => {
                    format!("C<={}", self.closed(end, *clock, "-1"))
                }
                _ => format!("C{}", self.bounds(bounds)),
            },
            Accumulation::Instant(instant) => format!("I={}", self.number(instant)),
            Accumulation::LongRun => "S".into(),
        }
    }

    /// A formula in a form that no operator around it can split.
    fn operand(&mut self, formula: &Formula, stem: &str) -> String {
        match formula {
            Formula::Atom(number) if number.ty() != Type::Bool => self.number(number),
            Formula::Atom(_) | Formula::Filter(..) => self.formula(formula, stem),
            _ => format!("({})", self.formula(formula, stem)),
        }
    }

    fn number(&self, number: &Term) -> String {
        let text = &self.spelt[number];
        let is_word = text.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '.'));
        if is_word { text.clone() } else { format!("({text})") }
    }

    fn operation(&mut self, op: Op, operands: &[Formula], stem: &str) -> String {
        if let Op::Sum | Op::Product = op {
            let (sign, undo, inverse) =
                if op == Op::Sum { (" + ", Op::Negate, " - ") } else { (" * ", Op::Reciprocal, " / ") };
            let rest = operands[1..].iter().map(|operand| match operand {
                Formula::Apply(inner, parts) if *inner == undo => (inverse, &parts[0]),
                other => (sign, other),
            });
            let parts = [("", &operands[0])].into_iter().chain(rest);
            return parts.map(|(sign, operand)| sign.to_string() + &self.operand(operand, stem)).collect();
        }
        let parts: Vec<String> = operands.iter().map(|operand| self.operand(operand, stem)).collect();
        let (first, last) = (&parts[0], &parts[parts.len() - 1]);
        let call = |name: &str| format!("{name}({})", parts.join(", "));
        match op {
            Op::Not => format!("!{first}"),
            Op::And => parts.join(" & "),
            Op::Or => parts.join(" | "),
            Op::Implies => format!("!{first} | {last}"),
            Op::Iff => format!("{first} <=> {last}"),
            Op::Ite => format!("{first} ? {} : {last}", parts[1]),
            Op::Compare(relation) => format!("{first} {} {last}", relation.symbol()),
            Op::Sum => parts.join(" + "),
            Op::Product => parts.join(" * "),
            Op::Negate => format!("-{first}"),
            Op::Reciprocal => format!("1 / {first}"),
            Op::Min | Op::Max if parts.len() == 1 => first.clone(),
            Op::Min => call("min"),
            Op::Max => call("max"),
            Op::Floor => call("floor"),
            Op::Ceil => call("ceil"),
            Op::Round => call("round"),
            Op::Abs => format!("max({first}, -{first})"),
            Op::Sign => format!("{first} > 0 ? 1 : ({first} < 0 ? -1 : 0)"),
            Op::Truncate => format!("{first} < 0 ? ceil({first}) : floor({first})"),
            // A real such as `2.0` has become an integer, and PRISM refuses a negative power of integers.
            Op::Pow if operands[1].as_atom().and_then(Term::as_i64).is_some_and(|power| power >= 0) => call("pow"),
            Op::Pow => format!("pow(1.0 * {first}, {last})"),
            Op::Mod => call("mod"),
            Op::Log => call("log"),
        }
    }

    fn path(&mut self, path: &Path, stem: &str) -> String {
        if let Some((goal, bounds)) = path.as_eventually() {
            return format!("F{} {}", self.bounds(goal.bounds_to_write(bounds)), self.subpath(goal, stem));
        }
        match path {
            Path::State(condition) => self.formula(condition, stem),
            Path::Not(inner) => match &**inner {
                // Storm parses no bound on `G`. It takes one under `!`, but reads it as one on steps even if it is on
                // time. There it is better off with a text that it does not parse.
                Path::Until(hold, goal, bounds) if self.is_release(inner, goal.bounds_to_write(bounds)) => {
                    let bounds = self.bounds(goal.bounds_to_write(bounds));
                    let start = match inner.as_eventually() {
                        Some(_) => "G".into(),
                        None => format!("{} R", self.subpath(&hold.clone().not(), "goal")),
                    };
                    format!("{start}{bounds} {}", self.subpath(&goal.clone().not(), "safe"))
                }
                _ => format!("!{}", self.subpath(inner, stem)),
            },
            Path::And(operands) | Path::Or(operands) => {
                let parts: Vec<String> = operands.iter().map(|operand| self.subpath(operand, stem)).collect();
                parts.join(if matches!(path, Path::And(_)) { " & " } else { " | " })
            }
            Path::Next(inner) => format!("X {}", self.subpath(inner, stem)),
            Path::Until(hold, goal, bounds) => {
                let bounds = self.bounds(goal.bounds_to_write(bounds));
                format!("{} U{bounds} {}", self.subpath(hold, "safe"), self.subpath(goal, "goal"))
            }
        }
    }

    /// Whether the negation of an until with these bounds is to be written with `G` or `R`.
    fn is_release(&self, until: &Path, bounds: &[Bound]) -> bool {
        bounds.iter().any(|bound| bound.clock == Clock::Time)
            || (until.as_eventually().is_some() && (bounds.is_empty() || self.readers == Readers::Prism))
    }

    fn subpath(&mut self, path: &Path, stem: &str) -> String {
        match path {
            Path::State(condition) => self.operand(condition, stem),
            _ => format!("({})", self.path(path, stem)),
        }
    }

    /// Whether a bound that names no clock means this one.
    fn is_own_clock(&self, clock: Clock) -> bool {
        clock == if self.has_time { Clock::Time } else { Clock::Steps }
    }

    /// An end of an interval as one that is not strict. A number of steps moves by `shift` for that.
    fn closed(&self, end: &Limit, clock: Clock, shift: &str) -> String {
        let number = self.number(&end.value);
        if end.is_strict && clock == Clock::Steps { format!("({number}{shift})") } else { number }
    }

    fn bounds(&self, bounds: &[Bound]) -> String {
        let side = |sign: &str, end: &Limit| {
            format!("{sign}{}{}", if end.is_strict { "" } else { "=" }, self.number(&end.value))
        };
        let intervals = |bound: &Bound| match (&bound.low, &bound.high) {
            (Some(low), Some(high)) if is_closable(low, high, bound.clock) => {
                vec![format!("[{},{}]", self.closed(low, bound.clock, "+1"), self.closed(high, bound.clock, "-1"))]
            }
            (low, high) => {
                low.iter().map(|low| side(">", low)).chain(high.iter().map(|high| side("<", high))).collect()
            }
        };
        let named = |bound: &Bound| {
            let clock = match bound.clock {
                Clock::Steps => "steps".into(),
                Clock::Time => "time".into(),
                Clock::Reward(index) => format!("rew{{\"{}\"}}", self.rewards[index]),
            };
            intervals(bound).into_iter().map(move |interval| format!("{clock}{interval}"))
        };
        match bounds {
            [] => String::new(),
            [only] if self.is_own_clock(only.clock) && intervals(only).len() == 1 => intervals(only).concat(),
            _ => format!("^{{{}}}", bounds.iter().flat_map(named).collect::<Vec<_>>().join(",")),
        }
    }
}

/// Whether `[a,b]` can say the interval. A CTMC almost surely takes no step at a given time.
fn is_closable(low: &Limit, high: &Limit, clock: Clock) -> bool {
    let is_below = |a: &Term, b: &Term| a.compare(Relation::Lt, b).is_true();
    match clock {
        _ if !low.is_strict && !high.is_strict => true,
        Clock::Steps => true,
        Clock::Time => is_below(&low.value, &high.value) && (!low.is_strict || is_below(&Term::int(0), &low.value)),
        Clock::Reward(_) => false,
    }
}
