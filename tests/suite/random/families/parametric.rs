//! Small chains and MDPs whose weights are any functions of up to three parameters, with a region in which they are valid.

use fastrand::Rng;

use super::{pick, weighted};

pub struct Parametric {
    pub text: String,
    /// A numeric property. A threshold goes in place of its `=?`, if it has just one.
    pub property: String,
    /// Each constant with its range, in thousandths for a real.
    pub ranges: Vec<(&'static str, [i64; 2])>,
    /// What kind of case it is.
    pub tags: Vec<&'static str>,
}

/// Each lies strictly between 0 and 1 where the parameters do.
const CHANCES: [&str; 17] = [
    "A",
    "A",
    "A",
    "1-A",
    "A*B",
    "A*(1-A)",
    "A*A*B",
    "A/(A+B)",
    "(A+2*B)/3",
    "1/(1+A)",
    "(A-B)*(A-B)/2+0.25",
    "A-A*B+B*B/4",
    "pow(A,3)",
    "min(A,B)",
    "(A>0.4 ? B : A/2)",
    "A/100000",
    "0.3",
];

fn chance(rng: &mut Rng, names: &[&str]) -> String {
    format!("({})", pick(rng, &CHANCES).replace('A', pick(rng, names)).replace('B', pick(rng, names)))
}

pub fn parametric(rng: &mut Rng, has_size: bool) -> Parametric {
    let (kind, states) = (pick(rng, &["dtmc", "dtmc", "ctmc", "mdp", "mdp"]), rng.usize(3..9));
    let names = &["p", "q", "r"][..weighted(rng, &[(2, 1), (4, 2), (1, 3)])];
    let (mut lines, mut tags) = (vec![kind.to_string()], vec![kind]);
    lines.extend(names.iter().map(|name| format!("const double {name};")));
    let (has_ends, has_starts, is_acyclic) = (rng.usize(..5) > 0, rng.usize(..10) == 0, rng.usize(..5) == 0);
    lines.push(format!("const int N{};", if has_size { "" } else { " = 1" }));
    lines.push(format!("module m s : [0..{}]; n : [0..N];", states - 1));
    for state in 0..states - if has_ends { 2 } else { 0 } {
        for _ in 0..if kind == "mdp" { rng.usize(1..4) } else { 1 + usize::from(rng.usize(..8) == 0) } {
            let [a, b] = [(); 2].map(|()| chance(rng, names));
            let weights = match (kind, rng.usize(..8)) {
                ("ctmc", count) => [format!("3*{a}"), b, "1".into()][..1 + count % 3].to_vec(),
                (_, 0) => vec!["1".into()],
                (_, 1 | 2) => vec![format!("{a}*{b}"), format!("{a}*(1-{b})"), format!("1-{a}")],
                (_, 3) => vec![format!("{a}/2"), format!("(1-{a})/2"), "0.5".into()],
                _ => vec![format!("1-{a}"), a],
            };
            let branch = |weight: &String| {
                let target = rng.usize(if is_acyclic { (state + 1).min(states - 1) } else { 0 }..states);
                let counted = format!(" & (n'={})", pick(rng, &["min(n+1,N)", "min(n+1,N)", "0"]));
                format!("{weight} : (s'={target}){}", if has_size && rng.bool() { &counted } else { "" })
            };
            let branches: Vec<String> = weights.iter().map(branch).collect();
            lines.push(format!("[{}] s={state} -> {};", pick(rng, &["a", "", ""]), branches.join(" + ")));
        }
    }
    lines.extend(has_ends.then(|| format!("[] s>={} -> true;", states - 2)));
    lines.push("endmodule".into());
    lines.extend(has_starts.then(|| "init s<2 & n=0 endinit".into()));
    let amounts = [(); 2].map(|()| if rng.bool() { chance(rng, names) } else { rng.usize(1..9).to_string() });
    lines.push(format!(
        "rewards \"r\" s={} : {}; [a] true : {}; endrewards",
        rng.usize(..states),
        amounts[0],
        amounts[1]
    ));
    if !lines.iter().any(|line| line.starts_with("[a]")) {
        lines.insert(names.len() + 3, "[a] false -> true;".into());
    }

    let aim = if kind == "mdp" { pick(rng, &["min", "max"]) } else { "" };
    let goal = format!("s={}{}", states - 1, if has_size { " & n<N" } else { "" });
    let (end, some, steps) = (format!("s>={}", states - 2), rng.usize(1..states), rng.usize(1..6));
    let is_plain = kind == "mdp" || has_starts;
    let (tag, property) = match rng.usize(..if is_plain { 11 } else { 14 }) {
        0..3 => ("reachability", format!("P{aim}=? [F {goal}]")),
        3 => ("until", format!("P{aim}=? [s!={some} U {end}]")),
        4 => ("safety", format!("P{aim}=? [G !({goal})]")),
        5..8 => ("reward", format!("R{{\"r\"}}{aim}=? [F {end}]")),
        8 => (
            "bounded",
            format!("P{aim}=? [{} {goal}]", pick(rng, &[format!("F<={steps}"), format!("s!={some} U<{steps}")])),
        ),
        9 => ("cumulative", format!("R{{\"r\"}}{aim}=? [C<={steps}]")),
        10 => ("instant", format!("R{{\"r\"}}{aim}=? [I={steps}]")),
        11 => ("long run", format!("S=? [s={some} | {goal}]")),
        12 => ("long run", "R{\"r\"}=? [S]".into()),
        _ => ("arithmetic", format!("2*P=? [F {goal}] - p*P=? [F s={some}]")),
    };
    tags.extend([tag].into_iter().chain(has_starts.then_some("initial states")));
    let property =
        if has_starts { format!("filter({}, {property}, \"init\")", pick(rng, &["min", "max"])) } else { property };
    let range = |name: &&'static str| {
        let width = pick(rng, &[2, 50, 300, 700, 998]);
        let low = rng.i64(1..1000 - width);
        (*name, [low, low + width])
    };
    let ranges = names.iter().map(range).chain(has_size.then_some(("N", [1, 3]))).collect();
    Parametric { text: lines.join("\n") + "\n", property, ranges, tags }
}
