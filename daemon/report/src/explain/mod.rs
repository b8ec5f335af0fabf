//! A small trace followed step by step, as in the simulator of Wijaya, Kartawidjaja and Edmund (2025).

mod record;
mod tables;
mod text;

use serde::{Deserialize, Serialize};
pub(crate) use tables::LEGEND;

use crate::Document;
use crate::simulation::Results;

/// What `replay --explain` reports: the usual results, and how they came about.
#[derive(Clone, Debug, Serialize)]
pub struct Explained {
    /// The usual results.
    #[serde(flatten)]
    pub results: Results,
    /// One for each row of the results.
    pub explanations: Vec<Explanation>,
}

/// Every step of one cache.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Explanation {
    /// The policy, as the user wrote it.
    pub policy: String,
    /// The resolved size.
    pub size: u64,
    /// `objects` or `bytes`.
    pub unit: String,
    /// One for each request.
    pub steps: Vec<Step>,
    /// For `slru-lfu`, its protected objects at the end, with their frequencies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequencies: Option<Vec<Object>>,
    /// For `slru-lfu`, how it compares with other policies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comparison: Option<Comparison>,
}

/// One request, and what it did.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Step {
    /// The id that was requested.
    pub object: String,
    /// Whether it was cached.
    pub hit: bool,
    /// The promotions that it caused.
    pub promotions: u64,
    /// The cached objects that changed segment.
    pub moved: Vec<Move>,
    /// The objects that left the cache.
    pub evicted: Vec<String>,
    /// The other objects that entered it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub prefetched: Vec<String>,
    /// The cache afterwards.
    pub segments: Vec<Segment>,
}

/// A cached object's change of segment.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Move {
    /// Its id.
    pub object: String,
    /// Where it went.
    pub to: String,
}

/// One queue or list of a cache.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Segment {
    /// What the policy calls it.
    pub name: String,
    /// Its objects, the next victim last.
    pub objects: Vec<Object>,
}

/// An object in a [`Segment`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Object {
    /// Its id.
    pub id: String,
    /// Its reference bits or frequency, if the policy keeps any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<u64>,
}

/// The hit ratios of several policies on groups of random requests.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Comparison {
    /// The seed of the draws.
    pub seed: u64,
    /// The length of each group.
    pub requests: usize,
    /// The policies.
    pub policies: Vec<String>,
    /// For each group, the hit ratio of each policy.
    pub groups: Vec<Vec<f64>>,
    /// Each policy's mean over the groups.
    pub mean: Vec<f64>,
}

impl Document for Explained {
    const KIND: &'static str = Results::KIND;

    fn text(&self) -> String {
        let explanations = self.explanations.iter().zip(&self.results.results);
        let parts = explanations.map(|(explanation, row)| text::explanation(explanation, row, &self.results));
        parts.chain([self.results.text()]).collect::<Vec<_>>().join("\n")
    }
}
