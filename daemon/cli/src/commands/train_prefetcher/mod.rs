//! `train prefetcher`.

mod resources;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use shadowclock_report::prefetch::{EpochLosses, ModelTraining};
use shadowclock_report::text::count;
use shadowclock_sim::{Request, parse_bytes};
use shadowclock_trace::Reader;
use shadowclock_transformer::{Attention, Options, Preset, Progress, Tokens, Trained, Training};

use crate::input::{self, TraceArgs};
use crate::output::{self, OutputArgs};
use crate::status::{self, Usage};

const EXAMPLES: &str = "\
Examples:
  shadowclock train prefetcher app.shc --vocabulary deltas --output deltas.onnx
  shadowclock train prefetcher trace.csv --preset baseline --attention mqsa --limit 15000 --output ids.onnx
  shadowclock replay trace.csv --policy lru --warmup 15000 --prefetch transformer:model=ids.onnx:k=1";

/// About the most bytes that one request takes while the vocabulary and the examples are made.
const REQUEST_BYTES: u64 = 128;

/// Train a transformer to predict the next request, for --prefetch transformer:model=FILE
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    /// Where to write the model with its vocabulary
    #[arg(long, short, value_name = "MODEL.onnx")]
    output: PathBuf,
    /// The model's sizes, dropout and learning rate
    #[arg(long, default_value = "small", value_parser = one_of(&Preset::ALL, |preset| preset.name))]
    preset: Preset,
    /// Give each head its own keys and values (mhsa), or let all share one set (mqsa)
    #[arg(long, default_value = "mhsa", value_parser = one_of(&Attention::ALL, Attention::name))]
    attention: Attention,
    /// Predict object ids, or offset deltas, which carry over to new files
    #[arg(long, default_value = "ids", value_parser = one_of(&Tokens::ALL, Tokens::name))]
    vocabulary: Tokens,
    /// Keep only the N most frequent tokens [default: all ids, 1024 deltas]
    #[arg(long, value_name = "N")]
    max_vocabulary: Option<usize>,
    /// Read only the first N requests
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// The most passes over the training requests
    #[arg(long, value_name = "N", default_value_t = 5)]
    epochs: usize,
    /// The share of the requests, at their end, to validate on
    #[arg(long, value_name = "SHARE", default_value_t = 0.2)]
    validation: f64,
    /// Stop after N epochs without a lower validation loss; the best epoch is kept
    #[arg(long, value_name = "N", default_value_t = 2)]
    patience: usize,
    /// Run every epoch and keep the last
    #[arg(long, conflicts_with = "patience")]
    no_early_stopping: bool,
    /// How many requests the model sees at once
    #[arg(long, value_name = "N", default_value_t = 32)]
    context: usize,
    /// Windows in one step
    #[arg(long, value_name = "N", default_value_t = 16)]
    batch: usize,
    /// Adam's step size [default: the preset's]
    #[arg(long, value_name = "RATE")]
    learning_rate: Option<f32>,
    /// Decides the first weights, the order of windows and dropout
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// Refuse a training that would need more memory [default: what is available]
    #[arg(long, value_name = "BYTES", value_parser = parse_bytes)]
    memory_limit: Option<u64>,
    #[command(flatten)]
    results: OutputArgs,
}

/// Parses the `name` of one of `values`.
fn one_of<T: Copy + Send + Sync>(
    values: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(values.iter().copied().map(name))
        .try_map(move |given| values.iter().copied().find(|&value| name(value) == given).ok_or("unknown name"))
}

impl Args {
    fn options(&self) -> Result<Options> {
        let mut preset = self.preset;
        preset.learning_rate = self.learning_rate.unwrap_or(preset.learning_rate);
        let options = Options {
            preset,
            attention: self.attention,
            tokens: self.vocabulary,
            max_vocabulary: self.max_vocabulary,
            context: self.context,
            batch: self.batch,
            epochs: self.epochs,
            validation: self.validation,
            patience: (!self.no_early_stopping).then_some(self.patience),
            seed: self.seed,
            memory: self.memory_limit.unwrap_or_else(resources::available_memory),
        };
        options.check().map_err(|error| Usage(error.to_string()))?;
        ensure!(self.limit != Some(0), Usage("--limit must be at least 1".to_owned()));
        Ok(options)
    }
}

pub fn run(args: Args) -> Result<()> {
    resources::stop_candle_spinning();
    let options = args.options()?;
    ensure!(!output::is_stdout(&args.output), Usage("--output must name a file".to_owned()));
    args.results.check_with(&args.output, &[&args.trace.path])?;
    let mut reader = args.trace.open()?;
    let requests = read(&mut reader, args.limit, options.memory)?;
    let mut warnings = input::finish(&reader);
    let (started, length) = (Instant::now(), requests.len());
    let training = Training::new(&requests, options)?;
    drop(requests);
    if args.vocabulary == Tokens::Ids && training.left_out() > 0 {
        let left_out = count(training.left_out() as u64);
        let warning = format!("--max-vocabulary leaves out {left_out} objects, which the model can never fetch");
        warnings.push(status::warned(warning));
    }
    let trained = train(&training, args.epochs)?;
    output::write_file(&args.output, |out| {
        out.write_all(&trained.onnx).with_context(|| format!("cannot write {}", args.output.display()))
    })?;

    let usage = resources::usage();
    let losses = trained.epochs.iter().map(|epoch| EpochLosses {
        epoch: epoch.number as u64,
        training_loss: epoch.training_loss,
        validation_loss: epoch.validation_loss,
    });
    args.results.emit(&ModelTraining {
        source: reader.about().name.clone(),
        model: args.output.display().to_string(),
        preset: args.preset.name,
        attention: args.attention.name(),
        tokens: args.vocabulary.name(),
        vocabulary: training.vocabulary() as u64,
        parameters: trained.parameters,
        context: args.context as u64,
        seed: args.seed,
        requests: length as u64,
        training_requests: training.training_requests() as u64,
        kept_epoch: trained.kept_epoch as u64,
        stopped_early: trained.epochs.len() < args.epochs,
        seconds: started.elapsed().as_secs_f64(),
        cpu_seconds: usage.cpu_seconds,
        peak_memory_bytes: usage.peak_memory_bytes,
        results: losses.collect(),
        warnings,
    })
}

/// The first `limit` requests, unless they would not fit in `memory`.
fn read(reader: &mut Reader, limit: Option<usize>, memory: u64) -> Result<Vec<Request>> {
    let room = usize::try_from(memory / REQUEST_BYTES).unwrap_or(usize::MAX - 1);
    let requests = reader.read_up_to(limit.unwrap_or(usize::MAX).min(room + 1))?;
    let (name, fitting) = (&reader.about().name, count(room as u64));
    ensure!(requests.len() <= room, "only {fitting} requests of {name} fit in memory; read fewer with --limit");
    Ok(requests)
}

/// Runs `training` with a line for each epoch on standard error, and a bar if that is a terminal.
fn train(training: &Training, epochs: usize) -> Result<Trained> {
    let style = ProgressStyle::with_template("{msg} {bar:30} {pos}/{len} steps, {eta} left")?;
    let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
    let (requests, tokens) = (count(training.training_requests() as u64), count(training.vocabulary() as u64));
    status::note(format_args!("training on {requests} requests with a vocabulary of {tokens}"));
    Ok(training.run(|progress| match progress {
        Progress::Step { epoch, done, steps } => {
            if done == 1 {
                bar.reset();
                bar.set_length(steps as u64);
                bar.set_message(format!("epoch {epoch}/{epochs}"));
            }
            bar.set_position(done as u64);
        }
        Progress::Epoch(epoch) => {
            let (number, loss) = (epoch.number, epoch.training_loss);
            let validation =
                epoch.validation_loss.map(|loss| format!(", validation loss {loss:.4}")).unwrap_or_default();
            bar.suspend(|| status::note(format_args!("epoch {number}/{epochs}: training loss {loss:.4}{validation}")));
        }
    })?)
}
