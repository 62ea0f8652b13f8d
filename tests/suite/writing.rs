//! What the writers do for the sake of a tool, where no case can show it.

use serde_json::{Value, json};

use crate::support::{read, values};

#[test]
fn nested_equations_of_reals_do_not_double_the_text_at_each_level() {
    let formulas: String = (1..=16).map(|at| format!("formula f{at} = (f{}*y=0 ? p*x : p/{at});", at - 1)).collect();
    let module = "module m x : [0..2] init 1; y : [0..2]; [] f16=0 & x<2 -> (x'=x+1); [] y<2 -> (y'=y+1); endmodule";
    let model = read(&format!("dtmc const double p; formula f0 = p*x; {formulas} {module}"), &["P=? [F x=2]"]).unwrap();
    assert!(model.to_prism().unwrap().model.len() < 5_000);
}

/// PRISM's explicit engine would keep only one of two such transitions in its product with an automaton.
#[test]
fn steps_that_link_the_same_states_have_no_labels_under_ltl() {
    for kind in ["dtmc", "ctmc"] {
        let text = format!(
            "{kind} module m s : [0..2]; x : [0..1];
               [a] s=0 -> 1 : (s'=1); [b] s=0 -> 1 : (s'=1) & (x'=1); [] s=1 -> 1 : (s'=2); endmodule
             rewards [a] true : 1; [b] true : 3; endrewards"
        );
        let written = |property: &str, script: &str| {
            let mut options = pleat::ReduceOptions::default();
            options.strategy = pleat::Strategy::Steps(pleat::Source::new("steps", script));
            let model = read(&text, &[property]).unwrap();
            pleat::reduce(&model, &options).unwrap().model.to_prism().unwrap()
        };
        let sliced = written("R=? [F (s=1 & (F s=2))]", "slice");
        assert!(!sliced.model.contains("[a]") && !sliced.model.contains("[b]"), "{}", sliced.model);
        assert_eq!(crate::oracle::answer(&sliced.model, &sliced.properties, &[], 10).unwrap().results, [["2"]]);
        assert!(written("R=? [F s=2]", "slice").model.contains("[a]"));
    }
}

/// Storm clears the other variables when it assigns a first one whose range has one value.
#[test]
fn the_first_variable_of_a_jani_model_has_two_values() {
    let first = |second: &str| {
        let text = format!("dtmc const int N; module m x : [0..N]; {second} [] y=0 -> (x'=N) & (y'=1); endmodule");
        let jani: Value = serde_json::from_str(&read(&text, &["P=? [F y=1]"]).unwrap().to_jani().unwrap()).unwrap();
        (jani["variables"][0]["name"].clone(), jani["variables"][0]["type"]["upper-bound"].clone())
    };
    assert_eq!(first("y : [0..1];"), (json!("y"), json!(1)));
    assert_eq!(first("y : [0..N+1];"), (json!("x"), json!({"op": "max", "left": "N", "right": 1})));
}

#[test]
fn a_quotient_in_ltl_stays_behind_the_condition_that_protects_it() {
    let text = "dtmc module m s : [0..2]; [] s<2 -> (s'=s+1); endmodule";
    let written = read(text, &["P=? [F (s>0 & 2/s>1 & (G s>0))]"]).unwrap().to_prism().unwrap();
    assert!(written.model.contains("label \"goal\" = s>0 & 2/s>1;"), "{}", written.model);
}

/// PRISM's symbolic engines round what is below 1e-15 to 0, so no part of a product may be far smaller than the whole.
#[test]
fn a_long_quotient_pairs_its_integers() {
    let stay = "(1-p)*(1-p)*(1-p)*(1-p)*(1-p)*pow(1-1/N,10)";
    let text = format!("ctmc const int N; const double p; module m s : [0..1]; [] s=0 -> {stay} : (s'=1); endmodule");
    let written = read(&text, &["P=? [F s=1]"]).unwrap().to_prism().unwrap().model;
    assert!(written.contains("pow((N-1)/N,10)"), "{written}");
}

/// PRISM orders states by the globals first, also if one module alone assigns them.
#[test]
fn the_first_state_stays_the_first() {
    let text = "mdp global g : [0..1];
        module a x : [0..1]; [] x=0 -> (x'=1); endmodule
        module b y : [0..1]; [] y=0 -> (y'=1) & (g'=1); endmodule";
    let written = read(text, &["filter(first, x, x+g=1)"]).unwrap().to_prism().unwrap();
    assert_eq!(crate::oracle::answer(&written.model, &written.properties, &[], 10).unwrap().results, [["1"]]);
}

/// `python/tests/test_forms.py` has Storm answer these forms.
#[test]
fn a_property_is_written_in_a_form_that_storm_answers() {
    let text = |kind: &str| {
        format!("{kind} module m s : [0..2]; [] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=2); endmodule label \"a\" = s!=1;")
    };
    for (kind, property, form) in [
        ("ctmc", r#"P=? [G<=2 "a"]"#, r#"P=? [ "a" U[2,2] "a" ]"#),
        ("mdp", r#"Pmax=? [G<2 "a"]"#, r#"Pmax=? [ "a" U[1,1] "a" ]"#),
        ("dtmc", r#"P=? [G[1,2] "a"]"#, r#"P=? [ !(F[1,2] "not_a") ]"#),
        ("ctmc", r#"P>0.4 [G[1,2] "a"]"#, r#"P<3/5 [ F[1,2] "not_a" ]"#),
        ("mdp", r#"0.3 < Pmin=? [G "a"]"#, r#"P>0.3 [ G "a" ]"#),
        ("mdp", r#"1 - Pmin=? [G "a"]"#, r#"Pmax=? [ F "not_a" ]"#),
        ("dtmc", r#"A [G "a"]"#, r#"P<=0 [ F "not_a" ]"#),
    ] {
        let model = read(&text(kind), &[property]).unwrap();
        let written = model.to_prism().unwrap();
        assert_eq!(
            (written.properties.trim(), model.legalise(pleat::Format::Prism).unwrap().notes().unwrap()),
            (&format!("{form};")[..], vec![])
        );
        for again in [read(&written.model, &[form]), read(&model.to_jani().unwrap(), &[])] {
            let [found, expected] = [&again.unwrap(), &model].map(|one| crate::support::values(one, false).unwrap());
            let is_near = || (found.parse::<f64>().unwrap() - expected.parse::<f64>().unwrap()).abs() < 1e-6;
            assert!(found == expected || is_near(), "{property}: {found}, not {expected}");
        }
    }
    let model = read(&text("ctmc"), &[r#"P=? [!("a" U<=2 s=2)]"#]).unwrap();
    assert_eq!(model.to_prism().unwrap().properties, "P=? [ \"not_a\" R<=2 \"safe\" ];\n");
    assert!(model.legalise(pleat::Format::Jani).unwrap().notes().unwrap()[0].starts_with("Storm has no time bound"));
}

#[test]
fn several_objectives_survive_jani() {
    let text = "mdp module m s : [0..2]; [] s=0 -> (s'=1); [] s=0 -> (s'=2); endmodule";
    let model = read(text, &["multi(Pmax=? [F s=1], P>=0.5 [F s=2], P<0.9 [F s=1])"]).unwrap();
    let again = read(&model.to_jani().unwrap(), &[]).unwrap().to_prism().unwrap().properties;
    assert!(again.ends_with(&model.to_prism().unwrap().properties), "{again}");
}

#[test]
fn the_summary_speaks_of_the_text_that_is_written() {
    let folder = crate::support::Folder::new();
    let model = "mdp global g : [0..2]; module a [go] g=0 -> (g'=1); endmodule
        module b s : [0..1]; [go] s=0 -> (s'=1); [] g=1 -> (g'=2); endmodule";
    folder.write("m.prism", model);
    let reduce =
        |flags: &str| folder.run(&format!("reduce m.prism --prop 'Pmax=? [F g=2]' --strategy none --stats {flags}"));
    let (prism, jani) = (reduce(""), reduce("-o m.jani"));
    assert_eq!(prism.out.matches("endmodule").count(), 1);
    assert!(prism.err.contains("modules 2 -> 1") && prism.err.contains("for the tools: compose modules"), "{prism:?}");
    assert!(jani.err.contains("modules 2 -> 2") && !jani.err.contains("for the tools"), "{jani:?}");
}

#[test]
fn a_long_module_tests_its_selector_first() {
    let command = |at: usize| format!("[] (x=0 | x=2) & s={at} -> (s'={}) & (x'=2-x);", at + 1);
    let commands: String = (0..20).map(command).collect();
    let text = format!("dtmc module m x : [0..2]; s : [0..20]; {commands} endmodule");
    let written = read(&text, &["P=? [F s=20]"]).unwrap().to_prism().unwrap().model;
    assert!(written.contains("[] s=7 & x!=1 ->"), "{written}");
}

#[test]
fn each_reserved_name_that_changes_gets_a_comment() {
    let model = "mdp module log s : [0..1]; [floor] s=0 -> (s'=1); endmodule
                 rewards \"ceil\" true : 1; endrewards label \"pow\" = s=1;";
    let text = read(model, &["\"mod\": Rmin=? [F \"pow\"]"]).unwrap().to_prism().unwrap();
    for name in ["module log", "action floor", "reward ceil", "label pow", "property mod"] {
        let comment = format!("// Renamed: the {name} is {}_1\n", name.split_once(' ').unwrap().1);
        assert!(text.model.contains(&comment) || text.properties.contains(&comment), "{comment}{text:?}");
    }
}

/// Storm answers 9 with the second reward, and 0 without it.
#[test]
fn a_quantile_keeps_the_rewards_behind_its_goal() {
    let model = "dtmc module m x : [0..2]; [a] x=0 -> (x'=1); [b] x=1 -> (x'=2); endmodule
                 rewards \"c\" [a] true : 10; [b] true : 1; endrewards";
    let model = read(model, &["quantile(B, P<0.5 [F^{rew{\"c\"}<=B} x=1])"]).unwrap();
    let text = pleat::reduce(&model, &Default::default()).unwrap().model.to_prism().unwrap().model;
    assert_eq!(values(&read(&text, &["R=? [C]"]).unwrap(), true).unwrap(), "11");
}

#[test]
fn a_quantile_is_reduced_for_and_written_as_storm_reads_it() {
    let model = "mdp module m s : [0..2]; noise : bool; [go] s<2 -> 0.5 : (s'=s+1) + 0.5 : (noise'=!noise); endmodule
                 rewards \"cost\" [go] true : 2; endrewards";
    let asked = "quantile(min B, K, Pmax>0.9 [s<3 U^{steps<=K,rew{\"cost\"}<=B} s=2])";
    let reduced = pleat::reduce(&read(model, &[asked]).unwrap(), &Default::default()).unwrap().model;
    let text = reduced.to_prism().unwrap();
    assert_eq!(text.properties, "quantile(B, K, Pmax>0.9 [ F^{steps<=K,rew{\"cost\"}<=B} \"goal\" ]);\n");
    assert!(!text.model.contains("noise'") && reduced.to_jani().is_err());
    let again = read(&text.model, &[&text.properties]).unwrap();
    assert!(pleat::check(&again, &Default::default()).unwrap_err().message().starts_with("quantiles are not"));
    for wrong in ["quantile(B, Pmax=? [F<=B s=2])", "quantile(B, Pmax>0.5 [F<=3 s=2])", "1+quantile(B, P>0 [F<=B s=2])"]
    {
        assert!(read(model, &[wrong]).is_err(), "{wrong}");
    }
}

/// Both tools refuse a command whose rates sum to 0.
#[test]
fn rates_that_were_summed_still_get_their_test() {
    let text = "ctmc const double p; const double q; module m s : [0..1]; x : [0..1]; y : [0..1];
        [] s=0 -> (x=1 ? p : 0) : (s'=1) + (y=1 ? q : 0) : (s'=1); [] s=0 -> 1 : (x'=1-x) + 1 : (y'=1-y); endmodule";
    let reduction = crate::refusals::after(&read(text, &["P=? [F s=1]"]).unwrap(), "unfold s", &[]).result().unwrap();
    let written = reduction.model.to_prism().unwrap().model;
    assert!(written.contains("[] pc=0 & (x=1 | y=1) -> (x=1 ? p : 0)+(y=1 ? q : 0) : (pc'=1);"), "{written}");
}
