//! `synth`: its goals, its messages, and models too large for the oracle.

use pleat::{Goal, Model, Monitor, Outcome, Progress, Region, Source, Stop, SynthOptions};
use serde_json::Value;

use crate::support::{Folder, read, snapshot, text};

/// The value is `p*(1-p)`.
const COIN: &str = "dtmc const double p; module coin s : [0..3];
    [] s=0 -> p : (s'=1) + 1-p : (s'=3);  [] s=1 -> 1-p : (s'=2) + p : (s'=3); endmodule";

fn search(model: &Model, region: &str, goal: Goal, options: &SynthOptions) -> Outcome {
    pleat::synth(model, &Region::parse(&Source::new("region", region)).unwrap(), goal, options).unwrap()
}

fn synth(model: &str, properties: &[&str], region: &str, goal: Goal) -> Outcome {
    search(&read(model, properties).unwrap(), region, goal, &SynthOptions::default())
}

fn json(folder: &Folder, line: &str) -> Value {
    serde_json::from_str(&folder.ok(&format!("synth {line} --json"))).unwrap()
}

/// The bound is on the right side of the optimum, and both it and the value are within the precision.
fn assert_best(found: &Outcome, goal: Goal, optimum: f64) {
    let (value, bound, sign) =
        (found.value.unwrap(), found.bound.unwrap(), if goal == Goal::Maximize { 1.0 } else { -1.0 });
    let slack = 1e-9 * optimum.abs();
    assert!(sign * (bound - optimum) >= -slack && sign * (optimum - value) >= -slack, "{optimum}: {found:?}");
    assert!(found.stop.is_none() && (bound - value).abs() <= 1e-3 * value.abs(), "{optimum}: {found:?}");
}

/// The ordinary checker agrees with each verdict at the corners and the centre of its box.
fn assert_verdicts(model: &Model, found: &Outcome) {
    assert!(
        found.share(Some(true)) > 0.05 && found.share(Some(false)) > 0.05 && found.share(None) <= 0.05,
        "{found:?}"
    );
    let mut decided: Vec<_> = found.boxes.iter().filter(|area| area.holds.is_some()).collect();
    decided.sort_by(|a, b| a.share.total_cmp(&b.share));
    for (area, share) in decided.into_iter().take(4).flat_map(|area| [0.0, 0.5, 1.0].map(|share| (area, share))) {
        let texts: Vec<_> =
            area.bounds.iter().map(|[low, high]| format!("{:.12}", low + share * (high - low))).collect();
        let point: Vec<_> = found.names.iter().zip(&texts).map(|(name, text)| (name.as_str(), text.as_str())).collect();
        let answer = pleat::check(&model.instantiate(&point).unwrap(), &Default::default()).unwrap();
        assert_eq!(answer.results[0][0].as_bool(), area.holds, "at {point:?}");
    }
}

#[test]
fn the_best_point_is_found_inside_and_at_an_end() {
    assert_best(&synth(COIN, &["P=? [F s=2]"], "0.1<=p<=0.8", Goal::Maximize), Goal::Maximize, 0.25);
    let found = synth(COIN, &["P=? [F s=2]"], "1/3<=p<=0.6; 0.61<=p<=0.62", Goal::Minimize);
    assert_best(&found, Goal::Minimize, 2.0 / 9.0);
    assert_eq!(found.point.unwrap().texts, ["1/3"]);
}

#[test]
fn a_narrow_summit_is_not_missed() {
    let model = "dtmc const double p; formula hit = 0.1+p/10+0.5/(1+100000000*(p-0.3137)*(p-0.3137));
        module m s : [0..2]; [] s=0 -> hit : (s'=1) + 1-hit : (s'=2); endmodule";
    let found = synth(model, &["P=? [F s=1]"], "0.01<=p<=0.99", Goal::Maximize);
    assert!((found.value.unwrap() - 0.63137).abs() < 7e-4 && found.bound.unwrap() >= 0.63137, "{found:?}");
    // The boxes that hold cover the share that is asked for, and yet the point that fails is named.
    let found = synth(model, &["P<=0.5 [F s=1]"], "0.01<=p<=0.99", Goal::Partition);
    assert!(found.share(Some(false)) == 0.0 && (found.point.unwrap().coordinates[0] - 0.3137).abs() < 1e-4);
}

#[test]
fn weights_may_be_irrational_and_rewards_of_a_chain_negative() {
    let model = "dtmc const double p; formula hit = -pow(p,0.5)*log(p,2)/2;
        module m s : [0..2]; [] s=0 -> hit : (s'=1) + 1-hit : (s'=2); [] s=1 -> (s'=2); endmodule
        rewards s=0 : 1; s=1 : -3; endrewards";
    let most = (-1.0f64).exp() / std::f64::consts::LN_2;
    assert_best(&synth(model, &["R=? [F s=2]"], "0.01<=p<=0.9", Goal::Minimize), Goal::Minimize, 1.0 - 3.0 * most);
}

#[test]
fn a_cycle_that_is_rarely_left_keeps_its_digits() {
    // Three parts fail in turn unless a repair comes first. A shutdown at the rate 1e-18 ends the run.
    let model = "ctmc const double wear; const double mend; module m s : [0..4];
        [] s<3 -> wear : (s'=s+1); [] s>0 & s<3 -> mend : (s'=0); [] s=0 -> 1e-18 : (s'=4); endmodule";
    let fatal = 1e-6 * (1e-6f64 / (1e-6 + 2.0)).powi(2);
    let found = synth(model, &["P=? [F s=3]"], "1e-7<=wear<=1e-6,2<=mend<=9", Goal::Maximize);
    assert_best(&found, Goal::Maximize, fatal / (fatal + 1e-18));
}

#[test]
fn sizes_are_not_taken_to_be_monotone() {
    // Only a multiple of 7 has a good chance, and only with the flag.
    let model = "dtmc const int N; const bool flag; const double p; module m s : [0..N]; lost : bool;
        [] s<N & !lost -> (flag & mod(N,7)=0 ? p : 0.1) : (s'=s+1) + (flag & mod(N,7)=0 ? 1-p : 0.9) : (lost'=true); endmodule";
    let region = "2<N<30, false<=flag<=true, 0.5<=p<=0.99";
    let found = synth(model, &["P>=0.5 [F s=N]", "(N+p)"], region, Goal::Minimize);
    assert_best(&found, Goal::Minimize, 7.0 + 0.5f64.powf(1.0 / 7.0));
    assert_eq!(found.point.unwrap().texts[..2], ["7", "true"]);
    let found = synth(model, &["P>=0.8 [F s=N]", "(N*N<=400)", "(N)"], "1<=N<=40,flag=true,p=0.99", Goal::Maximize);
    assert_eq!((found.value, found.bound), (Some(14.0), Some(14.0)));
    let found = synth(model, &["P>0.94 [F s=N]"], region, Goal::Satisfy);
    assert_eq!((found.point, found.stop), (None, None));
}

#[test]
fn a_power_of_a_negative_number_has_no_sign() {
    let model = "dtmc const int N; module m s : bool; endmodule";
    assert_eq!(synth(model, &["pow(-1,N)<0"], "2<=N<=5", Goal::Satisfy).point.unwrap().texts, ["3"]);
    assert_eq!(synth(model, &["pow(-2,N)"], "2<=N<=9", Goal::Minimize).bound, Some(-512.0));
    assert!(synth(model, &["(1/N)"], "3<=N<=5", Goal::Maximize).bound.unwrap() > 1.0 / 3.0);
}

#[test]
fn a_value_is_right_even_where_its_bound_is_loose() {
    let model = "ctmc const double p; module m s : [0..40]; [] s<40 -> p : (s'=s+1); endmodule";
    let found = synth(model, &["P=? [F<=1 s=40]"], "0.1<=p<=0.2", Goal::Maximize);
    let rate = found.point.as_ref().unwrap().coordinates[0];
    let first = (1..=40).fold((-rate).exp(), |product, step| product * rate / f64::from(step));
    assert!((first..1.01 * first).contains(&found.value.unwrap()) && found.bound.unwrap() < 1e-38, "{found:?}");
    assert!(found.stop == Some(Stop::Rounding) && found.examined < 10, "{found:?}");
}

#[test]
fn a_reward_may_reach_0() {
    let found = synth(
        &format!("{COIN} rewards s=0 : p-0.1; s=1 : 1; endrewards"),
        &["R=? [F s>1]"],
        "0.1<=p<=0.9",
        Goal::Minimize,
    );
    assert_best(&found, Goal::Minimize, 0.1);
}

#[test]
fn large_models_are_reduced_first() {
    let folder = Folder::new();
    for (name, property, sizes, region) in [
        ("upload", "P<=0.3 [F c=5]", [("N", "40"), ("RETRIES", "4")].as_slice(), "0.01<=loss<=0.5"),
        ("repair", "R<=20000 [F \"down\"]", &[("N", "900")], "0.05<=wear<=0.5"),
        ("courier", "Rmin<=15000 [F left=0]", &[("N", "700")], "0.05<=jam<=0.9"),
    ] {
        let model = read(&text(&format!("examples/{name}.prism")), &[property]).unwrap().instantiate(sizes).unwrap();
        let found = search(&model, region, Goal::Partition, &SynthOptions::default());
        assert_verdicts(&model, &found);
        // The command's reduction reads the text again with the sizes open, and must not bring the threshold back.
        let sizes = Vec::from_iter(sizes.iter().map(|(name, value)| format!("{name}={value}"))).join(",");
        let line = format!("examples/{name}.prism --prop '{property}' --const {sizes} --region '{region}'");
        assert!((json(&folder, &line)["shares"]["holds"].as_f64().unwrap() - found.share(Some(true))).abs() <= 0.05);
    }
}

#[test]
fn a_cycle_too_dense_to_eliminate_is_iterated() {
    let moves = ["w", "x", "y", "z"].map(|v| format!("[] {v}<6 -> p : ({v}'={v}+1); [] {v}>0 -> 1 : ({v}'={v}-1);"));
    let model = format!(
        "ctmc const double p; module m w : [0..6]; x : [0..6]; y : [0..6]; z : [0..6]; {} endmodule",
        moves.concat()
    );
    let model = read(&model, &["P>=0.2 [w+2*x<15 U 2*y+3*z>28]"]).unwrap();
    assert_verdicts(&model, &search(&model, "0.5<=p<=1.2", Goal::Partition, &SynthOptions::default()));
}

#[test]
fn a_point_is_found_among_hundreds_of_parameters() {
    let (count, mut model, mut region) = (300, "dtmc ".to_string(), String::new());
    for at in 0..count {
        model += &format!("const double p{at}; ");
        region += &format!("0.001<=p{at}<=0.999 // step {at}\n");
    }
    let step = |at: usize| {
        let [good, bad] = if at.is_multiple_of(3) { ["", "1-"] } else { ["1-", ""] };
        format!("[] s={at} -> {good}p{at} : (s'=s+1) + {bad}p{at} : (s'=-1);")
    };
    model += &format!("module m s : [-1..{count}] init 0; {} endmodule", String::from_iter((0..count).map(step)));
    let point = synth(&model, &["P>=0.7 [F s=300]"], &region, Goal::Satisfy).point.unwrap();
    let chances = point.coordinates.iter().enumerate().map(|(at, p)| if at.is_multiple_of(3) { *p } else { 1.0 - p });
    let value: f64 = chances.product();
    assert!(value >= 0.7 && (point.values[0].1 - value).abs() < 1e-6, "{value}");
}

#[test]
fn a_search_that_stops_keeps_what_it_has_proved() {
    let (model, mut options) = (read(COIN, &["P>=0.2 [F s=2]"]).unwrap(), SynthOptions::default());
    let is_right = |area: &pleat::Area| {
        area.bounds[0].iter().all(|p| area.holds.is_none_or(|holds| holds == (p * (1.0 - p) >= 0.2)))
    };
    (options.coverage, options.max_boxes) = (1.0, 20);
    let short = search(&model, "0.1<=p<=0.9", Goal::Partition, &options);
    assert_eq!((short.stop, short.examined), (Some(Stop::Boxes), 20));

    let switch = std::sync::Arc::new(std::sync::OnceLock::<Monitor>::new());
    let own = switch.clone();
    let cancel = move |progress| {
        if matches!(progress, Progress::Items { done: 700.., total: 1000 }) {
            own.get().unwrap().cancel();
        }
    };
    (options.max_boxes, options.checking.monitor) = (1_000_000, switch.get_or_init(|| Monitor::new(cancel)).clone());
    let cancelled = search(&model, "0.1<=p<=0.9", Goal::Partition, &options);
    assert_eq!(cancelled.stop, Some(Stop::Interrupted));
    for found in [short, cancelled] {
        assert!(found.boxes.iter().all(is_right) && (0.01..0.3).contains(&found.share(None)), "{found:?}");
        assert!((found.boxes.iter().map(|area| area.share).sum::<f64>() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn the_command_prints_json_and_draws_whatever_the_threads() {
    let folder = Folder::new();
    folder.write("region", "# for the link\n0.001<=loss<=0.4\n0<=RETRIES<=5\n");
    let line = "examples/upload.prism --prop 'P<=0.01 [F c=5]' --const N=16 --region region";
    let found = json(&folder, &format!("{line} --plot where.svg --jobs 3"));
    assert_eq!(found, json(&folder, &format!("{line} --jobs 1")));
    let failure = |loss: &Value, retries: &Value| {
        let block = (1.0 - (1.0 - loss.as_f64().unwrap()).powi(2)).powi(retries.as_i64().unwrap() as i32 + 1);
        1.0 - (1.0 - block).powi(16)
    };
    for area in found["boxes"].as_array().unwrap() {
        let [least, most] =
            [0, 1].map(|end| failure(&area["region"]["loss"][end], &area["region"]["RETRIES"][1 - end]));
        assert!(area["verdict"] == "unknown" || area["verdict"] == if most <= 0.01 { "holds" } else { "fails" });
        assert!(area["verdict"] != "fails" || least > 0.01);
    }
    assert!(failure(&found["counterexample"]["loss"], &found["counterexample"]["RETRIES"]) > 0.01);
    let plot = folder.read("where.svg");
    assert!(plot.contains("RETRIES") && plot.matches("<rect").count() > found["boxes"].as_array().unwrap().len());

    // Of a file's properties, the requirements stay beside an expression.
    folder.write("design.props", "\"safe\": P<=0.01 [F c=5]; \"messages\": R=? [F c>=4];");
    let line = "examples/upload.prism design.props --const N=16,loss=0.1 --region '0<=RETRIES<=9'";
    assert_eq!(json(&folder, &format!("{line} --minimize 3*RETRIES"))["value"], 12.0);
    assert_eq!(json(&folder, &format!("{line} --minimize messages"))["point"]["RETRIES"], 4);
}

#[test]
fn a_sweep_draws_the_value_of_a_requirement_and_its_threshold() {
    let folder = Folder::new();
    let line = "sweep examples/upload.prism --prop 'P<=0.01 [F c=5]' --plot plot.svg --const N=40,loss=0.02:0.02:0.3";
    assert!(folder.ok(&format!("{line},RETRIES=4")).contains(",true,"));
    let plot = folder.read("plot.svg");
    assert!(plot.matches("#D62728").count() == 1 && plot.contains("log scale"), "{plot}");
    folder.ok(&format!("{line},RETRIES=0:11"));
    assert!(folder.read("plot.svg").matches("#D62728").count() > 12);
}

#[test]
fn mistakes_and_unfit_regions_are_named() {
    let folder = Folder::new();
    folder.write("coin.prism", COIN);
    folder.write(
        "pair.prism",
        "dtmc const double p; const double q; module m s : [0..2]; [] s=0 -> p : (s'=1) + q : (s'=2); endmodule",
    );
    folder.write("guard.prism", "dtmc const double p; module m s : [0..2]; [] s<2*p -> (s'=s+1); endmodule");
    let root =
        "formula hit = 0.25+0.5/(1+pow(p-0.2,0.5)); module m s : [0..2]; [] s=0 -> hit : (s'=1) + 1-hit : (s'=2);";
    folder.write("root.prism", format!("dtmc const double p; {root} endmodule"));
    let (best, safe) =
        ("coin.prism --maximize --prop 'P=? [F s=2]' --region", "coin.prism --prop 'P<0.2 [F s=2]' --region");
    let lines = [
        format!("{best} '0<=p<=1'"),
        format!("{safe} '0<=p<=1'"),
        format!("{safe} '0.5<=p<=1.5'"),
        format!("{safe} '0<p<1'"),
        format!("{safe} '0.9<=p<=0.1'"),
        format!("{safe} '0.1<=p<=half'"),
        format!("{safe} 'p>=0.1'"),
        format!("{safe} '0.1<=p<=0.2,0.3<=p<=0.4'"),
        format!("{safe} '0.1<=pp<=0.9'"),
        format!("{safe} missing.txt"),
        format!("{safe} '0.1<=p<=0.9' --assume 'p<0.8'"),
        format!("{safe} '0.1<=p<=0.9' --coverage 95"),
        format!("{safe} '0.1<=p<=0.9' --minimize"),
        format!("{safe} '0.3<=p<=0.7' --satisfy"),
        "coin.prism --prop 'P=? [F s=2]' --region '0.1<=p<=0.9'".into(),
        "coin.prism --prop 'P<0.2 [F P>0.5 [X s=2]]' --region '0.1<=p<=0.9'".into(),
        "pair.prism --prop 'P<0.2 [F s=2]' --region '0.1<=p<=0.9'".into(),
        "pair.prism --prop 'P<0.2 [F s=2]' --region '0.1<=p<=0.9,0.1<=q<=0.9'".into(),
        "guard.prism --prop 'P<0.2 [F s=2]' --region '0.1<=p<=0.9'".into(),
        "root.prism --prop 'P>=0.2 [F s=1]' --region '0.1<=p<=0.9'".into(),
        "coin.prism --maximize '1/(p-0.5)' --region '0.1<=p<=0.9'".into(),
        "coin.prism --maximize p --assume 'p<0.5' --region '0.1<=p<=0.9'".into(),
        "coin.prism --prop 'P=? [F<=0 s=1]/P=? [F<=0 s=2]<=1' --region '0.1<=p<=0.9'".into(),
        "examples/upload.prism --prop 'N<=9' --assume 'N>=3' --region '1<=N<=5'".into(),
        format!("{safe} '0.1<=p<=0.10000000000000000001'"),
        "examples/upload.prism --prop 'P<0.2 [F c=5]' --const N=2 --region '-1<=RETRIES<=1,loss=0.1'".into(),
    ];
    let shown = lines.map(|line| {
        let run = folder.run(&format!("synth {line}"));
        format!("$ pleat synth {line}\n{}{}status {}\n", run.err, run.out, run.status.unwrap())
    });
    snapshot("synth_messages", &shown.join("\n"));
}
