//! A small trace followed step by step.

use super::article::Article;
use crate::explain::{Explanation, LEGEND};
use crate::table::Table;
use crate::text::size_in_words;

pub(super) fn write(article: &mut Article, explanation: &Explanation) {
    let size = size_in_words(explanation.size, &explanation.unit);
    article.section(&format!("Step by step: {} at {size}", explanation.policy), LEGEND);
    article.table(&explanation.table());
    if let Some(protected @ [_, ..]) = explanation.frequencies.as_deref() {
        article.note("Frequencies in the protected segment at the end:");
        let counts: Vec<_> = protected.iter().map(|object| object.count.unwrap_or_default() as f64).collect();
        let mut table = Table::new(1, ["object", "frequency"]);
        protected.iter().zip(&counts).for_each(|(object, count)| table.row([object.id.clone(), count.to_string()]));
        article.table_with_bars(&table, "frequency", &counts);
    }
    if let Some(comparison) = &explanation.comparison {
        article.note(&comparison.caption());
        article.table(&comparison.table());
    }
}
