//! Programs with simple control and hard arithmetic, whose reductions may go wrong in doubles or in machine integers.
//!
//! A run passes through stages, each one step or a chain of equal steps, and ends in success or failure. The data take
//! only a few values, but those may be large or negative. The program itself computes no integer beyond 32 bits.

use fastrand::Rng;

use super::{Point, Program, Vocabulary, pick};
use crate::random::properties::properties;

/// A longer chain has simple steps.
const SHORT_CHAIN: usize = 5;

/// A kind of variable. In each expression, `x` stands for its name.
struct Shape {
    range: &'static str,
    initial: &'static str,
    /// Updates keep the variable between these two values.
    window: [&'static str; 2],
    /// An expression between 0 and 1 in the whole range.
    share: &'static str,
    /// An integer that is not negative in the whole range, and small in the window.
    offset: &'static str,
}

const SHAPES: [Shape; 10] = [
    Shape { range: "N-3..N", initial: "N-1", window: ["N-3", "N"], share: "x/N", offset: "(N-x)" },
    Shape { range: "N-2..N", initial: "N", window: ["N-2", "N"], share: "x/(N+1)", offset: "(N-x)" },
    Shape { range: "0..N", initial: "N-1", window: ["N-2", "N"], share: "x/N", offset: "(N-x)" },
    Shape { range: "N..N+3", initial: "N", window: ["N", "N+3"], share: "N/x", offset: "(x-N)" },
    Shape { range: "-N..2-N", initial: "1-N", window: ["-N", "2-N"], share: "(-x)/N", offset: "(x+N)" },
    Shape { range: "-3..0", initial: "-2", window: ["-3", "0"], share: "(x+3)/4", offset: "(-x)" },
    Shape { range: "-K..K", initial: "0", window: ["-1", "1"], share: "(x+K)/(2*K)", offset: "(x+K)" },
    Shape { range: "0..K", initial: "1", window: ["0", "K"], share: "x/(x+K)", offset: "x" },
    Shape { range: "0..2000", initial: "1500", window: ["1498", "1500"], share: "x/2000", offset: "max(1500-x,0)" },
    Shape {
        range: "89998..90000",
        initial: "90000",
        window: ["89998", "90000"],
        share: "x/90001",
        offset: "(90000-x)",
    },
];

#[derive(Clone)]
struct Variable {
    name: String,
    shape: &'static Shape,
    is_assigned: bool,
}

impl Variable {
    /// Fills in `{x}`, `{low}`, `{high}`, `{share}` and `{offset}`.
    fn spell(&self, template: &str) -> String {
        let Shape { window: [low, high], share, offset, .. } = self.shape;
        let named = |text: &str| text.replace("max", "MAX").replace('x', &self.name).replace("MAX", "max");
        let parts = [("{x}", "x"), ("{low}", low), ("{high}", high), ("{share}", share), ("{offset}", offset)];
        parts.iter().fold(template.into(), |text, (hole, part)| text.replace(hole, &named(part)))
    }
}

struct Generator<'a> {
    rng: &'a mut Rng,
    kind: &'static str,
    data: Vec<Variable>,
    /// The value of `s0` that means success. The next one means failure.
    last: usize,
    /// Whether a failed step may return to an earlier place, or stay.
    has_loops: bool,
    /// Whether there is a variable `z`, which holds rounded quotients.
    has_result: bool,
    /// Whether a second module joins the steps that are labelled `a`.
    has_partner: bool,
}

pub fn program(rng: &mut Rng) -> Program {
    let kind = pick(rng, &["dtmc", "dtmc", "dtmc", "dtmc", "mdp", "mdp", "ctmc", "ctmc"]);
    let mut stages: Vec<usize> = (0..rng.usize(1..5)).map(|_| pick(rng, &[1, 1, 1, 1, 2, 3, SHORT_CHAIN])).collect();
    let is_long = rng.usize(..8) == 0;
    if is_long {
        stages.truncate(2);
        stages[0] = pick(rng, &[12, 25, 40, 60]);
    }
    let count = if is_long { 1 } else { pick(rng, &[1, 1, 2, 2, 3]) };
    let variable = |name: &&str| Variable {
        name: format!("{name}0"),
        shape: &SHAPES[rng.usize(..SHAPES.len())],
        is_assigned: rng.usize(..5) > 0,
    };
    let data = ["x", "y", "w"][..count].iter().map(variable).collect();
    let (has_result, has_partner) = (!is_long && rng.usize(..5) == 0, !is_long && rng.usize(..6) == 0);
    let (last, has_loops) = (stages.iter().sum(), !is_long && rng.usize(..5) < 2);
    Generator { rng, kind, data, last, has_loops, has_result, has_partner }.program(&stages)
}

/// A point with ordinary probabilities, one with probabilities of 0 and 1, and one with probabilities near those.
fn points(rng: &mut Rng) -> Vec<Point> {
    let ordinary = [["0.9", "0.05", "0.1", "2"], ["1/3", "1/2", "1/4", "1/2"], ["0.1", "0.7", "0.3", "1000"]];
    let extreme = [["0", "1", "0.5", "0"], ["1", "0", "-0.5", "0"], ["0", "0", "0", "1"], ["0.5", "0.5", "0.5", "0"]];
    let near = [
        ["0.999", "0.0005", "0.499", "0.001"],
        ["0.000001", "0.999", "-0.499", "1000000"],
        ["0.999999", "0.0000005", "-0.25", "3"],
        ["0.001", "0.000001", "0.000001", "0.000001"],
    ];
    let mut point = |sizes: &[&'static str], reals: &[[&'static str; 4]]| {
        let integers = [("N", pick(rng, sizes)), ("K", pick(rng, &["1", "2", "3"]))];
        integers.into_iter().chain(["p", "q", "d", "v"].into_iter().zip(pick(rng, reals))).collect()
    };
    vec![
        point(&["5", "90", "170", "10000", "50000"], &ordinary),
        point(&["3", "4", "10", "90"], &extreme),
        point(&["100", "10000", "50000", "1000000"], &near),
    ]
}

impl Vocabulary for Generator<'_> {
    fn rng(&mut self) -> &mut Rng {
        self.rng
    }

    fn goal(&mut self) -> String {
        let place = format!("s0={}", self.last + usize::from(self.chance(25)));
        if self.chance(30) { format!("{place} & {}", self.atom()) } else { place }
    }

    fn end(&mut self) -> String {
        format!("s0>={}", self.last)
    }

    fn atom(&mut self) -> String {
        if self.has_result && self.chance(50) {
            return self.choose(&["mod(z,2)=0", "mod(z,3)=0", "10*z>=7*N"]);
        }
        let (relation, other) = (self.choose(&["<", "<=", "=", ">=", ">"]), self.about(&["{offset}"]));
        let rounded = self.rounded();
        self.about(&[
            &format!("{{offset}}*{{offset}} {relation} 4"),
            &format!("{{offset}}*{other} {relation} 1"),
            &format!("({{offset}}-1)*({other}-2) {relation} 0"),
            &format!("pow({{offset}},2) {relation} K"),
            &format!("{{offset}}/10 {relation} 0.2"),
            &format!("{{offset}}/({other}+1) {relation} 1/2"),
            &format!("7*{{x}}/10 {relation} 7*({{high}})/10"),
            &format!("{{share}} {relation} 0.75"),
            &format!("mod({rounded},2)=0"),
            &format!("mod({rounded},2)=1"),
            "{x}+d < {high}-1",
            "{x} > {low}",
            "{x} < {high}",
        ])
    }
}

impl Generator<'_> {
    /// One of the templates, filled in with one of the variables.
    fn about(&mut self, templates: &[&str]) -> String {
        pick(self.rng, &self.data).spell(pick(self.rng, templates))
    }

    /// The floor or ceiling of a quotient that is not negative, and often an integer.
    fn rounded(&mut self) -> String {
        let quotient = self.about(&[
            "7*(N-min({offset},N))/10",
            "7*max({x},-{x})/10",
            "max({x},-{x})/49*49",
            "3*{offset}/K",
            "({offset}+N)/3",
            "11*N/(10+{offset})",
            "N*({offset}+1)/N",
        ]);
        format!("{}({quotient})", self.choose(&["floor", "floor", "ceil"]))
    }

    /// An expression between 0 and 1, which needs no parentheses as a factor or after a minus.
    fn probability(&mut self) -> String {
        match self.rng.usize(..20) {
            0..5 => self.about(&["{share}"]),
            5..10 => self.choose(&["p", "p", "p", "q", "(1-p)"]),
            10 | 11 => self.choose(&["1/N", "(1-1/N)", "K/(N+K)", "(0.5+d)", "0.1", "0.999", "1/3", "0.0001"]),
            12 | 13 => self.about(&["pow({share},2)", "pow({share},K)", "pow(1-1/N,10)", "pow(p,3)", "pow(1-q,K)"]),
            14 => self.about(&["1/({offset}+2)", "{offset}/({offset}+K)", "pow(0.5,min({offset},4))", "v/(v+1)"]),
            15 | 16 => self.about(&["(1-p)*(1-q)", "(1-{share})*(1-p)", "(0.5-d)*(0.5+d)", "(1-p-q)"]),
            17 => format!("({} ? {} : {})", self.atom(), self.probability(), self.choose(&["0", "1", "q"])),
            _ => format!("{}*{}", self.probability(), self.probability()),
        }
    }

    fn rate(&mut self) -> String {
        let probability = self.probability();
        self.about(&["v", "v", "0", "1", "2", "N", "{offset}", "{offset}*v", "N*({share})", "v/N", &probability])
    }

    fn weights(&mut self) -> Vec<String> {
        if self.kind == "ctmc" {
            // One rate is positive as a rule, since a command whose rates sum to 0 is an error.
            let mut rates = vec![self.about(&["1", "3", "1/N", "v+1", "{offset}+1", "K*N", "v"])];
            rates.extend((0..pick(self.rng, &[0, 1, 1, 1, 2])).map(|_| self.rate()));
            self.rng.shuffle(&mut rates);
            return rates;
        }
        let (a, b) = (self.probability(), self.probability());
        let text = match self.rng.usize(..16) {
            0..7 => format!("{a};1-{a}"),
            7..10 => format!("1-{a};{a}"),
            10 => self.choose(&["p;q;1-p-q", "1-p-q;p;q"]),
            11 => self.choose(&["0.5+d;0.5-d", "0.5-d;0.5+d", "0.1;0.2;0.7"]),
            12 | 13 => format!("{a}*{b};{a}*(1-{b});1-{a}"),
            _ => self.choose(&["1", "1", "1;0"]),
        };
        text.split(';').map(String::from).collect()
    }

    /// Weights in one unknown. With more, the product along a long chain would have thousands of terms.
    fn plain_weights(&mut self) -> Vec<String> {
        let chance = self.about(&["p", "p", "p", "(0.5+d)", "1/N", "0.1", "0.999", "{share}"]);
        let mut weights = vec![if self.kind == "ctmc" { "2".into() } else { format!("1-{chance}") }, chance];
        self.rng.shuffle(&mut weights);
        weights
    }

    /// An assignment to one of the data, with the `&` before it, or nothing.
    fn assignment(&mut self) -> String {
        if self.has_result && self.chance(50) {
            return format!(" & (z'=min({},N))", self.rounded());
        }
        let variable = pick(self.rng, &self.data);
        let value = self.choose(&[
            "min({x}+1,{high})",
            "max({x}-1,{low})",
            "max({x}-1,{low})",
            "{low}",
            "floor(({x}+({high}))/2)",
            "ceil(({x}+({low}))/2)",
            "min({low}+{offset}*{offset},{high})",
            "min({low}+pow(2,min({offset},2))-1,{high})",
        ]);
        if variable.is_assigned { variable.spell(&format!(" & ({{x}}'={value})")) } else { String::new() }
    }

    /// A command for the places from `start` to just before `end`. Its first branch leads on.
    fn command(&mut self, start: usize, end: usize, test: &str) -> String {
        let is_chain = end > start + 1;
        let guard = if is_chain { format!("s0>={start} & s0<{end}") } else { format!("s0={start}") };
        let mut branches = Vec::new();
        let weights = if end > start + SHORT_CHAIN { self.plain_weights() } else { self.weights() };
        for (index, weight) in weights.into_iter().enumerate() {
            let target = match self.rng.usize(..10) {
                _ if index == 0 => "s0+1".into(),
                0..4 if self.has_loops => self.choose(&["s0", "s0", "0", &start.to_string()]),
                0..7 => (self.last + 1).to_string(),
                7 => self.last.to_string(),
                _ => self.choose(&["s0+1", &end.to_string()]),
            };
            let is_busy = self.chance(if is_chain && target == "s0+1" { 5 } else { 30 });
            let assignment = if is_busy { self.assignment() } else { String::new() };
            branches.push(format!("{weight} : (s0'={target}){assignment}"));
        }
        let label = self.choose(&["", "", "a"]);
        format!("  [{label}] {guard}{test} -> {};", branches.join(" + "))
    }

    fn commands(&mut self, stages: &[usize]) -> Vec<String> {
        let (mut lines, mut start) = (Vec::new(), 0);
        for length in stages {
            let test = self.atom();
            let tests = match self.rng.usize(..10) {
                _ if *length > SHORT_CHAIN => vec![String::new()],
                0..3 => vec![format!(" & {test}"), format!(" & !({test})")],
                3..6 if self.kind != "dtmc" && *length < SHORT_CHAIN => vec![String::new(), String::new()],
                6 if *length == 1 => vec![String::new(), format!(" & {test}")],
                _ => vec![String::new()],
            };
            lines.extend(tests.iter().map(|test| self.command(start, start + length, test)));
            start += length;
        }
        // Retries keep the data alive, and with them the quotients that read them.
        let mut retry = (format!("s0={}", self.last + 1), "(s0'=0)".to_string());
        for variable in self.data.iter().filter(|variable| variable.is_assigned) {
            retry.0 += &variable.spell(" & {x} > {low}");
            retry.1 += &variable.spell(" & ({x}'={x}-1)");
        }
        if self.data.iter().any(|variable| variable.is_assigned) && self.chance(60) {
            lines.push(format!("  [] {} -> 1 : {};", retry.0, retry.1));
        }
        // Only a step behind the goal has this action, so a reward for it vanishes.
        lines.push(format!("  [late] s0={} -> 1 : true;", self.last));
        lines
    }

    fn partner(&mut self) -> Vec<String> {
        let branch = |(index, weight): (usize, &String)| format!("{weight} : (s1'={})", ["s1", "1-s1", "0"][index]);
        let branches: Vec<String> = self.weights().iter().enumerate().map(branch).collect();
        let command = format!("  [a] true -> {};", branches.join(" + "));
        vec!["module m1".into(), "  s1 : [0..1] init 0;".into(), command, "endmodule".into()]
    }

    fn rewards(&mut self, name: &str, has_action: bool) -> Vec<String> {
        let mut lines = vec![format!("rewards \"{name}\"")];
        for _ in 0..self.rng.usize(1..3) {
            let action = self.choose(&["", "", "[] ", "[late] ", if has_action { "[a] " } else { "" }]);
            let (test, end, probability) = (self.atom(), self.end(), self.probability());
            let guard = self.choose(&["true", "true", "true", "s0=0", &test, &end]);
            let value =
                self.about(&["1", "0", "N", "v", "{offset}", "{offset}*{offset}", "N*p", "{x}/3*{x}", &probability]);
            lines.push(format!("  {action}{guard} : {value};"));
        }
        lines.push("endrewards".into());
        lines
    }

    fn program(mut self, stages: &[usize]) -> Program {
        let mut lines = vec![self.kind.to_string()];
        lines.extend(["int N", "int K", "double p", "double q", "double d", "double v"].map(|c| format!("const {c};")));
        lines.extend(["module m0".into(), format!("  s0 : [0..{}] init 0;", self.last + 1)]);
        let declare = |v: &Variable| format!("  {} : [{}] init {};", v.name, v.shape.range, v.shape.initial);
        lines.extend(self.data.iter().map(declare));
        lines.extend(self.has_result.then(|| "  z : [0..N] init 0;".into()));
        lines.extend(self.commands(stages));
        lines.push("endmodule".into());
        let has_action = lines.iter().any(|line| line.contains("[a]"));
        let names = self.data.iter().map(|variable| variable.name.clone());
        let mut modules = vec![("m0".to_string(), Vec::from_iter(["s0".to_string()].into_iter().chain(names)))];
        let is_small = |v: &&Variable| ["-3..0", "89998..90000"].contains(&v.shape.range);
        let mut finite = vec!["s0".to_string()];
        finite.extend(self.data.iter().filter(is_small).map(|variable| variable.name.clone()));
        if self.has_partner && has_action {
            lines.extend(self.partner());
            modules.push(("m1".into(), vec!["s1".into()]));
            finite.push("s1".into());
        }
        lines.extend([self.rewards("r", has_action), self.rewards("q", has_action)].concat());
        let kind = self.kind;
        let properties = properties(&mut self, kind, false);
        let conditions = (0..3).map(|_| self.atom()).collect();
        Program { lines, properties, points: points(self.rng), modules, conditions, finite, is_finite: false }
    }
}
