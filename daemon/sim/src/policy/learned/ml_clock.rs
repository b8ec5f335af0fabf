//! ML-CLOCK (Al-Araby, 2025): CLOCK that asks a model before each promotion.
//!
//! With `threshold=` it is the thesis's policy. Without, it corrects the model online and moves the threshold by
//! feedback. `goal=misses` also learns which objects to admit and which to drop early.

use std::path::Path;

use super::admitting::Admitting;
use super::gated::Gated;
use super::gates::{Adaptive, Fixed};
use super::model::Model;
use crate::gate::observer::Observer;
use crate::gate::{Choice, Engine, Feature, Question};
use crate::policy::{Built, Definition, Setup};
use crate::spec::Parameter;

pub(super) const DEFINITION: Definition = Definition {
    name: "ml-clock",
    summary: "CLOCK that skips the promotions which a model expects to be wasted",
    parameters: &[
        Parameter { name: "goal", default: "promotions", help: "what to have fewer of: promotions or misses" },
        Parameter { name: "model", default: "", help: "an ONNX file, in place of the shipped model" },
        Parameter { name: "threshold", default: "", help: "promote if P(wasted) is below this, and do not adapt" },
        Parameter { name: "features", default: "", help: "the model's columns, as a+b+c, if its file has no names" },
        Parameter { name: "engine", default: "auto", help: "what runs the model: auto, native or ort" },
    ],
    offline: false,
    samples: true,
    build,
};

fn build(setup: &Setup) -> Built {
    let Setup { capacity, params, environment, .. } = *setup;
    let question = params.choice("goal", &[("promotions", Question::Wasted), ("misses", Question::Reuse)])?;
    let threshold = params.text("threshold").map(|_| params.number("threshold", 0.0..=1.0)).transpose()?;
    if question == Question::Reuse && threshold.is_some() {
        return Err(params.invalid("threshold", "left out with goal=misses"));
    }
    if params.text("model") == Some("") {
        return Err(params.invalid("model", "the path of an ONNX file"));
    }
    let choice = Choice {
        question,
        path: params.text("model").map(Path::new),
        features: params.text("features").map(Feature::parse_list).transpose()?,
        engine: params.choice("engine", &[("auto", Engine::Auto), ("native", Engine::Native), ("ort", Engine::Ort)])?,
    };
    let model = Model::open(environment.models.as_deref(), &choice)?;
    let observer = Observer::new(capacity, model.features());
    Ok(match (question, threshold) {
        (Question::Reuse, _) => Box::new(Admitting::new(capacity, model, observer)),
        (Question::Wasted, Some(threshold)) => Box::new(Gated::new(capacity, Fixed { model, threshold }, observer)),
        (Question::Wasted, None) => Box::new(Gated::new(capacity, Adaptive::new(model, &observer), observer)),
    })
}
