//! What is worth a warning in any format.

use shadowclock_sim::{Columns, Request, Sizes};

#[derive(Debug, Default)]
pub(crate) struct Oddities {
    pub looks_like_text: bool,
    skip_zero_size: bool,
    zero_sizes: u64,
    /// The times of the first and the last request.
    span: Option<(u32, u32)>,
}

impl Oddities {
    pub fn new(skip_zero_size: bool) -> Self {
        Self { skip_zero_size, ..Self::default() }
    }

    /// Whether any request has passed.
    pub fn saw_requests(&self) -> bool {
        self.span.is_some()
    }

    /// Whether it takes requests out of a batch.
    pub fn skips(&self) -> bool {
        self.skip_zero_size
    }

    pub fn inspect(&mut self, batch: &mut Vec<Request>) {
        self.zero_sizes += batch.iter().filter(|request| request.size == 0).count() as u64;
        if self.skip_zero_size {
            batch.retain(|request| request.size > 0);
        }
        if let (Some(first), Some(last)) = (batch.first(), batch.last()) {
            self.extend_span((first.time, last.time));
        }
    }

    /// The same for packed `requests`, from the first of `times` to the second. It cannot skip any.
    pub fn inspect_packed(&mut self, requests: Columns, times: (u32, u32)) {
        self.zero_sizes += match requests.sizes() {
            Sizes::Common(size) => u64::from(size == 0) * requests.len() as u64,
            Sizes::Listed(sizes) => sizes.iter().map(|&size| u32::from(size == 0)).sum::<u32>().into(),
        };
        self.extend_span(times);
    }

    fn extend_span(&mut self, (first, last): (u32, u32)) {
        self.span = Some((self.span.map_or(first, |(start, _)| start), last));
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let fate =
            if self.skip_zero_size { "skipped" } else { "kept; libCacheSim skips them, as --skip-zero-size does" };
        let backward = self.span.is_some_and(|(first, last)| last < first);
        let warnings = [
            self.looks_like_text.then(|| "it looks like text, but was read as binary: check --format".into()),
            (self.zero_sizes > 0).then(|| format!("requests of size 0 ({} of them) were {fate}", self.zero_sizes)),
            backward.then(|| "the last time is before the first; requests are taken in the file's order".into()),
        ];
        warnings.into_iter().flatten()
    }
}
