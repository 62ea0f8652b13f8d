//! What is worked out once for a network, and again only after a step has rewritten that network.

use std::sync::OnceLock;

use crate::model::{Aspects, Direction, Group, Measure, Model, Property};

pub struct Facts {
    /// What the properties need a step to keep.
    pub needs: Aspects,
    /// Whether the scheduler of each property wants to reach its goal.
    pub all_seek_goals: bool,
    /// For each reward, what the schedulers of all the properties that use it want.
    pub reward_directions: Vec<Option<Direction>>,
    /// Whether no property sees a state in which no time passes.
    pub are_long_run: bool,
    symmetries: OnceLock<Vec<Group>>,
}

impl Facts {
    pub fn of(model: &Model) -> Self {
        let mut directions = vec![Vec::new(); model.rewards.len()];
        for question in model.untils().unwrap_or_default() {
            if let Measure::Reward(index) = question.measure {
                directions[index].push(question.direction.filter(|_| model.kind.has_choices()));
            }
        }
        let wanted =
            |all: &Vec<Option<Direction>>| all.first()?.filter(|first| all.iter().all(|other| *other == Some(*first)));
        Self {
            needs: model.needs(),
            all_seek_goals: model.all_seek_goals(),
            reward_directions: directions.iter().map(wanted).collect(),
            are_long_run: model.properties.iter().all(Property::is_long_run),
            symmetries: OnceLock::new(),
        }
    }

    /// The model must be the one that these facts are of.
    pub fn symmetries(&self, model: &Model) -> &[Group] {
        self.symmetries.get_or_init(|| model.symmetries())
    }
}
