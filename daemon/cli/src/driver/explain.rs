//! `replay --explain`: a small trace, or a typed list, step by step.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::num::NonZero;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use shadowclock_report::explain::{Comparison, Explained, Explanation, Step};
use shadowclock_sim::{Cache, Environment, Simulation};
use shadowclock_trace::{Format, Reader, decode_text};

use super::{Job, Source, Warmup, environment, replay, resolve};
use crate::input::{self, TraceArgs};
use crate::status::{self, Usage};

/// Each step shows the whole cache, so the output grows with the square of this.
const MOST_REQUESTS: u64 = 1000;
/// How much of a file is searched for the end of its first line.
const LONGEST_LIST: u64 = 1 << 16;

/// Opens a trace to explain, up to `limit` requests. A list of ids may stand for it: as TRACE and `more` words, as a
/// TRACE that names no file, or as the only line of a file or pipe.
pub fn open_small(trace: &TraceArgs, more: &[String], limit: Option<NonZero<u64>>) -> Result<Source> {
    let (path, name) = (&trace.path, trace.path.to_string_lossy());
    let mut options = trace.format.options();
    options.keep_names = true;
    let list = |line: &str| {
        let mut options = options.clone();
        options.format = Some(Format::Text);
        Reader::new("typed list", Cursor::new(words(line).collect::<Vec<_>>().join("\n")), &options)
    };
    let is_list = |line: &str| options.format.is_none() && words(line).count() > 1;
    let stream: io::Result<Box<dyn Read + Send>> = if path == Path::new("-") {
        Ok(Box::new(io::stdin()))
    } else {
        File::open(path).map(|file| Box::new(file) as _)
    };
    let reader = match stream {
        _ if !more.is_empty() => list(&format!("{name} {}", more.join(" ")))?,
        Err(_) if is_list(&name) && !name.contains(['/', '.']) => list(&name)?,
        Err(_) => input::open(path, &options)?,
        Ok(mut stream) => {
            let mut head = Vec::new();
            stream.by_ref().take(LONGEST_LIST).read_to_end(&mut head).with_context(|| format!("cannot read {name}"))?;
            let text = decode_text(&head);
            match text.trim() {
                line if is_list(line) && !line.contains(|c: char| c.is_control() && c != '\t') => list(line)?,
                _ => Reader::new(&name, Cursor::new(head).chain(stream), &options)?,
            }
        }
    };
    reader.about().notes.iter().for_each(|note| status::note(format_args!("{name}: {note}")));
    let one_too_many = NonZero::<u64>::MIN.saturating_add(MOST_REQUESTS);
    Ok(Source::new(reader, path, options).limited(Some(limit.map_or(one_too_many, |limit| limit.min(one_too_many)))))
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c: char| c.is_whitespace() || c == ',' || c == ';').filter(|word| !word.is_empty())
}

/// Runs `job` on `source`, and follows each cache through it.
pub fn explain(source: &mut Source, job: &Job) -> Result<Explained> {
    let future = source.load(Warmup::default())?;
    let requests = future.requests();
    ensure!(
        requests.len() as u64 <= MOST_REQUESTS,
        Usage(format!("--explain shows at most {MOST_REQUESTS} requests; take the first few with --limit"))
    );
    let results = replay(source, job)?;
    let environment = Environment { seed: job.seed, future: Some(future.clone()), ..environment() };
    let mut explanations = Vec::new();
    for size in resolve(&job.sizes, &source.shape())? {
        for policy in &job.policies {
            let mut simulation = Simulation::new(vec![Cache::new(policy, size.capacity, &environment)?]);
            if let Some(prefetcher) = &job.prefetch {
                simulation = simulation.with_prefetcher(crate::prefetch::build(prefetcher)?);
            }
            let steps = Step::record(simulation, requests, |key| source.reader().name_of(key))?;
            let as_the_paper = policy.name() == "slru-lfu";
            let protected = steps.last().and_then(|step| step.segments.last()).filter(|_| as_the_paper);
            let comparison = as_the_paper.then(|| Comparison::run(policy, size.capacity, requests, job.seed));
            explanations.push(Explanation {
                policy: policy.to_string(),
                size: size.shown.limit(),
                unit: size.shown.unit().to_owned(),
                frequencies: protected.map(|segment| segment.objects.clone()),
                comparison: comparison.transpose()?,
                steps,
            });
        }
    }
    Ok(Explained { results, explanations })
}
