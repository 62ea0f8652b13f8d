//! A program as lines of expressions, and their spelling in each notation.

use super::program::{Literal, Node, Operation, Program};
use crate::algebra::{Rational, Wide};
use crate::term::Term;

/// An expression with more leaves gets a name even if it is used once.
const MAX_LEAVES: usize = 8;
const PYTHON_KEYWORDS: &str = "False None True and as assert async await break class continue def del elif else \
    except finally for from global if import in is lambda nonlocal not or pass raise return sum try while with yield";

#[derive(Clone, Debug)]
pub enum Expression {
    Name(String),
    Literal(Literal),
    Apply(Operation, Vec<Expression>),
    /// An unknown of a recurrence.
    Call(String, Vec<Expression>),
}

#[derive(Clone, Debug)]
pub enum Line {
    Define(Expression, Expression),
    /// Declares a variable of the next loop.
    Start(String, Expression),
    Assign(String, Expression),
    /// Opens a loop that runs while the variable is positive.
    While(String),
    End,
}

#[derive(Clone, Debug, Default)]
pub struct Listing {
    pub lines: Vec<Line>,
    pub results: Vec<Expression>,
}

impl Listing {
    /// `name` gives a new name on each call.
    pub fn new(program: &Program, inputs: &[String], name: &mut dyn FnMut() -> String) -> Self {
        Self::repeating(program, inputs, name, 1)
    }

    /// The outputs of a small program without loops, each as one expression.
    pub fn inline(program: &Program, inputs: &[String]) -> Vec<Expression> {
        Self::repeating(program, inputs, &mut String::new, usize::MAX).results
    }

    /// An expression with at most `short` leaves gets no name, however often it is used.
    pub fn repeating(program: &Program, inputs: &[String], name: &mut dyn FnMut() -> String, short: usize) -> Self {
        let (uses, mut lines) = (program.uses(), Vec::new());
        let mut done: Vec<(Expression, usize)> = Vec::with_capacity(program.nodes.len());
        let mut loops: Vec<(usize, &super::program::Loop)> = Vec::new();
        for (at, node) in program.nodes.iter().enumerate() {
            let expression = match node {
                Node::Literal(both) => (Expression::Literal(both.0.clone()), 1),
                Node::Input(input) => (Expression::Name(inputs[*input as usize].clone()), 1),
                Node::Loop(own) => {
                    loops.push((at + 1, own));
                    (Expression::Literal(Literal::Undefined), 1)
                }
                Node::Variable(start) => {
                    let own = name();
                    lines.push(Line::Start(own.clone(), done[*start as usize].0.clone()));
                    (Expression::Name(own), 1)
                }
                Node::Apply(operation, ids) => {
                    let operands = ids[..operation.arity()].iter().map(|id| &done[*id as usize]);
                    let leaves = operands.clone().map(|(_, leaves)| leaves).sum();
                    let whole = Expression::Apply(*operation, operands.map(|(own, _)| own.clone()).collect());
                    if leaves > short && (uses[at] > 1 || leaves > MAX_LEAVES) {
                        let own = Expression::Name(name());
                        lines.push(Line::Define(own.clone(), whole));
                        (own, 1)
                    } else {
                        (whole, leaves)
                    }
                }
            };
            done.push(expression);
            let variable = |at: usize| done[at].0.spell(Dialect::Text);
            if let Some((first, _)) = loops.last().filter(|(first, own)| first + own.next.len() == at + 1) {
                lines.push(Line::While(variable(*first)));
            }
            while let Some((first, own)) = loops.pop_if(|(_, own)| own.end as usize == at + 1) {
                let later = |at: usize| Expression::Name(variable(first + at) + "_next");
                let next = own.next.iter().map(|id| done[*id as usize].0.clone()).enumerate();
                lines.extend(next.map(|(at, value)| Line::Define(later(at), value)));
                lines.extend((0..own.next.len()).map(|at| Line::Assign(variable(first + at), later(at))));
                lines.push(Line::End);
            }
        }
        Self { lines, results: program.outputs.iter().map(|id| done[*id as usize].0.clone()).collect() }
    }

    /// The left and the right side of each definition.
    pub fn definitions(&self, dialect: Dialect) -> impl Iterator<Item = [String; 2]> {
        self.lines.iter().filter_map(move |line| match line {
            Line::Define(name, value) => Some([name, value].map(|side| side.spell(dialect))),
            _ => None,
        })
    }
}

/// Names that are `stem` with a number, and none of the `taken` ones.
pub fn fresh_names<'a>(stem: &'a str, taken: &'a [String]) -> impl FnMut() -> String + 'a {
    let mut all = (1u64..).map(move |number| format!("{stem}{number}")).filter(|name| !taken.contains(name));
    move || all.next().unwrap_or_default()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Text,
    Latex,
    /// An expression, exact on fractions.
    PythonExpression,
    Sheet,
    /// Code in doubles, or with `true` in floats whose exponents have no limit.
    Python(bool),
    C(bool),
    Rust(bool),
}

/// How tightly a spelling binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
    Atom,
}

impl Expression {
    pub fn number(number: Rational) -> Self {
        Self::Literal(Literal::Number(number))
    }

    pub fn with(self, operation: Operation, other: Self) -> Self {
        Self::Apply(operation, vec![self, other])
    }

    pub fn spell(&self, dialect: Dialect) -> String {
        self.bound(dialect).0
    }

    fn bound(&self, dialect: Dialect) -> (String, Binding) {
        let (operation, operands) = match self {
            Self::Name(name) => return (spell_name(name, dialect), Binding::Atom),
            Self::Literal(literal) => return spell_literal(literal, dialect),
            Self::Call(name, arguments) => {
                let arguments: Vec<String> = arguments.iter().map(|argument| argument.spell(dialect)).collect();
                let name = Self::Name(name.clone()).spell(dialect);
                return (format!("{name}({})", arguments.join(",")), Binding::Atom);
            }
            Self::Apply(operation, operands) => (*operation, operands),
        };
        let mut parts: Vec<_> = operands.iter().map(|operand| operand.bound(dialect)).collect();
        let form = forms(dialect)[operation as usize];
        if form.contains('#') {
            // Each `#` is followed by the position of an operand.
            let mut pieces = form.split('#');
            let filled = |piece: &str| format!("{}{}", parts[usize::from(piece.as_bytes()[0] - b'0')].0, &piece[1..]);
            let first = pieces.next().unwrap_or_default();
            let is_fraction = (dialect, operation) == (Dialect::Latex, Operation::Divide);
            let binding = if is_fraction { Binding::Power } else { Binding::Atom };
            return (pieces.fold(first.into(), |text: String, piece| text + &filled(piece)), binding);
        }
        let own = match operation {
            Operation::Add | Operation::Subtract => Binding::Sum,
            Operation::Multiply | Operation::Divide => Binding::Product,
            _ => Binding::Power,
        };
        let is_offset = operation == Operation::Add && matches!(operands[0], Self::Literal(_));
        // Floats are not associative, so parentheses are saved only by exchanging the operands.
        if matches!(operation, Operation::Add | Operation::Multiply)
            && (is_offset || (parts[1].1 == own && parts[0].1 > own))
        {
            parts.swap(0, 1);
        }
        let closed = |(text, binding): &(String, Binding), is_first: bool| {
            if *binding > own || (*binding == own && is_first && own != Binding::Power) {
                text.clone()
            } else {
                format!("({text})")
            }
        };
        let is_negation = operation == Operation::Subtract && parts[0].0 == "0";
        let (left, right) =
            (if is_negation { String::new() } else { closed(&parts[0], true) }, closed(&parts[1], false));
        match (dialect, operation) {
            (Dialect::Latex, Operation::Power) => (format!("{left}^{{{}}}", parts[1].0), own),
            _ => (format!("{left}{form}{right}"), own),
        }
    }
}

/// For each operation, its infix or its template.
fn forms(dialect: Dialect) -> [&'static str; 8] {
    const IF_PYTHON: &str = "(#2 if #0 < #1 else #3)";
    match dialect {
        Dialect::Text => ["+", "-", "*", "/", "^", "ln(#0)", "floor(#0)", "(#0<#1 ? #2 : #3)"],
        Dialect::Latex => {
            let (floor, choice) = (r"\lfloor #0 \rfloor", r"(#2 \text{ if } #0<#1 \text{ else } #3)");
            ["+", "-", r" \, ", r"\frac{#0}{#1}", "^", r"\ln(#0)", floor, choice]
        }
        Dialect::PythonExpression => ["+", "-", "*", "/", "**", "math.log(#0)", "((#0)//1)", IF_PYTHON],
        Dialect::Sheet => ["+", "-", "*", "/", "POWER(#0,#1)", "LN(#0)", "INT(#0)", "IF(#0<#1,#2,#3)"],
        Dialect::Python(false) => {
            [" + ", " - ", " * ", " / ", "math.pow(#0, #1)", "math.log(#0)", "((#0) // 1)", IF_PYTHON]
        }
        Dialect::Python(true) => [
            " + ",
            " - ",
            " * ",
            " / ",
            "_power(#0, #1)",
            "(#0).ln()",
            "(#0).to_integral_value(\"ROUND_FLOOR\")",
            IF_PYTHON,
        ],
        Dialect::C(false) => [" + ", " - ", " * ", " / ", "pow(#0, #1)", "log(#0)", "floor(#0)", "(#0 < #1 ? #2 : #3)"],
        Dialect::C(true) => [
            "sum(#0, #1)",
            "difference(#0, #1)",
            "product(#0, #1)",
            "quotient(#0, #1)",
            "power(#0, #1)",
            "logarithm(#0)",
            "rounded_down(#0)",
            "(is_less(#0, #1) ? #2 : #3)",
        ],
        Dialect::Rust(false) => {
            [" + ", " - ", " * ", " / ", "f64::powf(#0, #1)", "f64::ln(#0)", "f64::floor(#0)", "pick(#0 < #1, #2, #3)"]
        }
        Dialect::Rust(true) => [
            " + ",
            " - ",
            " * ",
            " / ",
            "Wide::powf(#0, #1)",
            "Wide::ln(#0)",
            "Wide::floor(#0)",
            "pick(#0 < #1, #2, #3)",
        ],
    }
}

fn spell_literal(literal: &Literal, dialect: Dialect) -> (String, Binding) {
    let float = literal.to_float();
    let special = |infinite: &str, undefined: &str| {
        String::from(if *literal == Literal::Infinite { infinite } else { undefined })
    };
    let text = match (dialect, literal) {
        (Dialect::Text | Dialect::PythonExpression, Literal::Number(number)) => number.to_big().to_string(),
        (Dialect::Latex, Literal::Number(number)) => number.to_big().to_string(),
        (Dialect::Text, _) => special("inf", "undefined"),
        (Dialect::Latex, _) => special(r"\infty", r"\bot"),
        (Dialect::Sheet, Literal::Number(_)) => format!("{:?}", float.to_f64()).to_uppercase(),
        (Dialect::Sheet, _) => special("\"inf\"", "NA()"),
        (Dialect::Python(false), Literal::Number(_)) | (Dialect::C(false), Literal::Number(_)) => {
            format!("{:?}", float.to_f64())
        }
        (Dialect::Python(false) | Dialect::PythonExpression, _) => special("float(\"inf\")", "float(\"nan\")"),
        (Dialect::Python(true), Literal::Number(number)) => match number.to_decimal().filter(|text| text.len() < 40) {
            Some(decimal) => format!("Decimal(\"{decimal}\")"),
            None => {
                let (digits, bits) = float.to_binary();
                format!("({}Decimal({digits}) * Decimal(2) ** {bits})", if number.is_negative() { "-" } else { "" })
            }
        },
        (Dialect::Python(true), _) => special("Decimal(\"inf\")", "Decimal(\"nan\")"),
        (Dialect::C(false), _) => special("INFINITY", "NAN"),
        (Dialect::Rust(false), Literal::Number(_)) => format!("{:?}", float.to_f64()),
        (Dialect::Rust(false), _) => special("f64::INFINITY", "f64::NAN"),
        (Dialect::C(true) | Dialect::Rust(true), _) => {
            let plain = if dialect == Dialect::C(true) { Dialect::C(false) } else { Dialect::Rust(false) };
            let (mantissa, units) = match float.fits_f64() {
                true => (spell_literal(literal, plain).0, 0),
                false => scaled(float),
            };
            return (format!("wide({mantissa}, {units})"), Binding::Atom);
        }
    };
    let binding = if text.starts_with('-') {
        Binding::Sum
    } else if text.contains('/') {
        Binding::Product
    } else {
        Binding::Atom
    };
    (text, binding)
}

/// A double, and the power of 2^256 that multiplies it.
fn scaled(float: Wide) -> (String, i64) {
    let units = (float.abs().log2() / 256.0) as i64;
    (format!("{:?}", float.shifted(-256 * units).to_f64()), units)
}

/// A JANI name may hold any character, so those that a notation would read as its own become `_`.
pub fn plain_name(symbol: &Term) -> String {
    let plain: String = symbol.to_string().chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    let plain = if plain.starts_with(|c: char| !c.is_ascii_digit()) { plain } else { format!("_{plain}") };
    if plain == symbol.to_string() { plain } else { format!("{plain}_{}", symbol.symbols()[0].0) }
}

fn spell_name(name: &str, dialect: Dialect) -> String {
    match dialect {
        Dialect::Latex if name.len() > 1 || name == "_" => format!(r"\mathit{{{}}}", name.replace('_', r"\_")),
        Dialect::PythonExpression if PYTHON_KEYWORDS.split_whitespace().any(|word| word == name) => format!("{name}_"),
        _ => name.into(),
    }
}
