//! What a synthesis has proved.

/// The result of [`synth`](crate::synth).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The constants of the region, in the order in which points and boxes have them.
    pub names: Vec<String>,
    /// For each of them, whether it is a real.
    pub is_real: Vec<bool>,
    /// The best point, or one that meets the requirements. For a partition, it is one at which they fail.
    ///
    /// If there is none and the search has no [`stop`](Outcome::stop), then no point meets the requirements. A partition
    /// may still fail in a box that is unknown.
    pub point: Option<Point>,
    /// The objective at that point, with a relative error of at most 1e-6.
    pub value: Option<f64>,
    /// No point that meets the requirements is better than this.
    pub bound: Option<f64>,
    /// The boxes of a partition, which tile the region.
    pub boxes: Vec<Area>,
    /// The boxes that were examined.
    pub examined: usize,
    /// Why the search ended before it had the precision or the coverage. All that it reports is proved even then.
    pub stop: Option<Stop>,
    /// Why parts of the region stay unknown.
    pub remarks: Vec<String>,
}

/// A value for each constant of the region.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The nearest doubles. A truth value is 0 or 1.
    pub coordinates: Vec<f64>,
    /// The exact values, as [`Model::instantiate`](crate::Model::instantiate) takes them.
    pub texts: Vec<String>,
    /// The titles of requirements, each with the number that it compares.
    pub values: Vec<(String, f64)>,
}

/// A closed box of a partition.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Area {
    /// The least and the greatest value of each constant.
    pub bounds: Vec<[f64; 2]>,
    /// Whether the requirements hold at each of its points, or at none. It is `None` if that is unknown.
    pub holds: Option<bool>,
    /// Its part of the region, by volume. Where a region has several boxes, each has the same share.
    pub share: f64,
}

/// Why a search ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The monitor was cancelled.
    Interrupted,
    /// It has examined [`max_boxes`](crate::SynthOptions::max_boxes).
    Boxes,
    /// The [`timeout`](crate::SynthOptions::timeout) has passed.
    Time,
    /// What is left cannot be decided by splitting it.
    Rounding,
}

impl Outcome {
    /// The share of the region whose boxes have this verdict.
    pub fn share(&self, holds: Option<bool>) -> f64 {
        self.boxes.iter().filter(|area| area.holds == holds).fold(0.0, |sum, area| sum + area.share)
    }
}
