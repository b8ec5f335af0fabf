//! From what runs counted to what is reported.

use shadowclock_net::{Estimate, Node, NodeTally, Role, ServiceModel, Summary, Tally, Topology};
use shadowclock_report::net::{self as report, Margins, NodeRow, Row, Service};
use shadowclock_report::text::ratio;

use super::Setting;

pub fn row(setting: &Setting, runs: &[Tally], rate: f64, model: Option<ServiceModel>) -> Row {
    let topology = setting.routes.topology();
    let summary = Summary::new(topology, runs, rate);
    let service = model.map(|model| {
        let solved: Vec<_> = runs.iter().map(|run| model.solve(topology, run)).collect();
        let estimate = |field: fn(&shadowclock_net::Service) -> f64| Estimate::new(solved.iter().map(field));
        (estimate(|run| run.response_ms), estimate(|run| run.throughput), estimate(|run| run.utilisation))
    });
    let margins = || {
        Some(Margins {
            hit_ratio: summary.hit_ratio.margin?,
            latency_ms: summary.latency_ms.margin?,
            link_load: summary.link_load.margin?,
            response_ms: service.and_then(|(response, ..)| response.margin),
            throughput: service.and_then(|(_, throughput, _)| throughput.margin),
        })
    };
    let inner = topology.links().iter().zip(&summary.loads).filter(|(link, _)| !topology.touches_source(link.ends));
    let nodes = topology.nodes().iter().zip(&summary.nodes).filter(|(node, _)| node.role != Role::Router);
    Row {
        topology: topology.name().to_owned(),
        caches: topology.with_role(Role::Cache).count() as u64,
        strategy: setting.strategy.0.clone(),
        policy: setting.policy.to_string(),
        alpha: setting.alpha,
        cache: setting.budget.written.to_string(),
        cache_pct: setting.budget.percent,
        size: setting.budget.capacity.limit(),
        unit: setting.budget.capacity.unit().to_owned(),
        hit_ratio: summary.hit_ratio.mean,
        latency_ms: summary.latency_ms.mean,
        link_load: summary.link_load.mean,
        latency_p50_ms: summary.percentile(50),
        latency_p90_ms: summary.percentile(90),
        latency_p95_ms: summary.percentile(95),
        latency_p99_ms: summary.percentile(99),
        max_link_load: inner.flat_map(|(_, &loads)| loads).fold(0.0, f64::max),
        peer_hit_ratio: ratio(summary.nodes.iter().map(|node| node.peer_hits).sum(), summary.requests),
        service: service.map(|(response, throughput, utilisation)| Service {
            response_ms: response.mean,
            throughput: throughput.mean,
            utilisation: utilisation.mean,
        }),
        ci95: margins(),
        nodes: nodes.map(|(node, counts)| node_row(node, counts)).collect(),
        link_loads: summary.loads,
    }
}

fn node_row(node: &Node, counts: &NodeTally) -> NodeRow {
    let (name, role) = (node.name.clone(), node.role.to_string());
    let row = NodeRow { name, role, requests: counts.requests, ..NodeRow::default() };
    match node.role {
        Role::Cache => NodeRow {
            hit_ratio: Some(counts.hit_ratio()),
            served: Some(counts.hits + counts.peer_hits),
            size: Some(counts.size),
            stores: Some(counts.stores),
            promotions: Some(counts.promotions),
            ..row
        },
        Role::Receiver => NodeRow { hit_ratio: Some(counts.hit_ratio()), latency_ms: Some(counts.latency_ms()), ..row },
        Role::Source | Role::Router => NodeRow { served: Some(counts.requests), ..row },
    }
}

pub fn topology(topology: &Topology) -> report::Topology {
    let node = |node: &Node| report::Node { id: node.id.clone(), name: node.name.clone(), role: node.role.to_string() };
    let links = topology.links().iter().map(|link| report::Link {
        from: link.ends[0],
        to: link.ends[1],
        delay_ms: link.delay_ns as f64 / 1e6,
    });
    let nodes = topology.nodes().iter().map(node).collect();
    report::Topology { name: topology.name().to_owned(), nodes, links: links.collect() }
}

pub fn model(model: ServiceModel) -> report::ServiceModel {
    let ServiceModel { clients, think_ms, lookup_ms, transfer_ms, origin_ms } = model;
    report::ServiceModel { clients, think_ms, lookup_ms, transfer_ms, origin_ms }
}
