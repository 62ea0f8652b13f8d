//! Markov chains with a small control and two counters, which nest, only count, or get in each other's way.

use fastrand::Rng;

use super::{Point, pick};

/// The first lies well inside. The others come near 0 and 1, at numbers that a double holds exactly.
const CHANCES: [[&str; 2]; 4] =
    [["3/8", "5/8"], ["1/1073741824", "1/2"], ["1073741823/1073741824", "1/1048576"], ["1048575/1048576", "1023/1024"]];
const SIZES: [&str; 7] = ["0", "1", "2", "3", "4", "5", "7"];

pub struct Chain {
    pub text: String,
    pub property: String,
    pub points: Vec<Point>,
}

pub fn chain(rng: &mut Rng) -> Chain {
    let (kind, role) =
        (pick(rng, &["dtmc", "dtmc", "ctmc"]), pick(rng, &["unused", "nested", "nested", "counts", "free"]));
    let (phases, reads) = (rng.u8(1..4), rng.u8(..4) == 0);
    let moves: &[&str] = match rng.u8(..3) {
        0 => &["min(x+1,N)"],
        1 => &["min(x+1,N)", "min(x+1,N)", "min(x+2,N)", "0", "(x<N ? x+1 : 0)", "mod(x+1,N+1)"],
        _ => &["min(x+1,N)", "max(x-1,0)", "max(x-1,0)", "min(x+2,N)", "max(x-3,0)", "floor(N/2)", "N", "mod(x+N,N+1)"],
    };
    let mut lines = vec![format!("{kind} const int N; const int M; const double p; const double q; module m")];
    lines.push(format!(
        "s : [0..4]; x : [0..N] init {}; y : [0..M];",
        pick(rng, &["0", "0", "N", "floor(N/2)", "min(1,N)"])
    ));
    for phase in 0..phases {
        let tests = ["true", "x<N", "x<N", "x>0", "x!=2", "2*x<N", "x<N-1", "x<=M", "x/(N+1)<0.3"];
        let test =
            if role != "unused" && rng.bool() { pick(rng, &["y<M", "y<M", "y<2", "y=0"]) } else { pick(rng, &tests) };
        let guards = [test.to_string(), format!("!({test})"), "true".into()];
        for guard in &guards[..pick(rng, &[1, 2, 2, 2, 2, 2, 3])] {
            let plain: [&[&str]; 5] =
                [&["1"], &["p", "1-p"], &["q", "1-q"], &["p*q", "p*(1-q)", "1-p"], &["1/(M+1)", "M/(M+1)"]];
            let reading: [&[&str]; 4] = [
                &["1/(N+1-x)", "1-1/(N+1-x)"],
                &["x/(N+1)", "1-x/(N+1)"],
                &["pow(p,x)/2", "1-pow(p,x)/2"],
                &["q*(N-x)/max(N,1)", "q*x/max(N,1)+(N=0 ? q : 0)", "1-q"],
            ];
            let weights = if reads && rng.bool() { pick(rng, &reading) } else { pick(rng, &plain) };
            let branches = weights.iter().map(|weight| {
                let next = if rng.u8(..6) == 0 { rng.u8(3..5) } else { rng.u8(..phases) };
                let step = format!(" & (x'={})", pick(rng, moves));
                let counters = match (role, rng.u8(..5)) {
                    (_, 0) => String::new(),
                    ("nested", 1 | 2) | ("free", 1) => " & (y'=min(y+1,M))".into(),
                    ("nested", _) => step + " & (y'=0)",
                    ("counts", 1) => step + " & (y'=min(y+1,M))",
                    _ => step,
                };
                format!("{weight} : (s'={next}){counters}")
            });
            let branches: Vec<String> = branches.collect();
            lines.push(format!("[{}] s={phase} & {guard} -> {};", pick(rng, &["", "a"]), branches.join(" + ")));
        }
    }
    lines.push("endmodule".into());
    if rng.u8(..5) == 0 {
        lines
            .push("module other f : bool; [a] true -> q : (f'=!f) + 1-q : true; [a] f -> (f'=false); endmodule".into());
    }
    lines.push(format!(
        "rewards \"r\" [a] true : 2; {} endrewards",
        pick(rng, &["true : 1;", "x=0 : q;", "s=1 : N;", "s=0 : x;"])
    ));
    let goal = pick(rng, &["s=3", "s=3", "x=N", "s>=3", "x=N & s=0", "s=3 & y>=2", "s>=3 | x=N", "x=0 & s>0"]);
    let property =
        pick(rng, &["P=? [F @]", "P=? [F @]", "P=? [x!=1 U @]", "P=? [G !(@)]", "R{\"r\"}=? [F s>=3 | (@)]"])
            .replace('@', goal);
    let points = (0..8).map(|at| {
        let [p, q] = CHANCES[if at < 5 { 0 } else { at - 4 }];
        vec![
            ("N", pick(rng, &SIZES[if at == 0 { 5 } else { 0 }..])),
            ("M", pick(rng, &SIZES[if at == 0 { 3 } else { 0 }..5])),
            ("p", p),
            ("q", q),
        ]
    });
    Chain { points: points.collect(), text: lines.join("\n"), property }
}
