//! Programs with a counter `t` that is a clock or nearly one: it may also be reset, be read, or have a second limit.

use fastrand::Rng;

use super::{Program, pick, weighted};
use crate::random::properties::Property;

/// A way to count: the declaration, the tests for before the limit and from it on, the value after a tick of `#`, the
/// guard of such a tick, and the limit.
type Style = [&'static str; 6];

const STYLES: [Style; 8] = [
    ["[0..N] init 0", "t<N", "t=N", "t+1", "t<N", "N"],
    ["[0..N] init N", "t>0", "t=0", "t-1", "t>0", "0"],
    ["[0..N] init 0", "t<N", "t>=N", "min(t+#,N)", "true", "N"],
    ["[0..N] init N", "t!=0", "t<=0", "max(t-#,0)", "t>0", "0"],
    ["[0..N+2] init 0", "t<N", "t>=N", "t+#", "t<N", "N"],
    ["[1..N+1] init 1", "t<=N", "t>N", "(t<=N ? t+1 : t)", "true", "N+1"],
    ["[0..N] init N", "true", "false", "t-#", "t>=#", "0"],
    ["[0..3] init 1", "t<N", "t>=N", "min(t+1,3)", "true", "3"],
];

struct Writer<'a> {
    rng: &'a mut Rng,
    style: Style,
    is_mdp: bool,
    /// Whether each command but those for the end tests the clock.
    is_strict: bool,
    has_cycle: bool,
    /// Whether `x` often counts towards the goal.
    is_race: bool,
}

pub fn program(rng: &mut Rng) -> Program {
    written(rng, false)
}

/// A program whose goals need `x` at its bound.
pub fn race(rng: &mut Rng) -> Program {
    written(rng, true)
}

fn written(rng: &mut Rng, is_race: bool) -> Program {
    let (style, is_mdp, is_strict, has_cycle) = (pick(rng, &STYLES), rng.bool(), rng.u8(..3) == 0, rng.u8(..6) == 0);
    let mut writer = Writer { rng, style, is_mdp, is_strict, has_cycle, is_race };
    let lines = writer.lines();
    let goal = writer.goal();
    let properties = (0..weighted(writer.rng, &[(4, 1), (1, 2)])).map(|_| writer.property(&goal)).collect();
    let points =
        [("3", "2", "1/3"), ("0", "1", "1/2"), ("1", "2", "1/3"), ("2", "1", "1"), ("5", "1", "1/4"), ("4", "2", "0")];
    let points = points
        .iter()
        .map(|(n, m, p)| vec![("N", *n), ("M", if is_race && *m == "2" { "4" } else { *m }), ("p", *p)])
        .collect();
    let finite = ["s", "f", "e"].map(String::from).into();
    Program { lines, properties, points, modules: Vec::new(), conditions: Vec::new(), finite, is_finite: false }
}

impl Writer<'_> {
    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    /// One of the texts, with `<` and `>` in brackets for the tests of the clock.
    fn one_of(&mut self, texts: &[(usize, &str)]) -> String {
        weighted(self.rng, texts).replace("[<]", self.style[1]).replace("[>]", self.style[2])
    }

    fn lines(&mut self) -> Vec<String> {
        let head = format!(
            "{}\nconst int N;\nconst int M;\nconst double p;\nmodule main\ns : [0..4] init 0;\nt : {};\nf : bool init false;\nx : [0..{}] init 0;",
            if self.is_mdp { "mdp" } else { "dtmc" },
            self.style[0],
            weighted(self.rng, &[(3, "M"), (1, "N+1")]),
        );
        let mut lines: Vec<String> = head.lines().map(String::from).collect();
        let last = self.rng.usize(..4);
        for from in 0..=last {
            let guards = match self.rng.u8(..6) {
                0 => vec![" & f", " & !f"],
                1 => vec![" & x=0", " & x>0"],
                2 => vec!["", pick(self.rng, &["", " & f", " & x<M"])],
                _ => vec![""],
            };
            lines.extend(guards.into_iter().map(|guard| self.command(from, last, guard)));
        }
        let ends = [
            (3, ""),
            (3, "[] [>] -> true;"),
            (2, "[] [>] & s=0 -> (s'=4);"),
            (1, "[] [>] & s<4 -> (s'=4) & (f'=true);"),
            (1, "[] [>] & s=0 & x>0 -> (s'=4);"),
            (1, "[] [>] & s=0 -> p : (s'=4) + 1-p : (f'=true);"),
        ];
        lines.extend([
            self.one_of(&ends),
            self.one_of(&[(4, ""), (4, "[] s=4 -> true;"), (1, "[] s=1 -> (s'=1);"), (1, "[] f -> true;")]),
        ]);
        lines.extend(["endmodule", "module other", "e : [0..2] init 0;"].map(String::from));
        lines.push(self.one_of(&[
            (3, "[a] true -> 1/2 : (e'=1) + 1/2 : (e'=0);"),
            (1, "[a] e<2 -> (e'=e+1);"),
            (1, "[a] [<] -> (e'=1);"),
        ]));
        lines.push(self.one_of(&[(3, ""), (1, "[] e=1 -> (e'=2);"), (1, "[b] e=1 & [<] -> (e'=0);")]));
        lines.extend(["endmodule", "rewards \"r\""].map(String::from));
        let earnings = [
            (3, "[a] true : 2;"),
            (2, "s=0 & [<] : 1+x;"),
            (2, "s=1 : 3;"),
            (1, "[] f : 1;"),
            (1, "true : 1;"),
            (1, "[a] [>] : 5;"),
        ];
        lines.extend([self.one_of(&earnings), self.one_of(&earnings), "endrewards".into()]);
        lines.retain(|line| !line.is_empty());
        lines
    }

    fn command(&mut self, from: usize, last: usize, guard: &str) -> String {
        let amount = self.one_of(&[(5, "1"), (2, "2"), (1, "(f ? 3 : 1)")]);
        let ticks = self.chance(if from == last { 90 } else { 15 });
        let weights = match self.rng.u8(..20) {
            0..6 => vec!["1"],
            6..12 => vec!["1/3", "2/3"],
            12..16 => vec!["p", "1-p"],
            16 => vec!["1/4", "1/4", "1/2"],
            17 => vec!["1/(x+2)", "1-1/(x+2)"],
            18 => vec!["(x+1)/(N+1)", "1-(x+1)/(N+1)"],
            _ => vec![pick(self.rng, &["(f ? 1 : 0)", "(f ? 1 : 0)", "(f ? 1 : 0)*min(t+1,1)"]), "(f ? 0 : 1)"],
        };
        let branches: Vec<String> = weights
            .iter()
            .map(|weight| format!("{weight} : {}", self.update(from, last, ticks.then_some(&amount))))
            .collect();
        let own = if ticks { self.style[4].replace('#', &amount) } else { "true".into() };
        let early = if self.is_strict || self.chance(if from == 0 { 60 } else { 10 }) { self.style[1] } else { "true" };
        let odd = self.one_of(&[(60, ""), (1, " & t!=1"), (1, " & t+x<=N")]);
        format!(
            "[{}] s={from} & {own} & {early}{guard}{odd} -> {};",
            self.one_of(&[(2, ""), (1, "a")]),
            branches.join(" + ")
        )
    }

    fn update(&mut self, from: usize, last: usize, amount: Option<&String>) -> String {
        let onward = if from == last { 0 } else { self.rng.usize(from + 1..=last) };
        let anywhere = self.rng.usize(..=last);
        let mut parts = vec![format!("(s'={})", weighted(self.rng, &[(16, onward), (3, 4), (1, anywhere)]))];
        let value = match (amount, self.rng.u8(..60)) {
            (_, 0..2) => Some(self.style[5].to_string()),
            (_, 2) => Some("1".into()),
            (Some(_), 3..6) | (None, _) => None,
            (Some(amount), _) => Some(self.style[3].replace('#', amount)),
        };
        parts.extend(value.map(|value| format!("(t'={value})")));
        if self.is_race && self.chance(if amount.is_some() { 60 } else { 5 }) {
            parts.push(self.one_of(&[
                (6, "(x'=min(x+1,M))"),
                (1, "(x'=min(x+2,M))"),
                (1, "(x'=max(x-1,0))"),
                (1, "(x'=(f ? min(x+1,M) : x))"),
            ]));
        }
        if self.is_race {
            return parts.join(" & ");
        }
        let flag = if self.has_cycle { "(f'=mod(t+1,2)=0)" } else { "(f'=x>0)" };
        let others = [
            (8, ""),
            (2, "(f'=true)"),
            (1, "(f'=!f)"),
            (2, flag),
            (2, "(x'=min(x+1,M))"),
            (1, "(x'=x+1)"),
            (1, "(x'=0)"),
        ];
        parts.extend(Some(self.one_of(&others)).filter(|part| !part.is_empty()));
        parts.join(" & ")
    }

    fn goal(&mut self) -> String {
        if self.is_race {
            return self.one_of(&[(6, "x=M"), (2, "x>=M & s=0"), (1, "x>=M-1"), (1, "x=M | s=4"), (1, "x=M & [>]")]);
        }
        let goals = [
            (6, "s=4"),
            (3, "[>]"),
            (2, "s=4 & [<]"),
            (2, "[>] | s=4"),
            (1, "[>] & f"),
            (2, "[>] & s=0 | s=4"),
            (2, "x=M"),
            (1, "f & e=1"),
        ];
        self.one_of(&goals)
    }

    fn property(&mut self, common: &str) -> Property {
        let goal = if self.chance(80) { common.into() } else { self.goal() };
        let direction = if self.is_mdp { pick(self.rng, &["min", "max"]) } else { "" };
        let earns = self.chance(if goal.contains('|') || goal == self.style[2] { 60 } else { 8 });
        let path = self.one_of(&[(8, "F (@)"), (2, "!f U (@)"), (1, "([<]) U (@)"), (1, "G !(@)")]).replace('@', &goal);
        let text = match () {
            () if earns => format!("R{{\"r\"}}{direction}=? [F {goal}]"),
            () if self.chance(8) => format!("P{} [{path}]", pick(self.rng, &[">=0.41", "<0.41", ">0"])),
            () => format!("P{direction}=? [{path}]"),
        };
        Property { text, kind: "reachability" }
    }
}
