//! The families of random programs. A new family is one file here and one line in `FAMILIES`.

mod arithmetic;
pub mod clocks;
mod control;
pub mod counters;
pub mod parametric;
mod processes;
mod symmetric;

use fastrand::Rng;

use super::properties::Property;
use super::{MAX_LINKS, MAX_STATES};
use crate::oracle;

type Family = fn(&mut Rng) -> Program;

/// Each family, with its share of the programs.
const FAMILIES: [(usize, Family); 3] = [(6, control::program), (2, arithmetic::program), (1, symmetric::program)];

/// The seeds that end in these digits go to the family of processes instead.
const PROCESSES: [std::ops::Range<u64>; 2] = [41..47, 80..91];

pub fn is_of_processes(seed: u64) -> bool {
    PROCESSES.iter().any(|ends| ends.contains(&(seed % 100)))
}

/// Values for the open constants.
pub type Point = Vec<(&'static str, &'static str)>;

#[derive(Clone)]
pub struct Program {
    /// One declaration or command to a line, so that dropping lines shrinks the program.
    pub lines: Vec<String>,
    pub properties: Vec<Property>,
    /// Instantiations, most of them valid. In the first, no real constant makes a probability 0 or 1.
    pub points: Vec<Point>,
    /// Each module's name, with its variables. The first is its control variable, whose name starts with `s`.
    pub modules: Vec<(String, Vec<String>)>,
    /// Conditions over the variables, for scripts to split by.
    pub conditions: Vec<String>,
    /// The variables with literal bounds.
    pub finite: Vec<String>,
    /// Whether those are all, and most probabilities and rewards are literals too.
    pub is_finite: bool,
}

impl Program {
    pub fn new(seed: u64, rng: &mut Rng) -> Self {
        if is_of_processes(seed) { processes::program(rng) } else { weighted(rng, &FAMILIES)(rng) }
    }

    /// The program with the values of one of its points for the integer constants. The real ones stay open.
    pub fn with_fixed_sizes(mut self, rng: &mut Rng) -> Self {
        for (name, value) in pick(rng, &self.points) {
            if let Some(line) = self.lines.iter_mut().find(|line| **line == format!("const int {name};")) {
                *line = format!("const int {name} = {value};");
                self.points.iter_mut().for_each(|point| point.retain(|(other, _)| *other != name));
            }
        }
        self
    }

    pub fn text(&self) -> String {
        self.lines.join("\n") + "\n"
    }

    pub fn property_file(&self) -> String {
        self.properties.iter().map(|property| format!("{};\n", property.text)).collect()
    }

    pub fn ask_oracle(&self, point: &Point) -> Option<oracle::Answer> {
        oracle::answer_if_sparse(&self.text(), &self.property_file(), point, MAX_STATES, MAX_LINKS).ok()
    }

    pub fn read(&self) -> pleat::Result<pleat::Model> {
        super::read(&self.text(), &[], Some(&self.property_file()))
    }
}

pub fn pick<T: Clone>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())].clone()
}

/// Picks an option with a probability in proportion to its weight.
pub fn weighted<T: Clone>(rng: &mut Rng, options: &[(usize, T)]) -> T {
    let repeated = options.iter().flat_map(|(weight, option)| std::iter::repeat_n(option, *weight));
    pick(rng, &repeated.collect::<Vec<_>>()).clone()
}

/// What the shared parts of the generator need from a family. Each program has the rewards `"r"` and `"q"`.
pub trait Vocabulary {
    fn rng(&mut self) -> &mut Rng;

    /// A condition that some runs reach.
    fn goal(&mut self) -> String;

    /// A condition that most runs reach, so that an expected reward is often finite.
    fn end(&mut self) -> String;

    /// Any condition that is defined in every state.
    fn atom(&mut self) -> String;

    fn chance(&mut self, percent: usize) -> bool {
        self.rng().usize(..100) < percent
    }

    fn choose(&mut self, options: &[&str]) -> String {
        pick(self.rng(), options).into()
    }
}
