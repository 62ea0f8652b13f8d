//! A model as a list of states, and its two formats: Storm's DRN, and PRISM's files `.tra`, `.lab`, `.srew`, `.trew`.

use std::fmt::Write;

use indexmap::IndexSet;
use num_traits::ToPrimitive;

use super::identifiers::Identifiers;
use super::prism::{Questions, comment};
use super::properties::{Readers, notes};
use super::purpose::written_forms;
use super::{PrismText, header};
use crate::model::View;
use crate::term::Term;
use crate::{Error, Kind, Model, Result, stack};

/// A minimised state space with its properties, as [`quotient`](crate::quotient) returns it.
#[derive(Clone, Debug)]
pub struct ExplicitModel {
    /// Gives the kind, the constants, the rewards' names and the properties.
    pub(crate) model: Model,
    /// The first states, this many, are initial.
    pub(crate) initial: usize,
    pub(crate) states: Vec<State>,
    /// The distinct lists of what the properties see, and the distinct probabilities, rates and rewards.
    pub(crate) labellings: Vec<Vec<View>>,
    pub(crate) weights: Vec<Term>,
}

#[derive(Clone, Debug)]
pub struct State {
    pub labelling: usize,
    pub choices: Vec<Choice>,
}

#[derive(Clone, Debug)]
pub struct Choice {
    /// Each target with the index of its weight.
    pub row: Vec<(u32, u32)>,
    /// In a CTMC, earned for each unit of time.
    pub rewards: Vec<u32>,
}

impl ExplicitModel {
    /// The number of states.
    pub fn states(&self) -> usize {
        self.states.len()
    }

    /// The number of transitions.
    pub fn transitions(&self) -> usize {
        self.choices().map(|(_, _, choice)| choice.row.len()).sum()
    }

    /// The model in Storm's explicit format, and its properties. Open constants are its parameters.
    ///
    /// # Errors
    /// If a probability or a reward is no rational function of the open constants.
    pub fn to_drn(&self) -> Result<PrismText> {
        stack::with_room(|| {
            let questions = Questions::new(&self.model, &self.labellings, Readers::Storm)?;
            let mut text = self.header(&questions, "//");
            let (kind, values) = (self.model.kind, self.declare_parameters(&questions, &mut text)?);
            let extra = self.earning_state();
            let counts = (self.states() + extra.iter().len(), self.choices().count() + extra.iter().len());
            text += &format!("@reward_models\n{}\n", questions.rewards.join(" "));
            text += &format!("@nr_states\n{}\n@nr_choices\n{}\n@model\n", counts.0, counts.1);
            let earned = |rewards: &[u32]| match rewards {
                [] => String::new(),
                _ => format!(" [{}]", rewards.iter().map(|at| &values[*at as usize][..]).collect::<Vec<_>>().join(",")),
            };
            for (number, state) in self.states.iter().enumerate() {
                let in_state = if kind.has_choices() { String::new() } else { earned(&state.choices[0].rewards) };
                let _ = write!(text, "state {number}{}{in_state}", self.exit_rate(state, &questions));
                self.labels(number, &questions).for_each(|label| text.extend([" ", label]));
                for (index, choice) in state.choices.iter().enumerate() {
                    let on_step = if kind.has_choices() { earned(&choice.rewards) } else { String::new() };
                    let _ = writeln!(text, "{}\taction {index}{on_step}", if index == 0 { "\n" } else { "" });
                    for (target, weight) in &choice.row {
                        let _ = writeln!(text, "\t\t{target} : {}", values[*weight as usize]);
                    }
                }
            }
            text.extend(extra);
            Ok(PrismText { model: text, properties: self.header(&questions, "//") + &questions.file })
        })
    }

    /// Which properties of [`ExplicitModel::to_drn`] Storm cannot answer, and why. The header of the text says the same.
    ///
    /// # Errors
    /// If the system has no memory for a thread.
    pub fn drn_notes(&self) -> Result<Vec<String>> {
        stack::with_room(|| Ok(notes(&self.model, Readers::Storm)))
    }

    /// What each file says of itself, as comments that start with `mark`.
    fn header(&self, questions: &Questions, mark: &str) -> String {
        let assumptions = self.model.assumptions.iter().map(|fact| format!("Assumption: {fact}"));
        let lines = header(&self.model).into_iter().chain(assumptions).chain(questions.remarks.clone());
        lines.chain(written_forms(&questions.file)).map(|line| comment(&line).replacen("//", mark, 1) + "\n").collect()
    }

    /// Storm refuses a reward that is 0 everywhere. If there is one, this is a state that earns it and is not reached.
    fn earning_state(&self) -> Option<String> {
        let (kind, count, number) = (self.model.kind, self.model.rewards.len(), self.states());
        let is_idle = |at: usize| self.choices().all(|(.., c)| self.weights[c.rewards[at] as usize].is_zero());
        (0..count).any(is_idle).then(|| {
            let (rate, earned) =
                (if kind.has_rates() { " !1" } else { "" }, format!(" [{}]", vec!["1"; count].join(",")));
            let (in_state, on_step) = if kind.has_choices() { ("", &earned[..]) } else { (&earned[..], "") };
            format!("state {number}{rate}{in_state}\n\taction 0{on_step}\n\t\t{number} : 1\n")
        })
    }

    /// Writes the type, the parameters and each function of them. Returns the spelling of each weight.
    fn declare_parameters(&self, questions: &Questions, text: &mut String) -> Result<Vec<String>> {
        if let Some(weight) = self.weights.iter().find(|weight| weight.has_operators()) {
            let help = "write the model as PRISM or JANI, or give the constants values";
            return Err(Error::new(format!("DRN cannot say {weight}, which is no rational function")).help(help));
        }
        *text += &format!("@type: {}\n", self.model.kind.keyword().to_uppercase());
        let used: IndexSet<_> = self.weights.iter().flat_map(Term::symbols).collect();
        let is_used = |constant: &&Term| used.contains(&constant.symbols()[0]);
        let parameters: Vec<String> = self.model.constants.iter().filter(is_used).map(|c| questions.spell(c)).collect();
        *text += if parameters.is_empty() { "@value_type: rational\n" } else { "@value_type: parametric\n" };
        *text += &format!("@parameters\n{}\n", parameters.join(" "));
        if parameters.is_empty() {
            return Ok(self.weights.iter().map(ToString::to_string).collect());
        }
        *text += "@placeholders\n";
        let declare = |(index, weight): (usize, &Term)| {
            *text += &format!("${index} : {}\n", questions.spell(weight));
            format!("${index}")
        };
        Ok(self.weights.iter().enumerate().map(declare).collect())
    }

    fn exit_rate(&self, state: &State, questions: &Questions) -> String {
        if !self.model.kind.has_rates() {
            return String::new();
        }
        let total = Term::sum(state.choices[0].row.iter().map(|(_, weight)| self.weights[*weight as usize].clone()));
        let is_parametric = self.weights.iter().any(|weight| !weight.is_literal());
        format!(" !{}", if is_parametric { questions.spell(&total) } else { total.to_string() })
    }

    /// PRISM's explicit files and the properties, each with the end of its file's name, such as `.tra`.
    ///
    /// # Errors
    /// If a probability or a reward has an open constant.
    pub fn to_prism_files(&self) -> Result<Vec<(String, String)>> {
        if let [only] = &self.states[..] {
            // PRISM refuses a list of one state. The second is not reached, and no property tells it from the first.
            return Self { states: vec![only.clone(); 2], ..self.clone() }.to_prism_files();
        }
        stack::with_room(|| {
            let float = |weight: &Term| {
                let help = "give the constants values, or write the model as DRN";
                let error = || Error::new(format!("PRISM's explicit files hold numbers only, not {weight}")).help(help);
                weight.as_number().and_then(|number| number.to_big().to_f64()).ok_or_else(error)
            };
            let values = self.weights.iter().map(float).collect::<Result<Vec<f64>>>()?;
            let questions = Questions::new(&self.model, &self.labellings, Readers::Prism)?;
            // PRISM may take a comment after a single `#` for the title of a section, and refuses a double quote in one.
            let header = self.header(&questions, "##").replace('"', "'");
            let title = format!("# Transitions ({})\n{header}", self.model.kind.keyword().to_uppercase());
            let mut files = vec![(".tra".into(), title + &self.matrix(|_, weight| Some(values[weight as usize])))];
            files.push((".lab".into(), self.label_file(&questions)));
            files.extend(self.state_file(&questions).map(|text| (".sta".into(), text)));
            for (index, name) in questions.rewards.iter().enumerate() {
                let earned =
                    |choice: &Choice| Some(values[choice.rewards[index] as usize]).filter(|value| *value != 0.0);
                let (extension, body) = match self.model.kind {
                    Kind::Mdp | Kind::Ma => {
                        ("trew", format!("# Transition rewards\n{}", self.matrix(|choice, _| earned(choice))))
                    }
                    Kind::Dtmc | Kind::Ctmc => {
                        let lines =
                            self.choices().filter_map(|(state, _, c)| Some(format!("{state} {:?}\n", earned(c)?)));
                        let lines: Vec<String> = lines.collect();
                        ("srew", format!("# State rewards\n{} {}\n{}", self.states(), lines.len(), lines.concat()))
                    }
                };
                let number = if questions.rewards.len() > 1 { (index + 1).to_string() } else { String::new() };
                files.push((format!("{number}.{extension}"), format!("# Reward structure \"{name}\"\n{body}")));
            }
            files.push((".props".into(), self.header(&questions, "//") + &questions.file));
            Ok(files)
        })
    }

    /// The counts, and a line for each transition that has a `value`.
    fn matrix(&self, value: impl Fn(&Choice, u32) -> Option<f64>) -> String {
        let column = |number: usize| if self.model.kind.has_choices() { format!(" {number}") } else { String::new() };
        let (mut lines, mut count) = (String::new(), 0);
        for (state, index, choice) in self.choices() {
            for (target, value) in choice.row.iter().filter_map(|(to, weight)| Some((to, value(choice, *weight)?))) {
                let _ = writeln!(lines, "{state}{} {target} {value:?}", column(index));
                count += 1;
            }
        }
        format!("{}{} {count}\n{lines}", self.states(), column(self.choices().count()))
    }

    /// PRISM numbers the states with a variable `x`. If a constant has that name, this file gives it another.
    fn state_file(&self, questions: &Questions) -> Option<String> {
        let mut names = Identifiers::new(&[]);
        questions.constants.iter().for_each(|name| names.reserve(name));
        let states = (0..self.states()).map(|state| format!("{state}:({state})\n"));
        names.has("x").then(|| format!("({})\n{}", names.fresh("x"), states.collect::<String>()))
    }

    fn label_file(&self, questions: &Questions) -> String {
        let names: IndexSet<&str> =
            ["init", "deadlock"].into_iter().chain(questions.labels.iter().map(|l| &l.0[..])).collect();
        let declared: Vec<String> = names.iter().enumerate().map(|(at, name)| format!("{at}=\"{name}\"")).collect();
        let mut text = declared.join(" ") + "\n";
        for state in 0..self.states() {
            let numbers = self.labels(state, questions).filter_map(|label| names.get_index_of(label));
            let numbers: String = numbers.map(|number| format!(" {number}")).collect();
            text.extend((!numbers.is_empty()).then(|| format!("{state}:{numbers}\n")));
        }
        text
    }

    fn labels<'a>(&self, state: usize, questions: &'a Questions) -> impl Iterator<Item = &'a str> {
        let labelling = self.states[state].labelling;
        let own = questions.labels.iter().filter(move |(_, holds)| holds[labelling]).map(|(name, _)| &name[..]);
        (state < self.initial).then_some("init").into_iter().chain(own)
    }

    /// Each choice with its state and its number there.
    fn choices(&self) -> impl Iterator<Item = (usize, usize, &Choice)> {
        let states = self.states.iter().enumerate();
        states
            .flat_map(|(number, state)| state.choices.iter().enumerate().map(move |(at, choice)| (number, at, choice)))
    }
}
