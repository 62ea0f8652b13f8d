//! The properties of a model whose states are listed, and so have labels in the place of variables.

use std::cell::RefCell;

use rustc_hash::FxHashSet;

use super::query;
use super::spell::{RESERVED, Speller, type_name};
use crate::formats::identifiers::Identifiers;
use crate::formats::properties::{Readers, notes};
use crate::model::{Property, Update, Variable, View};
use crate::term::{SymbolId, Term, Type};
use crate::{Error, Model, Result};

pub struct Questions {
    /// The property file.
    pub file: String,
    /// Lines for the header.
    pub remarks: Vec<String>,
    /// The constants that the file declares.
    pub constants: Vec<String>,
    pub rewards: Vec<String>,
    /// Each label that the file uses, with whether it holds for each of the labellings.
    pub labels: Vec<(String, Vec<bool>)>,
    speller: RefCell<Speller>,
}

impl Questions {
    /// A labelling is what the [observed views](Model::observed_views) come to in some states.
    pub fn new(model: &Model, labellings: &[Vec<View>], readers: Readers) -> Result<Self> {
        if let Some(atom) = model.atoms().find(|atom| atom.ty() != Type::Bool && atom.has_variables()) {
            let help = "write the model as PRISM or JANI";
            return Err(Error::new(format!("a list of states has no variables, so it cannot say {atom}")).help(help));
        }
        // Each atom that differs between states becomes a Boolean variable, whose value in each labelling is known.
        let (mut model, mut values) = (model.clone(), vec![Vec::new(); labellings.len()]);
        let mut next = model.fresh_id().0;
        let mut stand_in = |atom: &Term, seen: Vec<Term>| {
            if !atom.has_variables() {
                return atom.clone();
            }
            let variable = Variable::new(SymbolId(next), "atom", Type::Bool, None, None, None);
            values.iter_mut().zip(seen).for_each(|(known, value)| known.push((variable.id(), value)));
            next += 1;
            variable.symbol
        };
        let views = model.observed_views().into_iter().enumerate().map(|(at, view)| View {
            hold: stand_in(&view.hold, labellings.iter().map(|labelling| labelling[at].hold.clone()).collect()),
            goal: stand_in(&view.goal, labellings.iter().map(|labelling| labelling[at].goal.clone()).collect()),
        });
        let mut views = views.collect::<Vec<_>>().into_iter();
        model.properties.iter_mut().for_each(|property| property.set_observed(&mut views));

        let (mut speller, mut names) = (Speller::new(&model, readers), Identifiers::new(RESERVED));
        let rewards: Vec<String> = model.rewards.iter().map(|reward| names.fresh(reward.title())).collect();
        let values: Vec<Update> = values.into_iter().map(Update::new).collect();
        let holds = |condition: &Term| Vec::from_iter(values.iter().map(|labelling| labelling.wp(condition).is_true()));
        // A DRN file declares a label only by giving it to a state.
        let is_never = |condition: &Term| !holds(condition).contains(&true);
        let (file, labels) = query::file(
            &model,
            &rewards,
            &query::Spelt::new(&model, &crate::formats::properties::portable(&model, readers), readers, &mut speller),
            Some(&is_never),
        );
        let used: FxHashSet<&SymbolId> =
            model.properties.iter().flat_map(Property::terms).flat_map(Term::symbols).collect();
        let declared = Vec::from_iter(model.constants.iter().filter(|constant| used.contains(&constant.symbols()[0])));
        let constants: Vec<String> = declared.iter().map(|constant| speller.term(constant)).collect();
        let declare = |(constant, name): (&&Term, &String)| format!("const {} {name};\n", type_name(constant.ty()));
        let file = declared.iter().zip(&constants).map(declare).collect::<String>() + &file;
        let remarks = [speller.renamings(model.constants.iter()), notes(&model, readers)].concat();
        let labels = labels.into_iter().map(|(condition, name)| (name, holds(&condition))).collect();
        Ok(Self { file, remarks, constants, rewards, labels, speller: speller.into() })
    }

    /// A function of the open constants, under the names that they have in the property file.
    pub fn spell(&self, weight: &Term) -> String {
        self.speller.borrow_mut().weight(weight)
    }
}
