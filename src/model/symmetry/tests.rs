use super::Moves;
use crate::{Model, ReadOptions, Source};

/// The groups as text: `{..}` for one with all permutations, and `(..)` for a ring.
fn groups(text: &str, property: &str) -> String {
    let mut options = ReadOptions::default();
    options.properties.push(property.into());
    let model = Model::read(&Source::new("model.prism", text), &options).unwrap();
    let name = |id: &_| model.variable(*id).unwrap().symbol.to_string();
    let groups = model.symmetries().into_iter().map(|group| {
        let members: Vec<_> =
            group.members.iter().map(|ids| ids.iter().map(name).collect::<Vec<_>>().join(" ")).collect();
        let members = members.join(", ");
        if group.moves == Moves::Permutations { format!("{{{members}}}") } else { format!("({members})") }
    });
    groups.collect::<Vec<_>>().join(" ")
}

const WORKERS: &str = "mdp const int K; global pool : [0..K] init K;
    module one s1 : [0..2]; c1 : [0..3];
      [] s1=0 & pool>0 -> 0.5 : (s1'=1) & (pool'=pool-1) + 0.5 : (c1'=min(c1+1,3));
      [end] s1=1 -> (s1'=2);
    endmodule
    module two = one [s1=s2, c1=c2] endmodule
    module three = one [s1=s3, c1=c3] endmodule
    module four = one [s1=s4, c1=c4] endmodule";

#[test]
fn atoms_decide_which_copies_are_interchangeable() {
    let all = "{s1 c1, s2 c2, s3 c3, s4 c4}";
    assert_eq!(groups(WORKERS, "Pmax=? [F pool=0]"), all);
    assert_eq!(groups(WORKERS, "Pmax=? [F c1=c2 & c2=c3 & c3=c4]"), all);
    assert_eq!(groups(WORKERS, "Pmax=? [F s1=2]"), "{s2 c2, s3 c3, s4 c4}");
    assert_eq!(groups(WORKERS, "Pmax=? [s1+s3<2 U s2=1 & s4=1]"), "{s1 c1, s3 c3} {s2 c2, s4 c4}");
    assert_eq!(groups(WORKERS, "Pmax=? [F c1<c2 & c2<c3 & c3<c4]"), "");
}

#[test]
fn rewards_and_initial_states_count() {
    let with = |rest: &str| groups(&format!("{WORKERS} rewards {rest} endrewards"), "Rmax=? [F pool=0]");
    assert_eq!(with("s1=1 : 2; s2=1 : 2; s3=1 : 2; s4=1 : 3;"), "{s1 c1, s2 c2, s3 c3}");
    assert_eq!(with("[end] true : c1+c2+c4;"), "{s1 c1, s2 c2, s4 c4}");
    let started = WORKERS.replace("init K", "") + " init s1=0 & s2=1 & s3=0 & s4=0 endinit";
    assert_eq!(groups(&started, "filter(max, Pmax=? [F pool=0], \"init\")"), "{s1 c1, s3 c3, s4 c4}");
}

#[test]
fn actions_and_the_variables_of_a_partner_move_along() {
    let text = "mdp
        module line c1 : [0..1]; c2 : [0..1];
          [take1] c1<=c2 -> (c1'=1); [take2] c2<=c1 -> (c2'=1);
        endmodule
        module one s1 : [0..3]; [take1] s1<3 -> (s1'=s1+1); endmodule
        module two = one [s1=s2, take1=take2] endmodule";
    assert_eq!(groups(text, "Pmax=? [F s1+s2=4]"), "{c1 s1, c2 s2}");
    assert_eq!(groups(&text.replace("c2<=c1", "c2<c1"), "Pmax=? [F s1+s2=4]"), "");
}

#[test]
fn a_guard_that_a_partner_repeats_singles_nobody_out() {
    let watched =
        |guard| groups(&format!("{WORKERS} module watch [end] {guard} -> true; endmodule"), "Pmax=? [F pool=0]");
    assert_eq!(watched("s1=1"), "{s1 c1, s2 c2, s3 c3, s4 c4}");
    assert_eq!(watched("c1=1"), "{s2 c2, s3 c3, s4 c4}");
}

#[test]
fn a_repeated_command_breaks_the_symmetry_of_a_chain() {
    let text = "dtmc module all a : [0..2]; b : [0..2]; c : [0..2];
        [] a<2 -> (a'=a+1); [] b<2 -> (b'=b+1); [] c<2 -> (c'=c+1); [] c<2 -> (c'=c+1); endmodule";
    assert_eq!(groups(text, "P=? [F a+b+c=3]"), "{a, b}");
}

/// Any two points of the Fano plane lie on one line, so no colour tells six of them apart once the seventh is marked.
/// Yet swapping two points turns a line into a triple that is none.
#[test]
fn colours_alone_prove_no_symmetry() {
    let line = |at: usize| {
        let [a, b, c] = [0, 1, 3].map(|offset| (at + offset) % 7);
        format!("[] x{a}+x{b}+x{c}=2 -> (x{a}'=0) & (x{b}'=0) & (x{c}'=0); [] x{at}=0 -> (x{at}'=1);")
    };
    let points: String = (0..7).map(|at| format!("x{at} : [0..1];")).collect();
    let text = format!("dtmc module m {points} {} endmodule", (0..7).map(line).collect::<String>());
    assert_eq!(groups(&text, "T=? [F x0+x1+x2+x3+x4+x5+x6=7]"), "");
}

#[test]
fn rings_are_found_in_their_order() {
    let ring = |guard: &str, property| {
        let module = |(own, left, right): (u8, u8, u8)| {
            let guard = guard.replace('L', &format!("x{left}")).replace('R', &format!("x{right}"));
            format!("module m{own} x{own} : [0..2]; [] x{own}<2 & {guard} -> (x{own}'=x{own}+1); endmodule ")
        };
        let modules = [(1, 4, 3), (2, 3, 4), (3, 1, 2), (4, 2, 1)].map(module);
        groups(&format!("dtmc {}", modules.concat()), property)
    };
    assert_eq!(ring("L<2", "P=? [F x1+x2+x3+x4=5]"), "(x1, x3, x2, x4)");
    assert_eq!(ring("L+R<3", "P=? [F x1+x2+x3+x4=5]"), "(x1, x3, x2, x4)");
    assert_eq!(ring("L<2", "P=? [F x1=2]"), "");
}
