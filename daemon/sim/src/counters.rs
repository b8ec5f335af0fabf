//! What a cache counts.

/// The running totals of one cache.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    /// Demand requests.
    pub requests: u64,
    /// Demand requests that missed.
    pub misses: u64,
    /// Bytes requested.
    pub bytes: u64,
    /// Bytes of the requests that missed.
    pub missed_bytes: u64,
    /// Times a cached object was moved in order to keep it longer.
    pub promotions: u64,
    /// Promotions after which the object was evicted without another hit.
    pub wasted_promotions: u64,
    /// Objects fetched ahead of demand.
    pub prefetches: u64,
    /// Prefetched objects that were requested while still cached.
    pub useful_prefetches: u64,
}

impl Counters {
    /// Counts one demand request of `size` bytes.
    #[inline]
    pub fn record(&mut self, size: u32, hit: bool) {
        self.requests += 1;
        self.bytes += u64::from(size);
        self.record_outcome(size, hit);
    }

    /// Counts the miss, if it was one, of a request that is already counted.
    #[inline(always)]
    pub(crate) fn record_outcome(&mut self, size: u32, hit: bool) {
        self.misses += u64::from(!hit);
        self.missed_bytes += std::hint::select_unpredictable(hit, 0, u64::from(size));
    }

    /// Misses for each request, or 0 before the first request.
    pub fn miss_ratio(&self) -> f64 {
        self.misses as f64 / self.requests.max(1) as f64
    }
}
