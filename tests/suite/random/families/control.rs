//! Programs with small numbers, whose control flow is untidy in all the ways that real ones are.

use fastrand::Rng;

use super::{Program, Vocabulary, pick};
use crate::random::properties::properties;

#[derive(Clone)]
struct Variable {
    name: String,
    /// `None` for a Boolean.
    high: Option<String>,
}

struct Generator<'a> {
    rng: &'a mut Rng,
    kind: &'static str,
    /// The control variable of each module comes first.
    modules: Vec<Vec<Variable>>,
    globals: Vec<Variable>,
    /// Whether modules keep to themselves, which is where the per-module rule applies.
    is_loose: bool,
    /// Whether each module starts by tossing a coin and then guesses the other's, so that a choice gains by being late.
    is_guessing: bool,
    is_finite: bool,
}

pub fn program(rng: &mut Rng) -> Program {
    let kind = pick(rng, &["dtmc", "dtmc", "dtmc", "mdp", "mdp", "mdp", "mdp", "ctmc"]);
    let count = pick(rng, if kind == "mdp" { &[1, 2, 2, 2, 3] } else { &[1, 1, 1, 2, 3] });
    let variable = |name: String, high: Option<&str>| Variable { name, high: high.map(String::from) };
    let is_guessing = kind == "mdp" && count == 2 && rng.usize(..8) == 0;
    let is_finite = !is_guessing && rng.usize(..5) == 0;
    let module = |index: usize| {
        let mut own = vec![variable(format!("s{index}"), Some(&rng.usize(2..[6, 4, 3][count - 1] + 1).to_string()))];
        if is_guessing {
            own.extend(["coin", "guess"].map(|name| variable(format!("{name}{index}"), None)));
            return own;
        }
        for name in ["x", "y", "b"] {
            let high = (name != "b").then(|| pick(rng, &["2", "3", "N", "N", "N+1"][..if is_finite { 2 } else { 5 }]));
            own.extend(
                (rng.usize(..2 * count + 1) < if name == "x" { 2 } else { 1 })
                    .then(|| variable(format!("{name}{index}"), high)),
            );
        }
        own
    };
    let modules = (0..count).map(module).collect();
    let globals = Vec::from_iter(
        (rng.usize(..5) == 0).then(|| variable("g".into(), Some(if is_finite || rng.bool() { "1" } else { "N" }))),
    );
    let is_loose = rng.bool() || is_guessing;
    Generator { rng, kind, modules, globals, is_loose, is_guessing, is_finite }.program()
}

impl Vocabulary for Generator<'_> {
    fn rng(&mut self) -> &mut Rng {
        self.rng
    }

    fn goal(&mut self) -> String {
        if self.is_guessing {
            return "s0>=2 & s1>=2 & guess0=coin1 & guess1=coin0".into();
        }
        let mut parts = Vec::new();
        for (index, Variable { name, high }) in
            self.modules.iter().map(|own| own[0].clone()).enumerate().collect::<Vec<_>>()
        {
            let high = high.unwrap();
            let test = self.choose(&[&format!("={high}"), &format!("={high}"), &format!(">={high}-1"), "=1", "=2"]);
            parts.extend((index == 0 || self.chance(45)).then(|| format!("{name}{test}")));
        }
        parts.extend(self.chance(30).then(|| self.condition(None)));
        parts.join(if self.chance(85) { " & " } else { " | " })
    }

    fn end(&mut self) -> String {
        format!("({}) | \"deadlock\"", self.goal())
    }

    fn atom(&mut self) -> String {
        self.condition(None)
    }
}

impl Generator<'_> {
    /// A variable that the module reads, or with `None` one that a property reads.
    fn readable(&mut self, module: Option<usize>) -> Variable {
        let pool = match module.filter(|_| self.rng.usize(..100) < if self.is_loose { 90 } else { 60 }) {
            Some(module) if self.modules[module].len() > 1 => self.modules[module][1..].to_vec(),
            Some(module) if self.is_loose => self.modules[module].clone(),
            _ => [self.modules.concat(), self.globals.clone()].concat(),
        };
        pick(self.rng, &pool)
    }

    fn number(&mut self, module: Option<usize>) -> String {
        let Variable { name, high } = self.readable(module);
        if high.is_some() { name } else { format!("({name} ? 1 : 0)") }
    }

    fn condition(&mut self, module: Option<usize>) -> String {
        let Variable { name, high } = self.readable(module);
        let Some(high) = high else { return format!("{}{name}", self.choose(&["", "!"])) };
        let (relation, other) = (self.choose(&["=", "=", "<", ">", "!=", "<=", ">="]), self.number(module));
        match self.rng.usize(..14) {
            0..4 => format!("{name}{relation}{}", self.rng.usize(..3)),
            4..7 => format!("{name}{}{high}", self.choose(&["=", "<"])),
            7 | 8 => format!("{name}{relation}{other}"),
            9 => format!("{name}+{other}{relation}N"),
            10 => format!("({} | {})", self.condition(module), self.condition(module)),
            11 => format!("({name}>0 & {other}/{name}{relation}1)"),
            12 => format!("mod({name},2)=0"),
            _ => format!("min({name},{other}){relation}1"),
        }
    }

    /// An assignment. One that needs room adds that to the guard, as a rule.
    fn assignment(&mut self, module: usize, variable: &Variable, guard: &mut Vec<String>) -> String {
        let (name, other) = (&variable.name, self.number(Some(module)));
        let value = match (&variable.high, self.rng.usize(..12)) {
            (None, 0..6) => self.choose(&["true", "false"]),
            (None, 6..9) => format!("!{name}"),
            (None, _) => self.condition(Some(module)),
            (Some(high), 0..3) => {
                guard.extend(self.chance(95).then(|| format!("{name}<{high}")));
                format!("{name}+1")
            }
            (Some(_), 3) => {
                guard.push(format!("{name}>0"));
                format!("{name}-1")
            }
            (Some(high), 4 | 5) => format!("min({name}+1,{high})"),
            (Some(_), 6) => format!("max({name}-1,0)"),
            (Some(high), 7) => format!("mod({name}+1,{high}+1)"),
            (Some(high), 8) => format!("min({other},{high})"),
            (Some(high), 9) => format!("({} ? {high} : {name})", self.condition(Some(module))),
            (Some(high), _) => self.choose(&["0", "0", high]),
        };
        format!("({name}'={value})")
    }

    fn weights(&mut self, module: usize) -> Vec<String> {
        let (number, test) = (self.number(Some(module)), self.condition(Some(module)));
        let text = match (self.kind, self.rng.usize(..16)) {
            ("ctmc", _) => {
                self.choose(&["2", "1;3", "p;1", "p", "1/2;2;1", &format!("{number}+1"), &format!("{number};1")])
            }
            (_, 0..5) => "1".into(),
            (_, 5..8) => self.choose(&["0.5;0.5", "1/3;2/3"]),
            (_, 8..12) => self.choose(&["p;1-p", "1-p;p"]),
            (_, 12) => self.choose(&["1/4;1/4;1/2", "p/2;1-p;p/2", "p*p;1-p;p*(1-p)"]),
            (_, 13) => format!("{number}/({number}+1);1/({number}+1)"),
            (_, 14) => format!("({test} ? p : 0);({test} ? 1-p : 1)"),
            _ => format!("p/({number}+1);1-p/({number}+1)"),
        };
        let text = if self.is_finite && self.chance(85) { text.replace('p', "0.25") } else { text };
        text.split(';').map(String::from).collect()
    }

    fn command(&mut self, module: usize, place: usize, mut guard: Vec<String>) -> String {
        let own = self.modules[module].clone();
        let last: usize = own[0].high.as_ref().unwrap().parse().unwrap();
        let is_joint = self.modules.len() > 1 && self.chance(if self.is_loose { 8 } else { 30 });
        let label =
            if is_joint { self.choose(&["a", "a", "c"]) } else { self.choose(&["", "", "", &format!("own{module}")]) };
        let writable = [&own[1..], if label.is_empty() && !self.is_loose { &self.globals } else { &[] }].concat();
        let mut branches = Vec::new();
        for weight in self.weights(module) {
            let target = match self.rng.usize(..10) {
                0..5 => (place + 1).min(last),
                5 | 6 => place,
                _ => self.rng.usize(..=last),
            };
            let mut assignments = vec![format!("({}'={target})", own[0].name)];
            for variable in &writable {
                assignments.extend(self.chance(35).then(|| self.assignment(module, variable, &mut guard)));
            }
            branches.push(format!("{weight} : {}", assignments.join(" & ")));
        }
        // A branch whose update is out of range exactly where its probability is 0.
        if let Some(Variable { name, high: Some(high) }) = own.get(1).filter(|_| self.chance(6)) {
            let (control, next) = (&own[0].name, self.rng.usize(..=last));
            let total = format!("({high}+1)");
            branches = vec![
                format!("{name}/{total} : ({name}'={name}-1) & ({control}'={next})"),
                format!("1-{name}/{total} : ({control}'={})", (place + 1).min(last)),
            ];
        }
        format!("  [{label}] {} -> {};", guard.join(" & "), branches.join(" + "))
    }

    fn commands(&mut self, module: usize) -> Vec<String> {
        let Variable { name, high } = self.modules[module][0].clone();
        let (last, mut lines): (usize, _) = (high.unwrap().parse().unwrap(), Vec::new());
        if self.is_guessing {
            lines.push(format!(
                "  [] {name}=0 -> 1/3 : ({name}'=1) & (coin{module}'=true) + 2/3 : ({name}'=1) & (coin{module}'=false);"
            ));
            lines
                .extend([true, false].map(|guess| format!("  [] {name}=1 -> ({name}'=2) & (guess{module}'={guess});")));
        }
        for place in 2 * usize::from(self.is_guessing)..=last {
            let (here, test) = (format!("{name}={place}"), self.condition(Some(module)));
            let guards = match self.rng.usize(..20) {
                _ if place == last && self.chance(50) => vec![],
                0..8 => vec![vec![here]],
                8..13 => vec![vec![here.clone(), format!("!({test})")], vec![here, test]],
                13 | 14 => vec![vec![here, test]],
                15 | 16 => vec![vec![here.clone(), test], vec![here]],
                17 => vec![vec![here.clone()], vec![here]],
                18 => vec![vec![here], vec![format!("{name}<={place}"), test]],
                _ => vec![],
            };
            lines.extend(guards.into_iter().map(|guard| self.command(module, place, guard)));
            if self.is_finite && self.kind == "mdp" && self.chance(40) {
                let (label, next) = (self.choose(&["", &format!("own{module}")]), self.rng.usize(..=last));
                lines.push(format!("  [{label}] {name}={place} -> ({name}'={next});"));
            }
            if self.chance(4) {
                lines.extend(lines.last().cloned());
            }
        }
        lines
    }

    fn rewards(&mut self, name: &str, commands: &str) -> Vec<String> {
        let mut lines = vec![format!("rewards \"{name}\"")];
        for _ in 0..self.rng.usize(1..4) {
            let action = self.choose(&["", "", "[] ", "[] ", "[a] ", "[own0] ", "[own1] "]);
            // PRISM refuses a reward for an action that no command has.
            let action = if commands.contains(&action) || self.chance(1) { action } else { String::new() };
            let (test, number) = (self.condition(None), self.number(None));
            lines.push(format!(
                "  {action}{} : {};",
                self.choose(&["true", &test]),
                self.choose(&["1", "2", if self.is_finite { "3" } else { "p" }, &number])
            ));
        }
        lines.push("endrewards".into());
        lines
    }

    fn program(mut self) -> Program {
        let has_many_starts = self.chance(10);
        let mut declare = |Variable { name, high }: &Variable| {
            let (range, start) = match high {
                Some(high) if name.starts_with('s') => (format!("[0..{high}]"), "0".into()),
                Some(high) => (
                    format!("[0..{high}]"),
                    pick(self.rng, &["0", "0", high, &format!("floor(({high})/2)")]).to_string(),
                ),
                None => {
                    ("bool".into(), pick(self.rng, &["false", "true", "N>1"][..3 - usize::from(self.is_finite)]).into())
                }
            };
            format!("{name} : {range}{};", if has_many_starts { String::new() } else { format!(" init {start}") })
        };
        let mut lines: Vec<String> = [self.kind, "const int N;", "const double p;"].map(String::from).into();
        lines.extend(self.globals.iter().map(|variable| format!("global {}", declare(variable))));
        let declarations: Vec<Vec<String>> =
            self.modules.iter().map(|own| own.iter().map(|v| format!("  {}", declare(v))).collect()).collect();
        for (index, declarations) in declarations.into_iter().enumerate() {
            lines.extend([format!("module m{index}")].into_iter().chain(declarations).chain(self.commands(index)));
            lines.push("endmodule".into());
        }
        if has_many_starts {
            lines.push(format!("init s0<={} & {} endinit", self.rng.usize(..2), self.condition(None)));
        }
        let commands = lines.concat();
        lines.extend([self.rewards("r", &commands), self.rewards("q", &commands)].concat());
        let kind = self.kind;
        let properties = properties(&mut self, kind, has_many_starts);
        let sizes = [["2", "3"], ["1", "2"], ["0", "2"]].map(|sizes| pick(self.rng, &sizes));
        let chances = [pick(self.rng, &["1/3", "1/3", "1/3", "0.999", "0.001"]), "1", "0"];
        let points = sizes.into_iter().zip(chances).map(|(n, p)| vec![("N", n), ("p", p)]).collect();
        let conditions = (0..3).map(|_| self.condition(None)).collect();
        let names = |own: &Vec<Variable>| own.iter().map(|variable| variable.name.clone()).collect();
        let modules = self.modules.iter().enumerate().map(|(index, own)| (format!("m{index}"), names(own))).collect();
        let all = [self.modules.concat(), self.globals].concat();
        let finite =
            all.into_iter().filter(|v| !v.high.as_ref().is_some_and(|high| high.contains('N'))).map(|v| v.name);
        Program { lines, properties, points, modules, conditions, finite: finite.collect(), is_finite: self.is_finite }
    }
}
