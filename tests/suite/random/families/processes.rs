//! Processes that wait for clocks, work alone, shake hands and may fail for good. A few details of each program come
//! close to a condition of `accelerate`, `confluence`, `compose` or `abandon`, and some break it.
//!
//! A template has `@` for the number of its own process, and `#` for that of the next one.

use fastrand::Rng;

use super::{Program, Vocabulary, pick};
use crate::random::properties::properties;

struct Generator<'a> {
    rng: &'a mut Rng,
    kind: &'static str,
    count: usize,
    /// The last value of each control variable. The one before it is the last that a process reaches in order.
    last: usize,
}

pub fn program(rng: &mut Rng) -> Program {
    let kind = pick(rng, &["mdp", "mdp", "mdp", "mdp", "dtmc", "ctmc"]);
    let count = pick(rng, if kind == "mdp" { &[1, 2, 2, 2, 2, 3] } else { &[1, 1, 2] });
    Generator { rng, kind, count, last: [5, 3, 2][count - 1] }.program()
}

impl Vocabulary for Generator<'_> {
    fn rng(&mut self) -> &mut Rng {
        self.rng
    }

    fn goal(&mut self) -> String {
        let done = (0..self.count).map(|own| format!("s{own}={}", self.last - 1)).collect::<Vec<_>>();
        let (first, all, atom) = (&done[0], done.join(" & "), self.atom());
        self.choose(&[first, &all, &all, &format!("{first} & {atom}"), &format!("{all} & g=1"), &atom])
    }

    fn end(&mut self) -> String {
        format!("{} | s0>={}", self.goal(), self.last - 1)
    }

    fn atom(&mut self) -> String {
        let atom = self.choose(&["s@=1", "s@>=2", "s@>=2", "g=1", "g<2", "g=2", "x@=2", "x@>=N", "s@=s#"]);
        let own = self.rng.usize(..self.count);
        self.of(&atom, own)
    }
}

impl Generator<'_> {
    fn of(&self, template: &str, own: usize) -> String {
        template.replace('@', &own.to_string()).replace('#', &((own + 1) % self.count).to_string())
    }

    fn program(mut self) -> Program {
        let mut lines: Vec<String> = [self.kind, "const int N;", "const double p;"].map(String::from).into();
        lines.push("global g : [0..2] init 0;".into());
        let mut modules = Vec::new();
        for own in 0..self.count {
            let mut body = vec![format!("s@ : [0..{}] init 0;", self.last), "x@ : [0..N+1] init 0;".into()];
            body.extend((self.count == 1).then(|| "y@ : [0..4] init 4;".into()));
            for place in 0..self.last - 1 {
                body.extend(self.phase(place));
            }
            let (done, lost) = (self.last - 1, self.last);
            let ends = [format!("[] s@={done} -> (s@'=0) & (x@'=0);"), format!("[] s@={lost} & x@<N -> (x@'=x@+1);")];
            body.extend(ends.into_iter().zip([15, 60]).filter(|(_, percent)| self.chance(*percent)).map(|end| end.0));
            let body = body.iter().map(|line| self.of(line, own));
            lines.extend([format!("module m{own}")].into_iter().chain(body).chain(["endmodule".into()]));
            let names = ["s", "x", "y"].iter().take(if self.count == 1 { 3 } else { 2 });
            modules.push((format!("m{own}"), names.map(|name| format!("{name}{own}")).collect::<Vec<_>>()));
        }
        let commands = lines.concat();
        lines.extend([self.rewards("r", &commands), self.rewards("q", &commands)].concat());
        let (kind, size) = (self.kind, ["6", "2", "1"][self.count - 1]);
        Program {
            lines,
            properties: properties(&mut self, kind, false),
            points: vec![vec![("N", size), ("p", "1/3")], vec![("N", "3"), ("p", "1")], vec![("N", "1"), ("p", "0")]],
            finite: modules.iter().map(|(_, own)| own[0].clone()).chain(["g".into()]).collect(),
            modules,
            conditions: vec!["g=0".into(), "x0<N".into()],
            is_finite: false,
        }
    }

    /// The commands of one value of the control variable.
    fn phase(&mut self, place: usize) -> Vec<String> {
        let (here, next, lost) = (format!("s@={place}"), format!("(s@'={})", place + 1), self.last);
        let test = self.choose(&["", "", "", "", "", " & g=0", " & g<2", " & s#>0", " & s#!=1", " & x#<N"]);
        let command = |label: &str, rest: &str| format!("[{label}] {here}{rest};");
        let mut lines = match self.rng.usize(..if self.count == 1 { 7 } else { 12 }) {
            0..4 => self.wait().iter().map(|(label, rest)| command(label, &rest.replace('$', &next))).collect(),
            4 => vec![command("", &format!("{test} -> 1/3 : {next} + 1/3 : (s@'={lost}) + 1/3 : true"))],
            5 => {
                vec![command("", &format!("{test} -> p : {next} + 1-p : (s@'={})", pick(self.rng, &[lost, lost, 0])))]
            }
            6 | 7 => {
                let step = self.choose(&["min(g+1,2)", "min(g+1,2)", "max(g-1,0)", "1", "2-g"]);
                vec![command("", &format!("{test} -> {next} & (g'={step})"))]
            }
            8 => vec![command("", &format!("{test} -> {next}"))],
            9 => vec![command("", &format!(" -> (g+1)/4 : {next} + (3-g)/4 : (s@'={lost})"))],
            _ => vec![command(&self.choose(&["go", "go", "own@"]), &format!("{test} -> {next}"))],
        };
        let rivals = [format!(" -> (s@'={lost})"), " -> true".into(), format!(" & g=1 -> {next}")];
        lines.extend(self.chance(12).then(|| command("", &pick(self.rng, &rivals))));
        lines
    }

    /// A clock that ticks, and the step that ends the wait, with `$` for its move. Each comes with its label.
    fn wait(&mut self) -> [(String, String); 2] {
        let mut ticks = vec![
            " & x@<N -> (x@'=x@+1)",
            " & x@<N -> (x@'=x@+1)",
            " & x@<N -> (x@'=x@+2)",
            " & x@!=N -> (x@'=min(x@+1,N+1))",
            " & x@<=N & (g=1 | x@<3) -> (x@'=x@+1)",
        ];
        let with_two = [
            " & x@<N -> (x@'=x@+1) & (y@'=max(y@-1,0))",
            " & x@<N & y@>0 -> (x@'=x@+1) & (y@'=y@-1)",
            " & x@<y@ & x@<N -> (x@'=x@+1) & (y@'=y@-1)",
            " & x@<N -> (x@'=x@+1) & (y@'=4)",
            " & x@<N -> (x@'=x@+1) & (y@'=min(x@,4))",
        ];
        ticks.extend(with_two.iter().filter(|_| self.count == 1));
        let mut tick = self.choose(&ticks);
        if self.kind == "ctmc" {
            tick = tick.replace("->", &self.choose(&["-> 2 :", "-> 2 :", "-> p+1 :", "-> x@+1 :"]));
        }
        let due =
            self.choose(&["x@>=N", "x@>=N", "x@>=N", "x@>=N-1", "x@=3", "(x@>=N | g=2)", "(x@>=2 & g=0)", "2*x@>N"]);
        let end = self.choose(&["$ & (x@'=0)", "$ & (x@'=0)", "$"]);
        [(self.choose(&["", "", "own@", "tick"]), tick), (String::new(), format!(" & {due} -> {end}"))]
    }

    fn rewards(&mut self, name: &str, commands: &str) -> Vec<String> {
        let mut items = vec!["true : 1;", "s0=1 : 2;", "[] s0=0 : p;", "[] true : x0;"];
        let labelled =
            ["[own0] true : 2;", "[own1] true : g;", "[tick] true : 1;", "[go] true : 1+x0;", "[go] g=0 : 1;"];
        let labelled = labelled.iter().filter(|item| commands.contains(item.split(' ').next().unwrap()));
        items.extend(labelled.flat_map(|item| [item; 3]));
        vec![format!("rewards \"{name}\""), self.choose(&items), "endrewards".into()]
    }
}
