//! The value of a numeric term in each state that an exploration has visited.

use super::survey::Survey;
use super::weights::{Weight, WeightCode, Weights};
use crate::Model;
use crate::term::Term;

impl Survey {
    /// `None` is undefined or irrational. New values join the weights of the space.
    pub fn measure(&mut self, model: &Model, term: &Term) -> Vec<Option<Weight>> {
        let mut weights = Weights::new();
        weights.terms.extend(std::mem::take(&mut self.space.weights));
        let code = WeightCode::new(term, model, &mut weights);
        let values = (0..self.space.states).map(|state| code.run(&self.state(state), &mut weights).ok()).collect();
        self.space.weights = weights.terms.into_iter().collect();
        values
    }
}
