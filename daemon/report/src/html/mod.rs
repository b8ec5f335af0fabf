//! Results as one self-contained page: no script, no request to anywhere, and every name kept as text.

mod article;
mod axes;
mod doctor;
mod explain;
mod fields;
mod live;
mod map;
mod net;
mod simulation;
mod sweep;
mod trace;
mod training;
mod words;

use serde::Deserialize;
use serde_json::Value;

use self::article::Article;
use crate::markup::escape;
use crate::{Document, SCHEMA};

const STYLE: &str = include_str!("style.css");

/// JSON that cannot be shown as a result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It has no `schema`.
    #[error("this is not a result that --json wrote: it has no `schema` number")]
    NotAResult,
    /// A later release wrote it.
    #[error("its schema is {0}, and this release reads schemas up to {SCHEMA}")]
    Newer(u64),
    /// A field has the wrong type.
    #[error("a field is not what --json writes: {0}")]
    Field(#[from] serde_json::Error),
}

/// Renders the JSON form of one or more results.
pub fn render(documents: &[Value]) -> Result<String, Error> {
    let mut page = Page::default();
    documents.iter().try_for_each(|document| page.add(document))?;
    Ok(page.html())
}

/// A page of results.
#[derive(Default)]
pub struct Page {
    articles: Vec<Article>,
}

impl Page {
    /// Adds the JSON form of a result. A kind that has no layout of its own is set as tables.
    pub fn add(&mut self, document: &Value) -> Result<(), Error> {
        match document["schema"].as_u64() {
            None => return Err(Error::NotAResult),
            Some(schema) if schema > SCHEMA => return Err(Error::Newer(schema)),
            Some(_) => {}
        }
        let first = &document["results"][0];
        let kind = match document["kind"].as_str() {
            Some(kind) => kind,
            None if first["strategy"].is_string() => crate::net::Results::KIND,
            None if first["policy"].is_string() => crate::simulation::Results::KIND,
            None => "results",
        };
        let mut article = Article::new(kind, document);
        match kind {
            crate::simulation::Results::KIND => {
                let explanations: Option<Vec<_>> = read(&document["explanations"])?;
                simulation::write(&mut article, &read(document)?, &explanations.unwrap_or_default(), document);
            }
            crate::net::Results::KIND => net::write(&mut article, &read(document)?),
            crate::curve::Curves::KIND => trace::curves(&mut article, &read(document)?, document),
            crate::info::Info::KIND => trace::info(&mut article, &read(document)?, document),
            crate::prefetch::ModelTraining::KIND => training::prefetcher(&mut article, document),
            crate::sweep::Sweep::KIND => sweep::write(&mut article, &read(document)?, document),
            crate::doctor::Diagnosis::KIND => doctor::write(&mut article, &read(document)?, document),
            crate::training::GateTraining::KIND => training::gate(&mut article, document),
            crate::training::Dataset::KIND => training::dataset(&mut article, document),
            _ => fields::write(&mut article, document),
        }
        self.articles.push(article);
        Ok(())
    }

    /// The page.
    pub fn html(&self) -> String {
        let (title, contents) = match &self.articles[..] {
            [only] => (only.name(), String::new()),
            all => {
                let link = |(number, article): (usize, &Article)| {
                    format!("<li><a href=\"#r{number}\">{}</a></li>", escape(&article.name()))
                };
                let (title, links) = (format!("{} results", all.len()), (1..).zip(all).map(link).collect::<String>());
                let contents = format!("<nav><p class=\"kind\">shadowclock</p><h1>{title}</h1><ol>{links}</ol></nav>");
                (title, contents)
            }
        };
        let articles: String = (1..).zip(&self.articles).map(|(number, article)| article.html(number)).collect();
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n\
             <title>{} · shadowclock</title>\n<style>\n{STYLE}</style></head>\n<body>{contents}{articles}\
             <footer>Made by shadowclock {}</footer></body></html>\n",
            escape(&title),
            env!("CARGO_PKG_VERSION"),
        )
    }
}

fn read<'a, T: Deserialize<'a>>(document: &'a Value) -> Result<T, Error> {
    Ok(T::deserialize(document)?)
}

/// The entries of `list`, or none if it is not one.
fn entries(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// `items` in groups of equal `key`, both in order of first appearance.
fn group_by<T, K: PartialEq>(items: impl IntoIterator<Item = T>, key: impl Fn(&T) -> K) -> Vec<(K, Vec<T>)> {
    let mut groups: Vec<(K, Vec<T>)> = Vec::new();
    for item in items {
        let key = key(&item);
        match groups.iter_mut().rfind(|group| group.0 == key) {
            Some(group) => group.1.push(item),
            None => groups.push((key, vec![item])),
        }
    }
    groups
}

/// At most `most` of `items`, evenly spread from the first to the last.
fn spread<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    let taken = items.len().min(most);
    (0..taken).map(move |index| &items[index * (items.len() - 1) / (taken - 1).max(1)])
}

/// The one of `items` with the least `value`; the first, if several have it.
fn least<T>(items: impl IntoIterator<Item = T>, value: impl Fn(&T) -> f64) -> Option<T> {
    items.into_iter().min_by(|a, b| value(a).total_cmp(&value(b)))
}

/// `points` from left to right.
fn sorted(points: impl IntoIterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
    let mut points = Vec::from_iter(points);
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points
}
