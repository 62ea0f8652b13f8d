//! Random properties for any family of programs. A new kind of property is one line in `KINDS`.

use super::families::{Vocabulary, pick, weighted};

/// The share of the programs, in percent, that ask about more than unbounded reachability.
const WIDER: usize = 45;

/// A bound with an open constant. Each family has `N`, and in some it is large.
const OPEN_BOUND: &str = "(min(N,4))";

/// The kinds that only Storm and PRISM judge.
pub const BEYOND_THE_ORACLE: [&str; 2] = ["response", "multi"];

type Kind = (&'static str, fn(&mut Asker) -> Option<String>);

/// Each kind has a name, and gives a property unless the model is of the wrong type for it.
pub const KINDS: [Kind; 21] = [
    ("reachability", |a| Some(a.question(Asker::reachability))),
    ("bound", |a| Some(a.question(Asker::bounded))),
    ("interval", |a| Some(a.question(|a| ("P".into(), a.path(&["F>=#", "F[1,3]", "U[1,2]", "F=#", "G>=#", "U>=#"]))))),
    ("next", |a| {
        Some(a.question(|a| ("P".into(), a.fill(&["X @", "X $", "X (X @)", "F (@ & (X @))", "G (@ => (X @))"]))))
    }),
    ("reward bound", |a| (a.kind != "ctmc").then(|| a.question(Asker::reward_bounded))),
    ("cumulative", |a| Some(a.question(|a| (a.reward(), a.fill(&["C<=#"]))))),
    ("instant", |a| Some(a.question(|a| (a.reward(), a.fill(&["I=#"]))))),
    ("total", |a| Some(a.question(|a| (a.reward(), "C".into())))),
    ("long run", |a| Some(a.question(Asker::long_run))),
    ("untils", |a| Some(a.question(|a| ("P".into(), a.fill(&["(F $) & (F @)", "(F $) & (G @)", "(@ U $) | (G @)"]))))),
    ("LTL", |a| Some(a.question(|a| ("P".into(), a.fill(&LTL))))),
    ("response", |a| Some(a.question(|a| ("P".into(), a.fill(&["G (@ => (F $))", "(G F @) U $", "F (@ & (G @))"]))))),
    ("co-safe reward", |a| Some(a.question(|a| (a.reward(), a.fill(&["F (@ & (F %))", "(F @) & (F %)", "X (F %)"]))))),
    ("conditional", |a| Some(a.question(Asker::conditional))),
    ("nested", |a| Some(a.question(Asker::nested))),
    ("CTL", |a| Some(a.fill(&["E [F $]", "A [F $]", "E [G @]", "A [@ U $]", "A [G (E [F $])]", "E [X (A [X @])]"]))),
    ("filter", |a| Some(a.filter(&["min", "max", "range", "argmax"], &["forall", "exists"]))),
    ("counting filter", |a| Some(a.filter(&["sum", "avg", "avg", "state"], &["count"]))),
    ("ordering filter", |a| Some(a.filter(&["first", "first", "print", "printall"], &["first"]))),
    ("expression", |a| Some(a.expression())),
    ("multi", |a| (a.kind == "mdp").then(|| a.multi())),
];

const LTL: [&str; 7] =
    ["G F @", "F G @", "F G $", "F (@ & (F $))", "@ U (@ U $)", "(G F @) & (F $)", "(G F @) => (G F $)"];

#[derive(Clone)]
pub struct Property {
    pub kind: &'static str,
    pub text: String,
}

/// One to three properties. `kind` is the keyword of the model's type.
pub fn properties(words: &mut dyn Vocabulary, kind: &'static str, has_many_starts: bool) -> Vec<Property> {
    let (count, is_wider) = (pick(words.rng(), &[1, 1, 1, 2, 3]), words.chance(WIDER));
    let (mut asker, mut properties) = (Asker { words, kind, has_many_starts }, Vec::new());
    while properties.len() < count {
        let is_plain = !is_wider || (!properties.is_empty() && asker.words.chance(40));
        let (kind, make) = if is_plain { KINDS[0] } else { pick(asker.words.rng(), &KINDS[1..]) };
        properties.extend(make(&mut asker).map(|text| Property { kind, text }));
    }
    properties
}

pub struct Asker<'a> {
    words: &'a mut dyn Vocabulary,
    kind: &'static str,
    has_many_starts: bool,
}

/// An operator, and what stands in its brackets.
type Operator = (String, String);

impl Asker<'_> {
    /// One of the templates, with an atom for each `@`, a goal for `$`, an end for `%`, and a bound for `#`.
    fn fill(&mut self, templates: &[&str]) -> String {
        let bounds =
            if self.kind == "ctmc" { ["0.5", "1", "2", "0.1", OPEN_BOUND] } else { ["1", "2", "3", "5", OPEN_BOUND] };
        let template = self.words.choose(templates);
        let parts = template.chars().map(|letter| match letter {
            '@' => format!("({})", self.words.atom()),
            '$' => format!("({})", self.words.goal()),
            '%' => format!("({})", self.words.end()),
            '#' => self.words.choose(&bounds),
            other => other.into(),
        });
        parts.collect()
    }

    /// One of the temporal operators, with operands that make its value vary.
    fn path(&mut self, operators: &[&str]) -> String {
        let operator = self.words.choose(operators);
        self.fill(&[&match &operator[..1] {
            "F" => format!("{operator} $"),
            "G" => format!("{operator} !$"),
            "R" => format!("@ {operator} !$"),
            _ => format!("!(@ & @) {operator} $"),
        }])
    }

    fn direction(&mut self) -> String {
        if self.kind == "mdp" { self.words.choose(&["min", "max", "max"]) } else { String::new() }
    }

    fn reward(&mut self) -> String {
        self.words.choose(&["R{\"r\"}", "R{\"r\"}", "R{\"q\"}"])
    }

    fn value(&mut self, make: fn(&mut Self) -> Operator) -> String {
        let (operator, body) = make(self);
        format!("{operator}{}=? [{body}]", self.direction())
    }

    fn threshold(&mut self, make: fn(&mut Self) -> Operator) -> String {
        let ((operator, body), direction) = (make(self), self.direction());
        // PRISM takes a threshold only without `min` and `max`.
        let direction = self.words.choose(&["", &direction]);
        format!("{operator}{direction}{} [{body}]", self.words.choose(&[">=1/2", "<1", ">0", "<0.3"]))
    }

    /// Asks for a value, for a threshold, or for an extreme of the initial states.
    fn question(&mut self, make: fn(&mut Self) -> Operator) -> String {
        match self.words.rng().usize(..10) {
            0 => self.threshold(make),
            1..5 if self.has_many_starts => {
                format!("filter({}, {}, \"init\")", self.words.choose(&["min", "max"]), self.value(make))
            }
            _ => self.value(make),
        }
    }

    fn reachability(&mut self) -> Operator {
        match weighted(self.words.rng(), &[(10, "F"), (4, "U"), (2, "G"), (1, "W"), (1, "R"), (2, "T"), (6, "reward")])
        {
            "T" => ("T".into(), self.fill(&["F $"])),
            "reward" => (self.reward(), self.fill(&["F %"])),
            operator => ("P".into(), self.path(&[operator])),
        }
    }

    fn bounded(&mut self) -> Operator {
        let strict = if self.kind == "ctmc" { "F<=#" } else { "F<#" };
        ("P".into(), self.path(&["F<=#", "F<=#", "U<=#", "G<=#", "W<=#", "R<=#", strict]))
    }

    fn reward_bounded(&mut self) -> Operator {
        if self.words.chance(15) {
            return ("R{\"q\"}".into(), self.fill(&["C^{rew{\"r\"}<=#}"]));
        }
        let operators = ["F^{rew{\"r\"}<=#}", "U^{rew{\"r\"}<#}", "F^{rew{\"q\"}>=#}", "F^{rew{\"r\"}>#,steps<=5}"];
        ("P".into(), self.path(&operators))
    }

    fn long_run(&mut self) -> Operator {
        if self.words.chance(50) { ("S".into(), self.fill(&["@", "$"])) } else { (self.reward(), "S".into()) }
    }

    fn conditional(&mut self) -> Operator {
        match self.words.rng().usize(..8) {
            0 | 1 if self.kind != "mdp" => (self.reward(), self.fill(&["F % || F $", "F % || F @"])),
            2 if self.kind != "ctmc" => ("P".into(), self.fill(&["F<=# $ || F @", "F $ || X @"])),
            _ => ("P".into(), self.fill(&["F $ || F @", "F @ || F $", "F $ || G @"])),
        }
    }

    /// Any operator that is cheap, and has a value in every state.
    fn simple(&mut self) -> Operator {
        match self.words.rng().usize(..10) {
            0 | 1 => self.bounded(),
            2 => ("P".into(), self.fill(&["X @"])),
            3 => self.long_run(),
            _ => self.reachability(),
        }
    }

    fn nested(&mut self) -> Operator {
        let (inner, atom) = (self.threshold(Self::simple), self.fill(&["@"]));
        match self.words.rng().usize(..6) {
            0 => (self.reward(), format!("F ({inner})")),
            1 => ("S".into(), format!("({inner})")),
            2 => ("P".into(), format!("({inner}) U {atom}")),
            _ => ("P".into(), format!("F ({atom} & ({inner}))")),
        }
    }

    fn filter(&mut self, of_numbers: &[&str], of_conditions: &[&str]) -> String {
        let (name, inner) = match self.words.rng().usize(..10) {
            0..3 => (self.words.choose(of_conditions), self.threshold(Self::simple)),
            3 => (self.words.choose(of_numbers), self.fill(&["s0", "@ ? 2 : s0"])),
            _ => (self.words.choose(of_numbers), self.value(Self::simple)),
        };
        // With `state` and `printall`, the label "init" asks for no more than a property without a filter does.
        let is_initial = self.has_many_starts && !["state", "printall"].contains(&name.as_str());
        format!("filter({name}, {inner}{})", self.fill(if is_initial { &[", \"init\""] } else { &["", ", @", ", $"] }))
    }

    fn expression(&mut self) -> String {
        let probability = |a: &mut Self| ("P".into(), a.path(&["F", "F", "U", "G"]));
        let (first, second) = (self.value(probability), self.value(probability));
        match self.words.rng().usize(..6) {
            0 => format!("({}) & !({})", self.threshold(Self::reachability), self.threshold(Self::reachability)),
            1 => format!("{} | ({})", self.fill(&["@"]), self.threshold(Self::reachability)),
            2 => format!("({first}) > ({second})"),
            3 => format!("({first}) / (1 + ({second}))"),
            4 => format!("max({first}, {second}) + ({})", self.value(Self::bounded)),
            _ => format!("2 * ({first}) + s0 * ({second})"),
        }
    }

    fn multi(&mut self) -> String {
        self.fill(&[
            "multi(Pmax=? [F $], P>=0.3 [F @])",
            "multi(Pmax=? [F $], P<=0.6 [F $])",
            "multi(Pmin=? [F $], P>=0.3 [F $])",
            "multi(P>=0.3 [F $], P>=0.3 [G @])",
            "multi(R{\"r\"}max=? [C<=3], P>=0.3 [F $])",
            "multi(R{\"r\"}min=? [C], P>=0.3 [F $])",
        ])
    }
}
