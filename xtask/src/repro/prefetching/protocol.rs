//! The course report's experiment: eight models over object ids, each fetching its top prediction into a tiny LRU.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use shadowclock_report::table::Table;
use shadowclock_report::text::count;

use super::lab::{Lab, shared_trace};
use crate::shell::number;

/// Preset, attention, parameters and miss ratio, as published for a CDN trace of [`PUBLISHED_OBJECTS`].
const PUBLISHED: [(&str, &str, u64, f64); 8] = [
    ("small", "mhsa", 1_045_924, 0.6788),
    ("small", "mqsa", 1_037_604, 0.6849),
    ("baseline", "mhsa", 2_347_812, 0.6835),
    ("baseline", "mqsa", 2_273_508, 0.6894),
    ("many-heads", "mhsa", 2_347_812, 0.6886),
    ("many-heads", "mqsa", 2_261_124, 0.6869),
    ("large", "mhsa", 6_001_572, 0.6831),
    ("large", "mqsa", 5_541_028, 0.6844),
];
const PUBLISHED_LRU: f64 = 0.7043;
const PUBLISHED_OBJECTS: u64 = 7588;

/// The report's trace is not at hand. This one is of web requests too, and has about as many objects.
const TRACE: &str = "cache2k-web07.trace.xz";

/// Trains each model for a moment on a trace with the published number of objects, and checks its size.
pub fn parameter_counts(lab: &Lab) -> Result<()> {
    let trace = lab.write("objects.txt", &(0..PUBLISHED_OBJECTS).map(|id| format!("{id}\n")).collect::<String>())?;
    let mut table = Table::new(1, ["model", "parameters", "published"]);
    for (preset, attention, published, _) in PUBLISHED {
        let flags =
            format!("--preset {preset} --attention {attention} --epochs 1 --context 2 --batch 256 --validation 0.9");
        let parameters =
            number(&lab.train(&format!("count-{preset}-{attention}"), &trace, &flags)?, "parameters")? as u64;
        ensure!(parameters == published, "{preset} {attention} has {parameters} parameters, not {published}");
        table.row([format!("{preset} {attention}"), count(parameters), count(published)]);
    }
    println!("Parameters on a trace of {} objects\n\n{table}", count(PUBLISHED_OBJECTS));
    Ok(())
}

/// A trained model, and the miss ratio published for its kind.
struct Model {
    label: String,
    name: String,
    result: Value,
    published: Option<f64>,
}

pub fn run(lab: &Lab, quick: bool) -> Result<()> {
    let trace = shared_trace(TRACE)?;
    let (limit, kinds) = if quick { (1500, &PUBLISHED[..2]) } else { (15_000, &PUBLISHED[..]) };
    let train = |label: String, flags: String, published| {
        let name = format!("ids-{limit}-{}", label.replace(',', "").replace(' ', "-"));
        let result = lab.train(&name, &trace, &format!("--limit {limit} --epochs 5 {flags}"))?;
        anyhow::Ok(Model { label, name, result, published })
    };
    let mut models = Vec::new();
    for &(preset, attention, _, published) in kinds {
        let flags = format!("--preset {preset} --attention {attention} --no-early-stopping");
        models.push(train(format!("{preset} {attention}"), flags, Some(published))?);
    }
    models.push(train("small mhsa, early stopping".to_owned(), "--preset small".to_owned(), None)?);

    let vocabulary = count(number(&models[0].result, "vocabulary")? as u64);
    println!("Training on the first {} requests of {TRACE}, which have {vocabulary} objects\n", count(limit));
    println!("{}", training_table(&models)?);
    miss_ratios(lab, &trace, limit, &models)
}

fn training_table(models: &[Model]) -> Result<Table> {
    let header =
        ["model", "parameters", "epoch", "training loss", "validation loss", "wall s", "CPU s", "peak memory MiB"];
    let mut table = Table::new(1, header);
    for Model { label, result, .. } in models {
        let epoch = number(result, "kept_epoch")? as usize;
        let losses = result["results"].get(epoch - 1).context("the kept epoch has no row")?;
        table.row([
            label.clone(),
            count(number(result, "parameters")? as u64),
            epoch.to_string(),
            format!("{:.2}", number(losses, "training_loss")?),
            format!("{:.2}", number(losses, "validation_loss")?),
            format!("{:.0}", number(result, "seconds")?),
            format!("{:.0}", number(result, "cpu_seconds")?),
            format!("{:.0}", number(result, "peak_memory_bytes")? / f64::from(1 << 20)),
        ]);
    }
    Ok(table)
}

fn miss_ratios(lab: &Lab, trace: &Path, limit: u64, models: &[Model]) -> Result<()> {
    let size = (number(&models[0].result, "vocabulary")? as u64 / 1000).max(2);
    let trained = number(&models[0].result, "training_requests")? as u64;
    let mut rows = vec![("none".to_owned(), None, Some(PUBLISHED_LRU))];
    rows.extend(models.iter().map(|model| {
        (model.label.clone(), Some(format!("transformer:model={}.onnx:k=1", model.name)), model.published)
    }));
    rows.extend(
        ["readahead:k=1", "markov:k=1", "mithril:k=1"].map(|spec| (spec.to_owned(), Some(spec.to_owned()), None)),
    );

    let header = ["prefetcher", "training", "validation", "later", "extra I/O later", "published, other trace"];
    let mut table = Table::new(1, header);
    let (training, validation, later) = (0..trained, trained..limit, limit..2 * limit);
    let plain = lab.replay(trace, &later, size, None)?;
    for (label, spec, published) in rows {
        let replay = |requests| lab.replay(trace, requests, size, spec.as_deref());
        let later = replay(&later)?;
        table.row([
            label,
            format!("{:.4}", replay(&training)?.miss_ratio),
            format!("{:.4}", replay(&validation)?.miss_ratio),
            format!("{:.4}", later.miss_ratio),
            format!("{:.1}%", 100.0 * (later.fetches / plain.fetches - 1.0)),
            published.map(|ratio| format!("{ratio:.4}")).unwrap_or_default(),
        ]);
    }
    let [trained, validated, later] = [trained, limit - trained, limit].map(count);
    println!("Miss ratios of an LRU of {size} objects on the {trained} training requests, the {validated} validation");
    println!("requests, and the {later} after them\n\n{table}");
    Ok(())
}
