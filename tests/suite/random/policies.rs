//! Policies of random MDPs, as the oracle evaluates them, and the paths against their thresholds.

use fastrand::Rng;
use num_traits::{One, Zero};
use pleat::{BigRational, CheckOptions, Kind, Layering, Model, ModelText, Policy, ReadOptions, Source};

use super::MAX_STATES;
use super::clocks::require_in_share;
use super::families::parametric::parametric;
use super::families::{Point, Program, clocks, pick};
use crate::oracle;

fn text_of(model: &str, property: &str, point: &Point) -> ModelText {
    let mut options = ReadOptions::default();
    options.properties.push(property.into());
    options.constants.extend(
        point
            .iter()
            .filter(|(name, _)| model.contains(&format!(" {name};")))
            .map(|(a, b)| (a.to_string(), b.to_string())),
    );
    ModelText::new(Source::new("model", model), options)
}

/// A chain that was written for a program, with a property that may name the program's constants.
fn asked_of(chain: &str, program: &Program, property: &str, point: &Point) -> Model {
    let constants = program.lines.iter().filter(|line| line.starts_with("const "));
    let text = constants.fold(chain.to_string(), |text, line| text + line + "\n");
    text_of(&text, property, point).read().expect(&text)
}

/// The one module of an MDP with only the commands that the rows choose, and a variable for the steps that are left.
fn restricted(model: &str, policy: &Policy, steps: usize) -> String {
    let (columns, mut place) = (policy.columns(), 0);
    let line = |line: &str| {
        let Some((guard, branches)) = line.split_once(" -> ") else {
            return line
                .replace("module m ", &format!("module m left : [0..{steps}]; "))
                .replace("endinit", &format!("& left={steps} endinit"));
        };
        place += 1;
        let others = policy.decisions().filter(|row| row.choice.commands != [format!("m.{place}")]).map(|row| {
            format!(
                " & !({})",
                Vec::from_iter(columns.iter().zip(row.state).map(|(name, value)| format!("{name}={value}")))
                    .join(" & ")
            )
        });
        format!("{guard}{} -> {}", String::from_iter(others), branches.replace("(s'=", "(left'=max(left-1,0)) & (s'="))
    };
    let text = Vec::from_iter(model.lines().map(line)).join("\n");
    if text.contains("endinit") {
        text
    } else {
        text.replacen(&format!("left : [0..{steps}]"), &format!("left : [0..{steps}] init {steps}"), 1)
    }
}

#[test]
fn a_policy_attains_the_optimum_against_any_other_choices() {
    let kinds = [
        "reachability",
        "until",
        "safety",
        "reward",
        "bounded",
        "cumulative",
        "initial states",
        "min",
        "max",
        "infinite",
    ];
    require_in_share(5, &kinds, |seed| {
        let rng = &mut Rng::with_seed(seed);
        let mut cases = std::iter::repeat_with(|| parametric(rng, seed.is_multiple_of(3)));
        let own = cases.find(|own| own.tags[0] == "mdp" && !own.tags.contains(&"instant")).unwrap();
        // Equal values make ties.
        let mut point: Point =
            ["p", "q", "r"].map(|name| (name, pick(rng, &["1/2", "1/2", "1/3", "1/1000", "999/1000"]))).into();
        point.push(("N", "2"));
        point.retain(|(name, _)| own.ranges.iter().any(|(other, _)| other == name));
        let mut options = CheckOptions::default();
        options.exact = seed.is_multiple_of(4);
        let about = format!("seed {seed} at {point:?}\n{}{}", own.text, own.property);
        let policy = pleat::policy(&text_of(&own.text, &own.property, &point).read().unwrap(), &options).expect(&about);

        let operator = own.property.strip_prefix("filter(").map_or(&*own.property, |rest| &rest[5..rest.len() - 9]);
        let (aim, other) = if operator.contains("min=?") { ("min", "max") } else { ("max", "min") };
        let limit = operator
            .split_once('<')
            .map(|(_, rest)| rest.trim_start_matches('='))
            .filter(|_| policy.columns().contains(&"left".into()));
        let steps = limit.map_or(0, |rest| rest[..1].parse::<usize>().unwrap() - usize::from(operator.contains("U<")));
        let ask = |model: &str, property: &str| {
            oracle::answer(model, &format!("{property};"), &point, MAX_STATES).expect(&about).results.remove(0)
        };
        let (best, played) = (ask(&own.text, operator), restricted(&own.text, &policy, steps));
        let attained = ask(&played, &operator.replace(&format!("{aim}=?"), &format!("{other}=?")));
        let values: Vec<String> = policy.values().iter().map(ToString::to_string).collect();
        assert!(
            oracle::are_near(&best, &attained) && oracle::are_near(&best, &values),
            "{best:?}, {attained:?}, {values:?}: {about}\n{played}"
        );
        assert!(!options.exact || best == attained, "{about}");
        let met = own.tags.into_iter().chain([aim]).chain(best.contains(&"inf".into()).then_some("infinite"));
        met.filter(|_| policy.decisions().len() > 0).collect()
    });
}

#[test]
fn a_policy_from_a_layer_attains_the_optimum() {
    require_in_share(3, &["policy"], |seed| {
        let mut program = clocks::program(&mut Rng::with_seed(seed));
        program.properties.truncate(1);
        let (property, mut options) = (&program.properties[0].text, CheckOptions::default());
        options.layering = Layering::Always;
        let points = program.points.iter().filter(|_| program.lines[0] == "mdp" && property.contains("=?"));
        let judged = points.filter_map(|point| {
            let (text, expected) = (text_of(&program.text(), property, point), program.ask_oracle(point)?);
            let about = format!("seed {seed} at {point:?}\n{}{property}", program.text());
            let policy = pleat::policy(&text.read().ok()?, &options).ok().filter(|own| own.decisions().len() > 0)?;
            let (chain, plain) = (policy.to_prism(&text).ok()?, property.replace("min=?", "=?").replace("max=?", "=?"));
            let found = pleat::check(&asked_of(&chain, &program, &plain, point), &CheckOptions::default());
            let found: Vec<String> = found.expect(&about).results[0].iter().map(ToString::to_string).collect();
            assert!(
                oracle::are_near(&found, &expected.results[0]),
                "{found:?}, not {:?}, in {about}",
                expected.results[0]
            );
            Some("policy")
        });
        judged.collect()
    });
}

/// A policy as PRISM lists it.
fn listed(policy: &Policy) -> Source {
    let lines = policy.decisions().map(|row| format!("({})={}\n", row.state.join(","), row.choice.action));
    Source::new("scheduler", String::from_iter(lines))
}

#[test]
fn a_policy_comes_back_from_a_reduction() {
    let kinds = ["best", "worst", "skipped", "reward", "fewer states"];
    require_in_share(2, &kinds, |seed| {
        let rng = &mut Rng::with_seed(seed);
        let is_fit = |own: &Program| own.lines[0] == "mdp" && own.properties[0].text.contains("=?");
        let mut program = (0..).map(|more| Program::new(seed + more, rng)).find(is_fit).unwrap();
        program.properties.truncate(1);
        let (point, property, mut met) = (&program.points[0], &program.properties[0].text, Vec::new());
        let (text, options) = (text_of(&program.text(), property, point), CheckOptions::default());
        let Some((model, expected)) = text.read().ok().zip(program.ask_oracle(point).filter(|own| own.has_judged(0)))
        else {
            return met;
        };
        let Ok(direct) = pleat::policy(&model, &options) else { return met };
        let mut reducing = pleat::ReduceOptions::default();
        reducing.for_policies = true;
        reducing.strategy = if seed.is_multiple_of(3) { pleat::Strategy::Paper } else { pleat::Strategy::Auto };
        let about = format!("seed {seed} at {point:?}\n{}{property}", program.text());
        let assert_optimal = |policy: &Policy, about: &str| {
            let Ok(chain) = policy.to_prism(&text) else { return assert!(policy.columns().contains(&"left".into())) };
            let plain = property.replace("min=?", "=?").replace("max=?", "=?");
            let found = pleat::check(&asked_of(&chain, &program, &plain, point), &options).expect(about);
            let found = Vec::from_iter(found.results[0].iter().map(ToString::to_string));
            assert!(
                oracle::are_near(&found, &expected.results[0]),
                "{found:?}, not {:?}: {about}",
                expected.results[0]
            );
        };
        let guided =
            pleat::policy_reduced(&model, &pleat::reduce(&model, &reducing).unwrap().model, &options).expect(&about);
        assert_optimal(&guided, &about);
        met.extend((guided.states() < direct.states()).then_some("fewer states"));

        let open = text_of(&program.text(), property, &if rng.bool() { point.clone() } else { Vec::new() });
        let Ok(output) = open.read().and_then(|own| pleat::reduce(&own, &reducing)?.model.to_prism()) else {
            return met;
        };
        let (about, written) = (format!("{about}\n{}", output.model), output.properties.lines().last().unwrap());
        let opposite = written.replace("min=?", "#").replace("max=?", "min=?").replace('#', "max=?");
        for (kind, asked) in [("best", written), ("worst", &opposite)] {
            let reduced = text_of(&output.model, asked, point).read();
            let Ok(scheduler) = reduced.and_then(|own| pleat::policy(&own, &options)) else { continue };
            let source = Source::new("reduced", &output.model);
            let policy = match pleat::translate_scheduler(&model, &source, &listed(&scheduler), &options) {
                Err(error) if error.message().contains("only for unbounded") => continue,
                Err(error) if error.message().contains("no choice for") && scheduler.decisions().len() == 0 => continue,
                found => found.expect(&about),
            };
            if kind == "best" {
                assert_optimal(&policy, &about);
            }
            let is_best = policy.values().iter().zip(direct.values()).all(|(a, b)| a.is_close(b, 1e-5));
            // A bad scheduler gives a bad policy, which shows that it is followed.
            met.extend((scheduler.decisions().len() > 0 && is_best == (kind == "best")).then_some(kind));
            met.extend(property.starts_with('R').then_some("reward"));
            met.extend((scheduler.states() < direct.states()).then_some("skipped"));
        }
        met
    });
}

#[test]
fn the_chain_of_a_policy_has_the_optimum_and_a_witness_is_one_of_its_paths() {
    require_in_share(3, &["chain", "joint step", "witness", "witness in a chain"], |seed| {
        let rng = &mut Rng::with_seed(seed);
        let mut program = Program::new(seed, rng);
        program.properties.truncate(1);
        let (point, property, mut met) = (&program.points[0], &program.properties[0].text, Vec::new());
        let text = text_of(&program.text(), property, point);
        let Some((model, expected)) =
            text.read().ok().zip(program.ask_oracle(point)).filter(|(_, own)| own.has_judged(0))
        else {
            return met;
        };
        let (about, mut options) =
            (format!("seed {seed} at {point:?}\n{}{property}", program.text()), CheckOptions::default());
        options.exact = true;
        if let Ok(policy) = pleat::policy(&model, &options)
            && let Ok(chain) =
                policy.to_prism(&text).inspect_err(|error| assert!(error.message().contains("left of"), "{error}"))
            && property.contains("=?")
        {
            let plain = property.replace("min=?", "=?").replace("max=?", "=?");
            let found = pleat::check(&asked_of(&chain, &program, &plain, point), &options);
            let found: Vec<String> = found.expect(&about).results[0].iter().map(ToString::to_string).collect();
            assert!(expected.admits(0, &found), "{found:?}, not {:?}, in {about}\n{chain}", expected.results[0]);
            met.extend((policy.decisions().len() > 0).then_some("chain"));
            met.extend(policy.decisions().any(|row| row.choice.commands.len() > 1).then_some("joint step"));
        }
        // The paths are disjoint, so their probabilities sum to no more than the value, or than what it lacks.
        let Some((operator, path)) = property.split_once("=?").filter(|(head, _)| ["P", "Pmin", "Pmax"].contains(head))
        else {
            return met;
        };
        let ([value], is_upper) = (&expected.results[0][..], operator == "Pmax" || (operator == "P" && rng.bool()))
        else {
            return met;
        };
        let asked = text_of(&program.text(), &format!("P{}0.5{path}", if is_upper { "<=" } else { ">=" }), point);
        let Some((paths, value)) =
            pleat::witnesses(&asked.read().unwrap(), 4, &options).ok().zip(value.parse::<BigRational>().ok())
        else {
            return met;
        };
        let shares: Vec<BigRational> = paths.iter().map(|own| own.probability.to_rational().unwrap()).collect();
        let bad = if is_upper { value } else { BigRational::one() - value };
        let is_single = paths.iter().all(|own| own.states[0] == paths[0].states[0]);
        assert!(
            shares.is_empty() == bad.is_zero() && (!is_single || shares.iter().sum::<BigRational>() <= bad),
            "{paths:?} in {about}"
        );
        assert!(
            paths.windows(2).all(|pair| pair[0].probability.to_f64() >= pair[1].probability.to_f64() * (1.0 - 1e-9)),
            "{about}"
        );
        let is_named = |own: &pleat::Witness| {
            own.steps
                .iter()
                .zip(own.states.windows(2))
                .all(|(step, pair)| !step.commands.is_empty() || pair[0] == pair[1])
        };
        assert!(paths.iter().all(is_named), "{paths:?} in {about}");
        met.extend(paths.iter().any(|own| own.steps.len() > 1).then_some(if model.kind() == Kind::Mdp {
            "witness"
        } else {
            "witness in a chain"
        }));
        met
    });
}
