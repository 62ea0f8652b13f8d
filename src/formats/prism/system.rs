//! `system ... endsystem`: PRISM's process algebra, turned into a list of joint steps.

use indexmap::{IndexMap, IndexSet};

use crate::Result;
use crate::syntax::{Parser, Span, Token, TokenKind, choices, limits};

/// More joint steps than this come only from an exponential nest of interleavings.
const MAX_STEPS: usize = 100_000;

/// One `system ... endsystem`.
pub struct Block<'a> {
    span: Span<'a>,
    name: Option<&'a str>,
    system: System<'a>,
}

enum System<'a> {
    Module(Span<'a>),
    /// The quoted name of another block.
    Reference(Token<'a>),
    /// The operands synchronise on the listed labels, or without a list on all that they share.
    Parallel(Vec<System<'a>>, Option<Vec<&'a str>>),
    /// Old labels with new ones, or with none if they are hidden.
    Relabel(Box<System<'a>>, Vec<(&'a str, Option<&'a str>)>),
}

/// A way for modules to step together.
#[derive(Clone)]
pub struct Step<'a> {
    /// The label that rewards see. A hidden step has none.
    pub label: Option<&'a str>,
    /// Indices of modules, each with the label on its own commands.
    pub parts: Vec<(usize, &'a str)>,
}

/// Parses a block from its keyword on.
pub fn parse<'a>(parser: &mut Parser<'a>) -> Result<Block<'a>> {
    let span = parser.advance().span;
    // A quoted text is the block's name if a system follows it, and otherwise refers to another block.
    let next = parser.ahead(1);
    let starts_system = next.text() == "(" || (next.kind != TokenKind::Sign && next.text() != "endsystem");
    let name = (parser.peek().kind == TokenKind::Quoted && starts_system).then(|| parser.advance().content());
    let system = parallel(parser)?;
    parser.expect("endsystem").map(|_| Block { span, name, system })
}

/// Takes the operator that consists of exactly this many bars.
fn eat_bars(parser: &mut Parser, bars: usize) -> bool {
    (0..4).take_while(|&at| parser.ahead(at).text() == "|").count() == bars && (0..bars).all(|_| parser.eat("|"))
}

/// Operands joined by `||`.
fn parallel<'a>(parser: &mut Parser<'a>) -> Result<System<'a>> {
    let mut operands = vec![parser.nested(interleaved)?];
    while eat_bars(parser, 2) {
        operands.push(parser.nested(interleaved)?);
    }
    Ok(System::Parallel(operands, None))
}

/// In PRISM's parser all that follows `|||` is its right operand, so `a ||| b || c` is `a ||| (b || c)`.
fn interleaved<'a>(parser: &mut Parser<'a>) -> Result<System<'a>> {
    let left = parser.nested(restricted)?;
    Ok(if eat_bars(parser, 3) { System::Parallel(vec![left, parallel(parser)?], Some(Vec::new())) } else { left })
}

fn label<'a>(parser: &mut Parser<'a>) -> Result<&'a str> {
    parser.name("a label").map(Span::text)
}

fn restricted<'a>(parser: &mut Parser<'a>) -> Result<System<'a>> {
    let operand = if parser.eat("(") {
        (parallel(parser)?, parser.expect(")")?).0
    } else if parser.peek().kind == TokenKind::Quoted {
        System::Reference(parser.advance())
    } else {
        System::Module(parser.name("the name of a module")?)
    };
    let left = relabelled(parser, operand)?;
    if !(parser.ahead(1).text() == "[" && parser.eat("|") && parser.eat("[")) {
        return Ok(left);
    }
    let labels = parser.separated(",", label)?;
    parser.expect("]")?;
    parser.expect("|")?;
    Ok(System::Parallel(vec![left, parser.nested(restricted)?], Some(labels)))
}

fn relabelled<'a>(parser: &mut Parser<'a>, operand: System<'a>) -> Result<System<'a>> {
    let hides = parser.eat("/");
    if !hides && !parser.at("{") {
        return Ok(operand);
    }
    parser.expect("{")?;
    let pairs = parser.separated(",", |parser| match label(parser)? {
        old if hides => Ok((old, None)),
        old => Ok((old, Some((parser.expect("<")?, parser.expect("-")?, label(parser)?).2))),
    })?;
    parser.expect("}")?;
    parser.nested(|parser| relabelled(parser, System::Relabel(operand.into(), pairs)))
}

/// A module's name and the labels on its commands.
pub type Alphabet<'a> = (&'a str, IndexSet<&'a str>);

/// The joint steps of the block without a name, or else of the first. With no block, all modules run in parallel.
pub fn steps<'a>(blocks: &[Block<'a>], modules: &[Alphabet<'a>]) -> Result<Vec<Step<'a>>> {
    let mut by_name = IndexMap::new();
    if let Some(second) = blocks.iter().find(|block| by_name.insert(block.name, &block.system).is_some()) {
        let help = "give each block its own name, as in `system \"pair\" a || b endsystem`";
        return Err(second.span.error("an earlier `system` block has the same name, or none as well").help(help));
    }
    let Some(Block { span, name, system }) = blocks.iter().find(|block| block.name.is_none()).or(blocks.first()) else {
        let mut steps = IndexMap::<&str, Vec<_>>::new();
        for (module, (_, labels)) in modules.iter().enumerate() {
            labels.iter().for_each(|&label| steps.entry(label).or_default().push((module, label)));
        }
        return Ok(steps.into_iter().map(|(label, parts)| Step { label: Some(label), parts }).collect());
    };
    let (is_used, entered) = (vec![false; modules.len()], name.iter().copied().collect());
    let mut network = Network { modules, blocks: by_name, is_used, entered, span: *span };
    let mut steps = network.evaluate(system, 0)?.steps;
    if let Some(missing) = network.is_used.iter().position(|used| !used) {
        let message = format!("the system leaves out the module `{}`", modules[missing].0);
        return Err(span.error(message).help("name each module exactly once"));
    }
    steps.iter_mut().for_each(|step| step.parts.sort_unstable());
    Ok(steps)
}

#[derive(Default)]
struct Process<'a> {
    /// It blocks those of these labels for which it has no step.
    alphabet: IndexSet<&'a str>,
    steps: Vec<Step<'a>>,
}

struct Network<'r, 'a> {
    modules: &'r [Alphabet<'a>],
    blocks: IndexMap<Option<&'a str>, &'r System<'a>>,
    is_used: Vec<bool>,
    /// The blocks that have been referred to. A second reference would repeat a module, or close a cycle.
    entered: IndexSet<&'a str>,
    span: Span<'a>,
}

impl<'a> Network<'_, 'a> {
    fn evaluate(&mut self, system: &System<'a>, depth: usize) -> Result<Process<'a>> {
        let (modules, span) = (self.modules, self.span);
        if depth > 4 * limits::NESTING {
            return Err(limits::too_deep(span));
        }
        match system {
            System::Module(name) => {
                let module = modules.iter().position(|(known, _)| *known == name.text()).ok_or_else(|| {
                    let help = choices(name.text(), "modules", modules.iter().map(|(known, _)| *known));
                    name.error(format!("unknown module `{}`", name.text())).help(help)
                })?;
                if std::mem::replace(&mut self.is_used[module], true) {
                    return Err(name.error("the system names this module twice").help("name each module exactly once"));
                }
                let alphabet = modules[module].1.clone();
                let steps = alphabet.iter().map(|&label| Step { label: Some(label), parts: vec![(module, label)] });
                Ok(Process { steps: steps.collect(), alphabet })
            }
            System::Reference(token) => {
                let name = token.content();
                let inner = *self.blocks.get(&Some(name)).ok_or_else(|| {
                    let help = choices(name, "named systems", self.blocks.keys().flatten().copied());
                    token.span.error(format!("unknown system \"{name}\"")).help(help)
                })?;
                if !self.entered.insert(name) {
                    return Err(token.span.error("this system is used twice, or in itself").help("use it once"));
                }
                self.evaluate(inner, depth + 1)
            }
            System::Relabel(inner, pairs) => {
                let inner = self.evaluate(inner, depth + 1)?;
                let new =
                    |label: &'a str| pairs.iter().find(|(old, _)| *old == label).map_or(Some(label), |pair| pair.1);
                let steps = inner.steps.into_iter().map(|step| Step { label: step.label.and_then(new), ..step });
                Ok(Process { alphabet: inner.alphabet.into_iter().filter_map(new).collect(), steps: steps.collect() })
            }
            System::Parallel(operands, listed) => {
                let first = self.evaluate(&operands[0], depth + 1)?;
                operands[1..].iter().try_fold(first, |left, right| {
                    let too_many = || span.error(format!("the system has more than {MAX_STEPS} kinds of joint step"));
                    join(left, self.evaluate(right, depth + 1)?, listed.as_deref()).ok_or_else(too_many)
                })
            }
        }
    }
}

fn join<'a>(left: Process<'a>, right: Process<'a>, listed: Option<&[&str]>) -> Option<Process<'a>> {
    let is_shared = |label: &str| left.alphabet.contains(label) && right.alphabet.contains(label);
    let is_joint =
        |step: &&Step| step.label.is_some_and(|l| listed.map_or_else(|| is_shared(l), |all| all.contains(&l)));
    let mut steps: Vec<Step> = left.steps.iter().chain(&right.steps).filter(|step| !is_joint(step)).cloned().collect();
    for a in left.steps.iter().filter(is_joint) {
        let partners = right.steps.iter().filter(|b| b.label == a.label);
        steps.extend(partners.map(|b| Step { label: a.label, parts: [&a.parts[..], &b.parts].concat() }));
        if steps.len() > MAX_STEPS {
            return None;
        }
    }
    Some(Process { alphabet: &left.alphabet | &right.alphabet, steps })
}
