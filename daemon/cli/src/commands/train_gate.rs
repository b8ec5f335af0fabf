//! `train gate`.

use std::num::NonZero;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::ValueEnum;
use clap::builder::RangedU64ValueParser;
use shadowclock_learn::train::{self, Data, Recipe, Sampler, Shape, Trained};
use shadowclock_report::training::{GateTraining, ScoredSet, Scores};
use shadowclock_sim::Size;
use shadowclock_sim::gate::{Feature, Question};
use shadowclock_sim::policy::learned::examples::{Example, Examples};

use crate::driver::{Source, Workers, default_sizes};
use crate::input::{self, FormatArgs};
use crate::output::{self, OutputArgs};
use crate::status::{self, Usage};

const EXAMPLES: &str = "\
Examples:
  shadowclock train gate monday.shc tuesday.shc --test friday.shc --output gate.onnx
  shadowclock replay friday.shc --policy clock,ml-clock,ml-clock:model=gate.onnx

The recipe of the ML-CLOCK thesis:
  shadowclock train gate zipf.oracleGeneral --size 10% --model logistic --wasted-weight 0.5 \\
    --features lifetime_freq_log,cache_freq_log,vtime_since_access_log --output thesis.onnx";

/// Train a model for ml-clock:model=FILE, and score it on examples that it did not train on
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The traces or captures to train on
    #[arg(value_name = "TRACE", required = true)]
    traces: Vec<PathBuf>,
    /// Where to write the model
    #[arg(long, short, value_name = "MODEL.onnx")]
    output: PathBuf,
    /// The cache sizes to take examples at [default: 1% and 10% of the objects]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    size: Vec<Size>,
    /// The kind of model
    #[arg(long, alias = "kind", default_value = "mlp")]
    model: Kind,
    /// The goal of the ml-clock that will use it
    #[arg(long, default_value = "promotions")]
    goal: Goal,
    /// The input columns [default: the scale-free features]
    #[arg(long, value_name = "LIST")]
    features: Option<String>,
    /// How much a wasted promotion counts in the loss, against 1 for a useful one
    #[arg(long, alias = "class-weight", value_name = "W", default_value_t = 1.0, value_parser = within(0.001..=1000.0))]
    wasted_weight: f64,
    /// Score on these traces, and train on all of the others
    #[arg(long, value_name = "TRACE", num_args = 1..)]
    test: Vec<PathBuf>,
    /// Without --test, the share of each trace's examples, at its end, to score on
    #[arg(long, value_name = "SHARE", default_value_t = 0.2, value_parser = within(0.01..=0.99), conflicts_with = "test")]
    holdout: f64,
    /// The probability from which precision and recall call an example wasted
    #[arg(long, value_name = "P", default_value_t = 0.5, value_parser = within(0.0..=1.0))]
    threshold: f64,
    /// Keep an even sample of at most N examples from each trace at each size
    #[arg(long, value_name = "N", default_value_t = 200_000, value_parser = up_to(100_000_000))]
    max_examples: usize,
    /// Read only the first N requests of each trace
    #[arg(long, value_name = "N")]
    limit: Option<NonZero<u64>>,
    /// The widths of an MLP's hidden layers
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "24,16", value_parser = up_to(1024))]
    hidden: Vec<usize>,
    /// An MLP's passes over the examples
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = up_to(10_000))]
    epochs: usize,
    /// How many trees to boost
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = up_to(10_000))]
    trees: usize,
    /// The depth of each tree
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = up_to(16))]
    depth: usize,
    /// Decides the sample, and an MLP's first weights and order of examples
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    results: OutputArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Kind {
    /// Logistic regression on scaled features
    Logistic,
    /// A small neural network
    Mlp,
    /// Gradient-boosted trees
    Trees,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Goal {
    /// Predict whether a promotion is wasted
    Promotions,
    /// Predict when an object is next requested; an MLP only
    Misses,
}

fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let value = text.parse().ok().filter(|value| range.contains(value));
        value.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

fn up_to(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}

fn name_of(choice: impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

pub fn run(args: Args) -> Result<()> {
    args.check()?;
    let features = args.features.as_deref().map_or_else(|| Ok(Feature::scale_free().collect()), Feature::parse_list)?;
    let [mut training, mut test] = [(); 2].map(|()| Data::new(args.question(), &features));
    let mut warnings = Vec::new();
    let holdout = if args.test.is_empty() { args.holdout } else { 0.0 };
    let shares = args.traces.iter().map(|path| (path, holdout)).chain(args.test.iter().map(|path| (path, 1.0)));
    for (path, test_share) in shares {
        for examples in args.examples(path, &features, &mut warnings)? {
            let (early, late) = examples.split_at((examples.len() as f64 * (1.0 - test_share)) as usize);
            early.iter().for_each(|example| training.push(example));
            late.iter().for_each(|example| test.push(example));
        }
    }
    ensure!(training.is_empty() || !test.is_empty(), "there is no example to test on; use a longer trace");

    let model = train::fit(&training, &args.recipe())?;
    let [seen, unseen] = [&training, &test].map(|data| score(&model, data, args.threshold));
    let (seen, unseen) = (seen?, unseen?);
    if training.len() < 10 * model.parameters {
        warnings.push(status::warned(format!(
            "{} examples are few for {} parameters",
            training.len(),
            model.parameters
        )));
    }
    output::write_file(&args.output, |out| Ok(out.write_all(&model.bytes)?))?;
    let set = |set: &str, scores| ScoredSet { set: set.to_owned(), scores };
    args.results.emit(&GateTraining {
        source: describe(&args.traces),
        tested_on: match args.test.as_slice() {
            [] => format!("the last {:.0}% of each trace's examples", 100.0 * args.holdout),
            traces => describe(traces),
        },
        output: args.output.display().to_string(),
        model: name_of(args.model),
        goal: name_of(args.goal),
        features: features.iter().map(Feature::to_string).collect(),
        parameters: model.parameters as u64,
        threshold: args.threshold,
        test: unseen.clone(),
        results: vec![set("training", seen), set("test", unseen)],
        warnings,
    })
}

impl Args {
    fn check(&self) -> Result<()> {
        let usage = |text: &str| Usage(text.to_owned());
        ensure!(self.goal != Goal::Misses || self.model == Kind::Mlp, usage("--goal misses needs --model mlp"));
        ensure!(
            !output::is_stdout(&self.output),
            usage("--output must name a file, since results go to standard output")
        );
        let trained_on: Vec<_> = self.traces.iter().map(|path| output::resolved(path)).collect();
        if let Some(both) = self.test.iter().find(|path| trained_on.contains(&output::resolved(path))) {
            return Err(usage(&format!("{} is given both to train on and to test on", both.display())).into());
        }
        let traces: Vec<_> = self.traces.iter().chain(&self.test).map(PathBuf::as_path).collect();
        self.results.check_with(&self.output, &traces)
    }

    fn question(&self) -> Question {
        match self.goal {
            Goal::Promotions => Question::Wasted,
            Goal::Misses => Question::Reuse,
        }
    }

    fn recipe(&self) -> Recipe {
        let shape = match self.model {
            Kind::Logistic => Shape::Logistic,
            Kind::Mlp => Shape::Mlp { hidden: self.hidden.clone(), epochs: self.epochs },
            Kind::Trees => Shape::Trees { count: self.trees, depth: self.depth },
        };
        Recipe { shape, wasted_weight: self.wasted_weight as f32, seed: self.seed }
    }

    /// A sample of the examples of one trace for each size, in the order of time.
    fn examples(&self, path: &Path, features: &[Feature], warnings: &mut Vec<String>) -> Result<Vec<Vec<Example>>> {
        let workers = Workers::new(Some(1))?;
        let mut source = Source::new(self.format.open(path)?, path, self.format.options()).limited(self.limit);
        let mut sizes = self.size.clone();
        if sizes.is_empty() || sizes.iter().any(|size| matches!(size, Size::Percent(_))) {
            let objects = source.survey(&workers)?.objects;
            if sizes.is_empty() {
                sizes = default_sizes(objects);
            }
        }
        let mut caches = Vec::new();
        for size in sizes {
            let examples = Examples::new(self.question(), size.resolve(&source.shape())?.capacity, features);
            caches.push((examples, Sampler::new(self.max_examples, self.seed)));
        }
        source.pump("labelling", &workers, caches.len(), |batch| {
            caches
                .iter_mut()
                .try_for_each(|(examples, sampler)| examples.feed(batch).map(|new| sampler.extend(new)))?;
            Ok(())
        })?;
        warnings.extend(input::finish(source.reader()));
        let samples = caches.into_iter().map(|(examples, mut sampler)| {
            sampler.extend(examples.finish().into_iter().filter(Example::is_labelled));
            sampler.finish()
        });
        Ok(samples.collect())
    }
}

fn score(model: &Trained, data: &Data, threshold: f64) -> Result<Scores> {
    let train::Metrics { base_rate, accuracy, precision, recall, auc, log_loss } =
        train::evaluate(model, data, threshold as f32)?;
    Ok(Scores { examples: data.len() as u64, base_rate, accuracy, precision, recall, auc, log_loss })
}

fn describe(traces: &[PathBuf]) -> String {
    match traces {
        [_, _, _, _, ..] => format!("{} traces", traces.len()),
        _ => traces.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", "),
    }
}
