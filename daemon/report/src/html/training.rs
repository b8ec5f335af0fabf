//! How a model was trained.

use serde_json::Value;

use super::article::Article;
use super::entries;
use super::fields::{self, show};
use crate::plot::{Axis, Plot, Series, Unit};

pub(super) fn prefetcher(article: &mut Article, training: &Value) {
    let field = |name| show(training, name);
    let epochs = entries(&training["results"]);
    let kept = epochs.iter().find(|epoch| epoch["epoch"] == training["kept_epoch"]).unwrap_or(&Value::Null);
    let losses = kept["validation_loss"].is_number().then(|| {
        let [seen, unseen] = ["training_loss", "validation_loss"].map(|name| show(kept, name));
        format!("Its loss is {seen} on the requests that it learnt from, and {unseen} on those held out.")
    });
    let [preset, attention, requests, model] = ["preset", "attention", "training_requests", "model"].map(field);
    let trained = format!("A {preset} {attention} transformer learnt from {requests} requests.");
    let written = format!("The weights of epoch {} were written to {model}.", field("kept_epoch"));
    article.say([trained, written].into_iter().chain(losses));
    for (name, label) in [
        ("parameters", "parameters"),
        ("vocabulary", "tokens in the vocabulary"),
        ("seconds", "seconds of training"),
        ("peak_memory_bytes", "peak memory"),
    ] {
        article.tile(field(name), label);
    }
    let line = |name, loss: &str| {
        Series::line(name, epochs.iter().filter_map(|row| row["epoch"].as_f64().zip(row[loss].as_f64())))
    };
    let axes = (Axis::linear("epoch").unit(Unit::Count), Axis::linear("cross-entropy in nats").with_zero());
    article.section("Loss", "Where the two lines part, the model is memorising its training requests.");
    article.figures([Plot::new("Loss by epoch", axes.0, axes.1)
        .with(line("training", "training_loss"))
        .with(line("validation", "validation_loss"))
        .with_rule(training["kept_epoch"].as_f64().unwrap_or(f64::NAN), "kept")]);
    fields::write(article, training);
}

pub(super) fn gate(article: &mut Article, training: &Value) {
    let [model, parameters, output, tested_on, accuracy, base_rate] =
        ["model", "parameters", "output", "tested_on", "accuracy", "base_rate"].map(|name| show(training, name));
    let class = if training["goal"] == "misses" { "idle" } else { "wasted" };
    article.say([
        format!("A model ({model}, {parameters} parameters) was written to {output}."),
        format!("Of the test examples, {base_rate} are {class}, and it classes {accuracy} correctly."),
        format!("The test set is {tested_on}."),
    ]);
    for (name, label) in [("accuracy", "accuracy"), ("precision", "precision"), ("recall", "recall"), ("auc", "AUC")] {
        if training[name].is_number() {
            article.tile(show(training, name), format!("{label} on the test set"));
        }
    }
    fields::write(article, training);
}

pub(super) fn dataset(article: &mut Article, dataset: &Value) {
    let [rows, wasted, output] = ["promotions", "wasted_promotions", "output"].map(|name| show(dataset, name));
    article.say([format!("{rows} promotions, {wasted} of them wasted, were written to {output}.")]);
    fields::write(article, dataset);
}
