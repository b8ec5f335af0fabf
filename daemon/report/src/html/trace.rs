//! What `info` and `mrc` say about a trace.

use serde_json::Value;
use shadowclock_sim::format_bytes;

use super::article::Article;
use super::axes::{miss_axis, size_axis};
use super::words::percent;
use super::{entries, fields, group_by, least};
use crate::curve::{Curve, Curves};
use crate::info::Info;
use crate::plot::{Plot, Series};
use crate::text::size_in_words;
use crate::text::{count, ratio};

/// The sentence that opens the summary of a trace, and its two key figures.
pub(super) fn totals(article: &mut Article, requests: u64, objects: u64) -> String {
    article.tile(count(requests), "requests");
    article.tile(count(objects), "distinct objects");
    format!("The trace makes {} requests for {} objects.", count(requests), count(objects))
}

pub(super) fn info(article: &mut Article, info: &Info, document: &Value) {
    article.kind = "Trace".to_owned();
    let totals = totals(article, info.requests, info.objects);
    let footprint = info.footprint_bytes.map(|bytes| format!("Together they take {}.", format_bytes(bytes)));
    let (once, first) = (percent(info.one_hit_share), percent(ratio(info.objects, info.requests)));
    article.say([totals].into_iter().chain(footprint));
    article.say([
        format!("{once} of the objects are requested only once, so caching them gains nothing."),
        format!("However large it is, a cache that starts empty and does not prefetch misses {first} of requests."),
    ]);
    info.footprint_bytes.into_iter().for_each(|bytes| article.tile(format_bytes(bytes), "footprint"));
    article.tile(once, "of objects requested once");
    info.alpha.into_iter().for_each(|alpha| article.tile(format!("{alpha:.2}"), "fitted Zipf α"));
    fields::write(article, document);
}

pub(super) fn curves(article: &mut Article, mrc: &Curves, document: &Value) {
    article.kind = "Miss-ratio curves".to_owned();
    let totals = totals(article, mrc.requests, mrc.objects);
    article.say([totals]);
    mrc.curves.iter().take(3).for_each(|curve| article.say(course(curve)));
    article.figures(group_by(&mrc.curves, |curve| &curve.unit).into_iter().map(|(unit, curves)| {
        Plot::new("Miss ratio against cache size", size_axis(unit), miss_axis()).with_all(curves.into_iter().map(line))
    }));
    if let Some(sampled) = least(&mrc.curves, |curve| curve.sample_rate).filter(|curve| curve.sample_rate < 1.0) {
        article.note(&format!(
            "Some points are estimated from as few as {} of the objects.",
            percent(sampled.sample_rate)
        ));
    }
    article.section("Every point", "");
    let ratios: Vec<_> = mrc.results.iter().map(|row| row.miss_ratio).collect();
    article.table_with_bars(&fields::table(entries(&document["results"]), &[]), "miss ratio", &ratios);
}

pub(super) fn line(curve: &Curve) -> Series {
    Series::line(&curve.policy, curve.points.iter().map(|point| (point.size as f64, point.miss_ratio)))
}

/// Where `curve` starts and ends, and where it has made nine tenths of its fall.
fn course(curve: &Curve) -> Option<String> {
    let (first, last) = (curve.points.first()?, curve.points.last()?);
    let at = |point: &crate::curve::Point| {
        format!("{} at {}", percent(point.miss_ratio), size_in_words(point.size, &curve.unit))
    };
    if first.size == last.size {
        return Some(format!("The miss ratio of {} is {}.", curve.policy, at(first)));
    }
    let enough = last.miss_ratio + 0.1 * (first.miss_ratio - last.miss_ratio);
    let knee = curve.points.iter().find(|point| point.miss_ratio <= enough);
    let knee = knee.filter(|knee| first.size < knee.size && knee.size < last.size);
    let knee = knee.map_or(String::new(), |knee| {
        format!(" Nine tenths of that gain come by {}.", size_in_words(knee.size, &curve.unit))
    });
    Some(format!("The miss ratio of {} goes from {} to {}.{knee}", curve.policy, at(first), at(last)))
}
