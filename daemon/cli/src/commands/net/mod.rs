//! `net`.

mod args;
mod rows;
mod workload;

use std::path::Path;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use rayon::prelude::*;
use shadowclock_net::{Graph, Role, Routes, Run, Scenario, ServiceModel, Strategy, Topology};
use shadowclock_report::net::{Results, Row};
use shadowclock_sim::{Capacity, Environment, Size, Spec};

pub use self::args::Args;
use self::workload::Workload;
use crate::driver::{self, Workers};
use crate::status::{self, Usage};

/// What one row is run with.
struct Setting<'a> {
    routes: &'a Routes,
    strategy: &'a (String, Strategy),
    policy: &'a Spec,
    alpha: Option<f64>,
    budget: Budget,
}

/// A cache size, for one topology.
#[derive(Clone, Copy)]
struct Budget {
    written: Size,
    /// All caches together.
    capacity: Capacity,
    percent: f64,
}

pub fn run(args: Args) -> Result<()> {
    args.output.check(&[&args.topology, args.workload.trace.as_deref().unwrap_or(&args.topology)])?;
    driver::first_offline(&args.policy)?;
    let cluster = !args.topology.is_file() && args.topology.to_string_lossy().starts_with("cluster");
    let strategies = strategies(&args.strategy, cluster)?;
    let model = args.service.model(cluster || strategies.iter().any(|strategy| strategy.1 == Strategy::Cooperative));
    let mut networks = Vec::new();
    for graph in graphs(&args.topology)? {
        let topology = Topology::new(graph, &args.rules.rules())?;
        topology.notes().iter().for_each(|note| status::note(format_args!("{}: {note}", topology.name())));
        networks.push(Routes::new(topology));
    }
    let workload = Workload::new(&args.workload)?;

    let (mut settings, mut warnings) = (Vec::new(), workload.warnings.clone());
    for routes in &networks {
        let budgets = args.cache.iter().map(|&size| budget(size, args.per_node, routes, &workload, &mut warnings));
        let budgets = budgets.collect::<Result<Vec<_>>>()?;
        for (strategy, policy) in strategies.iter().flat_map(|each| args.policy.iter().map(move |spec| (each, spec))) {
            for &alpha in &workload.alphas {
                settings.extend(budgets.iter().map(|&budget| Setting { routes, strategy, policy, alpha, budget }));
            }
        }
    }
    let (workers, environment) = (Workers::new(args.threads.map(usize::from))?, driver::environment());
    let progress = ProgressBar::new(settings.len() as u64 * args.runs);
    let study =
        Study { args: &args, workload: &workload, model, environment, parallel: workers.are_several(), progress };
    let results = workers.map(&settings, |setting| study.measure(setting));
    study.progress.finish_and_clear();
    args.output.emit(&Results {
        source: args.topology.display().to_string(),
        trace: workload.trace_name(),
        contents: workload.contents,
        warmup: workload.warmup,
        requests: workload.requests,
        rate: workload.rate,
        seed: args.seed,
        placement: args.placement,
        runs: args.runs,
        per_node: args.per_node,
        service_model: model.map(rows::model),
        results: results?,
        topologies: networks.iter().map(|routes| rows::topology(routes.topology())).collect(),
        warnings,
        list_nodes: args.nodes,
    })
}

/// The strategies with their names as written.
fn strategies(names: &[String], cluster: bool) -> Result<Vec<(String, Strategy)>> {
    if names.is_empty() {
        let defaults = Strategy::all().filter(|&strategy| cluster == (strategy == Strategy::Cooperative));
        return Ok(defaults.map(|strategy| (strategy.to_string(), strategy)).collect());
    }
    names.iter().map(|name| Ok((name.trim().to_owned(), name.parse()?))).collect()
}

/// A file, or else what is built in under that name.
fn graphs(path: &Path) -> Result<Vec<Graph>> {
    match path.to_str().filter(|_| !path.is_file()).and_then(Graph::built_in) {
        Some(graphs) => Ok(graphs?),
        None if path.exists() => Ok(vec![Graph::read(path)?]),
        None => Graph::read(path).map(|graph| vec![graph]).context(
            "the topology is not biznet, path:CACHES, tree:FANOUT:LEVELS or cluster:PROXIES, nor a file that can be read",
        ),
    }
}

fn budget(
    size: Size,
    per_node: bool,
    routes: &Routes,
    workload: &Workload,
    warnings: &mut Vec<String>,
) -> Result<Budget> {
    let topology = routes.topology();
    let caches = topology.with_role(Role::Cache).count() as u64;
    let copies = if per_node { caches } else { 1 };
    let resolved = size.resolve(&workload.shape)?.capacity;
    let asked = resolved.limit().checked_mul(copies).ok_or_else(|| Usage(format!("--cache {size} is too large")))?;
    let total = asked.max(caches);
    if total > asked {
        let hint =
            if matches!(size, Size::Objects(_)) { format!("; a share is written {size}%") } else { String::new() };
        let name = topology.name();
        warnings.push(status::warned(format_args!(
            "--cache {size} leaves less than 1 for each of the {caches} caches of {name}, so each holds 1{hint}"
        )));
    }
    let (capacity, whole) = match resolved {
        Capacity::Objects(_) => (Capacity::Objects(total), workload.contents),
        Capacity::Bytes(_) => (Capacity::Bytes(total), workload.footprint),
    };
    let percent = match size {
        Size::Percent(share) if total == asked => share * copies as f64,
        _ => 100.0 * total as f64 / whole.max(1) as f64,
    };
    Ok(Budget { written: size, capacity, percent })
}

/// What all settings share.
struct Study<'a> {
    args: &'a Args,
    workload: &'a Workload,
    model: Option<ServiceModel>,
    environment: Environment,
    parallel: bool,
    /// The runs that are done, shown if standard error is a terminal.
    progress: ProgressBar,
}

impl Study<'_> {
    fn measure(&self, setting: &Setting) -> Result<Row> {
        let run = |number: u64| {
            let scenario = Scenario {
                strategy: setting.strategy.1,
                policy: setting.policy,
                capacity: setting.budget.capacity,
                warmup: self.workload.warmup,
                seed: self.args.seed.wrapping_add(number),
                placement: self.args.placement.wrapping_add(number),
            };
            let mut run = Run::new(setting.routes, &scenario, &self.environment)?;
            self.workload.feed(&mut run, setting.alpha, scenario.seed)?;
            self.progress.inc(1);
            Ok(run.finish())
        };
        let numbers = 0..self.args.runs;
        let runs: Result<Vec<_>> =
            if self.parallel { numbers.into_par_iter().map(run).collect() } else { numbers.map(run).collect() };
        Ok(rows::row(setting, &runs?, self.workload.rate, self.model))
    }
}
