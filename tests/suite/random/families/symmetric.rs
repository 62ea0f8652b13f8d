//! Copies of one process, which read each other and synchronise in several ways. In a third of the programs one detail
//! sets a copy apart, and only the others may be counted or sorted.
//!
//! A template has `@` for the number of its own process, and `#` for that of another.

use fastrand::Rng;

use super::{Program, Vocabulary, pick};
use crate::random::properties::properties;

struct Generator<'a> {
    rng: &'a mut Rng,
    kind: &'static str,
    copies: usize,
    /// The upper bound of each process's second variable, if it has one.
    data: Option<&'static str>,
    /// Whether a property or a reward may single out a process.
    is_partial: bool,
}

pub fn program(rng: &mut Rng) -> Program {
    let (kind, copies) = (pick(rng, &["dtmc", "mdp", "ctmc"]), pick(rng, &[2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 4]));
    // The oracle solves dense systems in fractions, so the programs stay near a hundred states.
    let data = pick(rng, &[None, Some("1"), Some("N")]).filter(|_| copies == 2);
    let is_partial = rng.usize(..6) == 0;
    Generator { rng, kind, copies, data, is_partial }.program()
}

impl Vocabulary for Generator<'_> {
    fn rng(&mut self) -> &mut Rng {
        self.rng
    }

    fn goal(&mut self) -> String {
        let atom = self.atom();
        let some_done = self.over_all("s#=2", " | ");
        self.choose(&[&atom, &format!("{atom} & {some_done}")])
    }

    fn end(&mut self) -> String {
        format!("{} | {} | \"deadlock\"", self.goal(), self.over_all("s#>=1", " & "))
    }

    fn atom(&mut self) -> String {
        if self.is_partial && self.chance(60) {
            return format!("s{}={}", self.rng.usize(..self.copies), self.rng.usize(1..3));
        }
        let chain: Vec<String> = (1..self.copies).map(|at| format!("s{}=s{at}", at - 1)).collect();
        let all: Vec<usize> = (0..self.copies).collect();
        match self.rng.usize(..8) {
            0 => format!("({} & s0>0)", chain.join(" & ")),
            1 => "g=1".into(),
            _ => self.crowd(&all),
        }
    }
}

impl Generator<'_> {
    fn program(mut self) -> Program {
        let mut lines = vec![self.kind.to_string(), "const int N;".into(), "const double p;".into()];
        lines.push(format!("global g : [0..{}] init 0;", self.choose(&["1", "1", "N"])));
        let (has_partner, has_clock, has_shouts) =
            (self.copies < 4 && self.chance(35), self.chance(45), self.chance(20));
        let has_flags = has_partner && self.copies == 2 && self.data.is_none();
        let mut modules: Vec<Vec<String>> = (0..self.copies).map(|own| self.declarations(own)).collect();
        let mut actions = vec![""; self.rng.usize(2..5)];
        actions.extend(["ask@"; 2].iter().take(if has_partner { self.rng.usize(1..3) } else { 0 }));
        actions.extend(["tick"; 4].iter().take(if has_clock { self.rng.usize(2..5) } else { 0 }));
        actions.extend(["shout@", "shout#", "shout#"].iter().filter(|_| has_shouts));
        for (index, action) in actions.into_iter().enumerate() {
            self.add_command(&mut modules, action, index);
        }
        if self.chance(20) {
            self.set_apart(&mut modules);
        }
        for (own, body) in modules.into_iter().enumerate() {
            lines.extend([format!("module m{own}")].into_iter().chain(body).chain(["endmodule".into()]));
        }
        if has_partner {
            lines.extend(self.partner(has_clock, has_flags));
        }
        for name in ["r", "q"] {
            lines.extend(self.rewards(name, has_partner, has_clock));
        }
        let names = |own| ["s"].into_iter().chain(self.data.map(|_| "x")).map(|name| format!("{name}{own}")).collect();
        let modules: Vec<(String, Vec<String>)> = (0..self.copies).map(|own| (format!("m{own}"), names(own))).collect();
        let kind = self.kind;
        Program {
            lines,
            properties: properties(&mut self, kind, false),
            points: vec![vec![("N", "1"), ("p", "1/3")], vec![("N", "2"), ("p", "1")], vec![("N", "1"), ("p", "0")]],
            finite: modules.iter().map(|(_, own)| own[0].clone()).collect(),
            modules,
            conditions: vec!["g=0".into(), "s0=s1".into()],
            is_finite: false,
        }
    }

    fn declarations(&self, own: usize) -> Vec<String> {
        let data = self.data.map(|high| format!("x{own} : [0..{high}] init 0;"));
        [format!("s{own} : [0..2] init 0;")].into_iter().chain(data).collect()
    }

    /// The template for each of the processes, joined by an operator.
    fn over(processes: &[usize], template: &str, operator: &str) -> String {
        let parts: Vec<String> = processes.iter().map(|other| template.replace('#', &other.to_string())).collect();
        format!("({})", parts.join(operator))
    }

    fn over_all(&self, template: &str, operator: &str) -> String {
        Self::over(&Vec::from_iter(0..self.copies), template, operator)
    }

    /// A condition that treats the processes alike. The same random numbers give the same condition for other ones.
    fn crowd(&mut self, processes: &[usize]) -> String {
        let test = self.choose(&["s#=2", "s#>0", "s#!=1", "s#<2", "s#>g"]);
        let test = if self.data.is_some() && self.chance(30) { format!("({test} & x#=0)") } else { test };
        let (relation, bound) = (self.choose(&["=", ">=", "<"]), self.rng.usize(1..3));
        match self.rng.usize(..6) {
            0 | 1 => Self::over(processes, &test, " & "),
            2 => Self::over(processes, &test, " | "),
            3 => format!("{}{relation}{bound}", Self::over(processes, &format!("({test} ? 1 : 0)"), "+")),
            4 => format!("{}{relation}{bound}", Self::over(processes, "s#", "+")),
            _ => {
                let (function, rest) = pick(self.rng, &[("min", "2, "), ("max", "0, ")]);
                format!("{function}({rest}{}{relation}{bound}", &Self::over(processes, "s#", ", ")[1..])
            }
        }
    }

    /// Gives each process its copy of one command, or a copy for each other process if the command names one.
    fn add_command(&mut self, modules: &mut [Vec<String>], action: &str, index: usize) {
        let seed = self.rng.u64(..);
        for (own, body) in modules.iter_mut().enumerate() {
            let others: Vec<usize> = (0..self.copies).filter(|other| *other != own).collect();
            let mut copy = Generator { rng: &mut Rng::with_seed(seed), ..*self };
            let command = copy.command(action, index, &others).replace('@', &own.to_string());
            let named = if command.contains('#') { &others[..] } else { &others[..1] };
            body.extend(named.iter().map(|other| command.replace('#', &other.to_string())));
        }
    }

    fn command(&mut self, action: &str, index: usize, others: &[usize]) -> String {
        let place = format!("s@={}", index % 3);
        let mut guard = match action {
            "" | "ask@" | "shout@" => place,
            _ => self.choose(&[&place, &place, &format!("!({place})"), "true"]),
        };
        match self.rng.usize(..12) {
            0..3 => guard += &format!(" & {}", self.crowd(others)),
            3 => guard += &format!(" & {}", Self::over(others, "s@>=s#", " & ")),
            4 if action.is_empty() => guard += &self.choose(&[" & s#=1", " & s#=s@", " & s#!=0"]),
            5 => guard += &self.choose(&[" & g=0", " & g>0", " & g<N"]),
            _ => {}
        }
        let (first, second) = (self.update(action, others), self.update(action, others));
        let busy = Self::over(others, "s#", "+");
        let (a, b) = match self.rng.usize(..6) {
            0 | 1 => return format!("[{action}] {guard} -> {}{first};", if self.kind == "ctmc" { "1 : " } else { "" }),
            2 => ("p".into(), "1-p".into()),
            3 => (format!("1/(2+{busy})"), format!("(1+{busy})/(2+{busy})")),
            _ if self.kind == "ctmc" => ("2".to_string(), "1+s@".to_string()),
            _ => ("1/4".into(), "3/4".into()),
        };
        format!("[{action}] {guard} -> {a} : {first} + {b} : {second};")
    }

    fn update(&mut self, action: &str, others: &[usize]) -> String {
        let highest = format!("max(0, {}", &Self::over(others, "s#", ", ")[1..]);
        let target = self.choose(&["min(s@+1,2)", "min(s@+1,2)", "0", "1", "2", "2", "s@", "min(g,2)", &highest]);
        let mut parts = vec![format!("(s@'={target})")];
        if let Some(high) = self.data.filter(|_| self.chance(50)) {
            parts.push(format!("(x@'={})", self.choose(&[&format!("min(x@+1,{high})"), "0", "1", "min(g,1)"])));
        }
        if action.is_empty() && self.copies < 4 && self.chance(25) {
            parts.push(format!("(g'={})", self.choose(&["0", "1", "1-min(g,1)", "min(s@,1)"])));
        }
        parts.join(" & ")
    }

    /// Changes one line of one process, or repeats or drops it.
    fn set_apart(&mut self, modules: &mut [Vec<String>]) {
        let body = &mut modules[self.rng.usize(..self.copies)];
        let at = self.rng.usize(2..body.len());
        match self.rng.usize(..5) {
            0 => body.push(body[at].clone()),
            1 => drop(body.remove(at)),
            2 => body[0] = body[0].replace("init 0", "init 1"),
            3 => body[at] = body[at].replace(" -> ", " & g=0 -> "),
            _ => body[at] = body[at].replace("1/4 :", "1/2 :").replace("3/4 :", "1/2 :").replace("'=2", "'=1"),
        }
    }

    /// A module that answers each process's `ask`. With flags it keeps a variable for each.
    fn partner(&mut self, has_clock: bool, has_flags: bool) -> Vec<String> {
        let mut templates = Vec::from_iter(has_flags.then_some("c# : bool init false;"));
        let one = if has_flags { "[ask#] !c# -> 1 : (c#'=true) & (t'=1-t);" } else { "[ask#] t=0 -> 1 : (t'=1);" };
        let other =
            ["[ask#] t=1 -> 1/2 : (t'=0) + 1/2 : true;", "[ask#] s#<2 -> 1 : (t'=0);", "[] t=1 & s#=2 -> 1 : (t'=0);"];
        templates.extend([one, pick(self.rng, &other)]);
        let mut lines = vec!["module partner".to_string(), "t : [0..1] init 0;".into()];
        for template in templates {
            lines.extend((0..self.copies).map(|other| template.replace('#', &other.to_string())));
        }
        lines.extend((has_clock && self.chance(60)).then(|| "[tick] true -> 1 : (t'=1-t);".into()));
        lines.into_iter().chain(["endmodule".into()]).collect()
    }

    fn rewards(&mut self, name: &str, has_partner: bool, has_clock: bool) -> Vec<String> {
        let mut templates = vec!["s#=0 : 2;", "s#<2 : 1+g;", "[] s#=1 : 1;", "true : s#/2;"];
        templates.extend(["[ask#] true : 3;", "[ask#] s#=0 : 1;"].iter().filter(|_| has_partner));
        templates.extend(["[tick] s#<2 : 1;"].iter().filter(|_| has_clock));
        let mut lines = vec![format!("rewards \"{name}\"")];
        for _ in 0..2 {
            let template = pick(self.rng, &templates);
            let skipped = usize::from(self.is_partial && self.chance(50));
            lines.extend((skipped..self.copies).map(|other| template.replace('#', &other.to_string())));
        }
        lines.into_iter().chain(["endrewards".into()]).collect()
    }
}
