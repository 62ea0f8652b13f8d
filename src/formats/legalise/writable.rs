//! Rewrites a model into an equal one that avoids what PRISM or Storm refuses or misreads.

use rustc_hash::FxHashSet;

use crate::Model;
use crate::formats::identifiers::Identifiers;
use crate::model::{Aspect, Branch, Command, Property, Update, Variable};
use crate::term::{Node, Operator, Relation, Term, Type};

/// What both formats need. Each command then has a branch, and no branch has the literal weight 0.
pub fn writable(mut model: Model) -> Model {
    for module in &mut model.modules {
        for command in &mut module.commands {
            hide_undefined(command);
            let probabilities = command.branches.iter_mut().map(|branch| &mut branch.probability);
            probabilities.chain(&mut command.rewards).for_each(|weight| *weight = weight_without_mod(weight));
            command.branches.retain(|branch| !branch.probability.is_zero());
            if model.kind.has_rates() || command.is_markovian {
                command.guard = command.guard.and(&has_a_rate(command));
            } else if command.branches.is_empty() {
                command.branches.push(Branch::certain(Update::default()));
            }
        }
        module.commands.retain(|command| !command.branches.is_empty());
    }
    for start in model.variables.iter_mut().flat_map(|variable| &mut variable.initial).chain([&mut model.initial]) {
        *start = without_mod(start);
    }
    let joint = model.syncs.iter_mut().flat_map(|sync| &mut sync.rewards);
    for reward in joint.chain(model.rewards.iter_mut().map(|reward| &mut reward.state)) {
        *reward = weight_without_mod(&hidden(reward, None));
    }
    model
}

/// Storm adds up the rewards of all Markovian commands that race. So states earn them, at the rates of those commands.
pub fn without_racing_rewards(mut model: Model) -> Model {
    for index in 0..model.rewards.len() {
        let racing = model.modules.iter_mut().flat_map(|module| &mut module.commands).filter(|c| c.is_markovian);
        let rates = racing.filter(|command| !command.rewards[index].is_zero()).map(|command| {
            let rate = Term::sum(command.branches.iter().map(|branch| branch.probability.clone()));
            let earned = std::mem::replace(&mut command.rewards[index], Term::int(0));
            Term::ite(&command.guard, &(&earned * &rate), &Term::int(0))
        });
        let rates: Vec<Term> = rates.collect();
        if !rates.is_empty() {
            model.rewards[index].state = &model.rewards[index].state + &Term::sum(rates);
        }
    }
    model
}

/// Under a bound on time, Storm fails on a Markov automaton in which no undecided state is immediate. So if a reduction
/// may have left none, the initial state gets an immediate step that changes nothing else.
pub fn with_an_immediate_start(mut model: Model) -> Model {
    let start = Update::new(model.variables.iter().filter_map(|v| Some((v.id(), v.initial.clone()?))));
    let has_deadline = |property: &Property| property.bounds().next().is_some() && !property.is_long_run();
    let may_skip = !model.needs().contains(Aspect::Steps) && !model.needs().contains(Aspect::Branching);
    let is_due = model.origin.has_lost_instants
        && model.keeps_sojourn()
        && may_skip
        && model.properties.iter().any(has_deadline);
    if !is_due || start.wp(&model.enabled(|command| !command.is_markovian)).is_true() {
        return model;
    }
    let mut names = Identifiers::new(&[]);
    model.symbols().for_each(|symbol| names.reserve(&symbol.to_string()));
    let started =
        Variable::new(model.fresh_id(), &names.fresh("started"), Type::Bool, None, None, Some(Term::bool(false)));
    let commands = model.modules.iter_mut().flat_map(|module| &mut module.commands);
    commands
        .filter(|command| !command.is_markovian)
        .for_each(|command| command.guard = started.symbol.and(&command.guard));
    let branches = vec![Branch::certain(Update::new([(started.id(), Term::bool(true))]))];
    let first = Command { branches, is_markovian: false, ..model.waiting(started.symbol.not()) };
    model.modules[0].commands.insert(0, first);
    model.variables.push(started);
    model
}

/// Storm refuses `1/0` on sight, even in a command that is never enabled. So the zero is made to depend on the state.
fn hide_undefined(command: &mut Command) {
    let cover = command.guard.conjuncts().iter().find(|part| is_cover(part)).cloned();
    command.map_terms(&mut |term| hidden(term, cover.as_ref()));
}

fn is_cover(condition: &Term) -> bool {
    condition.has_variables() && condition.is_total()
}

/// The `cover` holds wherever the term is evaluated. Without one, the conditions inside the term serve.
fn hidden(term: &Term, cover: Option<&Term>) -> Term {
    let quotient = |cover: &Term| &Term::int(1) / &Term::ite(cover, &Term::int(0), &Term::int(1));
    term.replace(&mut |part| match (part.node(), cover) {
        _ if !part.has_undefined_part() => Some(part.clone()),
        (Node::Undefined(Type::Bool), Some(cover)) => Some(quotient(cover).compare(Relation::Gt, &Term::int(0))),
        (Node::Undefined(_), Some(cover)) => Some(quotient(cover).floor()),
        (Node::And(parts), None) => {
            let cover = parts.iter().find(|part| is_cover(part));
            Some(Term::all(parts.iter().map(|part| hidden(part, cover))))
        }
        (Node::Apply(Operator::Ite, parts), None) if is_cover(&parts[0]) => {
            let test = &parts[0];
            Some(Term::ite(test, &hidden(&parts[1], Some(test)), &hidden(&parts[2], Some(&test.not()))))
        }
        _ => None,
    })
}

/// Both tools refuse a command whose rates sum to 0. Where the variables make them so, it might as well be disabled.
fn has_a_rate(command: &Command) -> Term {
    Term::any(command.branches.iter().map(|branch| is_not_zero(&branch.probability)))
}

/// Holds wherever the rate is not 0. It fails where the variables make it 0, as far as that can be tested.
fn is_not_zero(rate: &Term) -> Term {
    let is_testable = |part: &Term| part.is_total() && !part.has_parameters();
    match rate.node() {
        _ if !rate.has_variables() => Term::bool(!rate.is_zero()),
        Node::Apply(Operator::Ite, parts) if is_testable(&parts[0]) => {
            Term::ite(&parts[0], &is_not_zero(&parts[1]), &is_not_zero(&parts[2]))
        }
        Node::Function(function) if rate.has_parameters() => {
            let summands = function.numerator().terms().iter().map(|(product, _)| product.powers());
            Term::any(summands.map(|factors| Term::all(factors.iter().map(|(factor, _)| is_not_zero(factor)))))
        }
        _ => {
            let above = Term::from_polynomial(rate.function().numerator().clone());
            if above.has_variables() && is_testable(&above) {
                above.compare(Relation::Ne, &Term::int(0))
            } else {
                Term::bool(true)
            }
        }
    }
}

/// Storm fails on `mod` in an initial value or condition.
fn without_mod(term: &Term) -> Term {
    term.replace(&mut |part| match part.node() {
        _ if !part.has_operators() => Some(part.clone()),
        Node::Apply(Operator::Mod, arguments) => {
            let [number, modulus] = [0, 1].map(|at| without_mod(&arguments[at]));
            Some(&number - &(&modulus * &(&number / &modulus).floor()))
        }
        _ => None,
    })
}

/// In exact mode Storm also fails on `mod` in a probability or a reward, unless it stands in a condition.
fn weight_without_mod(weight: &Term) -> Term {
    weight.replace(&mut |part| match part.node() {
        _ if !part.has_operators() || part.ty() == Type::Bool => Some(part.clone()),
        Node::Apply(Operator::Mod, _) => Some(without_mod(part)),
        _ => None,
    })
}

/// The variables of a JANI model in the order of their declaration. If the first has a range of one value, Storm clears
/// the others when it assigns that one. So another goes first, or else its range gets a second value.
pub fn with_a_wide_first(model: &mut Model) -> Vec<Variable> {
    let is_wide = |variable: &Variable| match variable.low.as_ref().zip(variable.high.as_ref()) {
        Some((low, high)) => (high - low).interval().at_least(1),
        None => true,
    };
    let (mut variables, may_move) = (model.variables.clone(), !model.needs().contains(Aspect::Variables));
    match (variables.iter().position(is_wide), &mut variables[..]) {
        (Some(at), all) if may_move || at == 0 => all[..=at].rotate_right(1),
        (_, [first, _, ..]) => {
            if first.initial.is_none() {
                model.initial = model.initial.and(&first.admits(&first.symbol));
            }
            let second = first.low.as_ref().map(|low| low + &Term::int(1));
            first.high =
                first.high.take().zip(second).map(|(high, second)| Term::apply(Operator::Max, &[high, second]));
        }
        _ => {}
    }
    variables
}

/// Storm misreads a JANI variable that has an initial value and that no edge assigns, so that value takes its place.
pub fn without_idle_variables(mut model: Model) -> Model {
    loop {
        let offered: FxHashSet<_> = model.syncs.iter().flat_map(|sync| &sync.parts).collect();
        let commands = model.modules.iter().enumerate().flat_map(|(index, module)| {
            let offered = &offered;
            module.commands.iter().filter(move |c| c.action.is_none_or(|action| offered.contains(&(index, action))))
        });
        let assigned: FxHashSet<_> = commands.flat_map(Command::writes).collect();
        let idle = model.variables.iter().filter(|variable| !assigned.contains(&variable.id()));
        let values = Update::new(idle.filter_map(|variable| Some((variable.id(), variable.initial.clone()?))));
        if values.is_empty() {
            return model;
        }
        model.fix_variables(&values);
        model = writable(model);
    }
}

/// PRISM refuses a range of one value, and a model without variables.
pub fn with_proper_ranges(mut model: Model) -> Model {
    let is_fixed = |variable: &&Variable| variable.low.is_some() && variable.low == variable.high;
    let values = Update::new(model.variables.iter().filter(is_fixed).filter_map(|v| Some((v.id(), v.low.clone()?))));
    model.fix_variables(&values);
    if model.variables.is_empty() {
        let mut names = Identifiers::new(&[]);
        model.constants.iter().for_each(|constant| names.reserve(&constant.to_string()));
        let idle =
            Variable::new(model.fresh_id(), &names.fresh("unused"), Type::Bool, None, None, Some(Term::bool(false)));
        model.variables.push(idle);
    }
    model
}
