//! Turns the probes' tick counts into microseconds since the capture began, which never fall.

use std::time::Duration;

#[derive(Debug)]
pub struct Clock {
    start: u64,
    jiffy: i64,
    /// A tick count and `CLOCK_MONOTONIC` at that tick.
    anchor: Option<(u32, u64)>,
    /// The latest time given out.
    latest: u64,
    /// The end of the latest batch.
    end: u64,
}

impl Clock {
    /// The clock of a capture that began at `start` on `CLOCK_MONOTONIC`.
    pub fn new(start: Duration, jiffy: Duration) -> Self {
        Self { start: start.as_nanos() as u64, jiffy: jiffy.as_nanos() as i64, anchor: None, latest: 0, end: 0 }
    }

    /// The time of an event at this tick count.
    #[inline]
    pub fn advance(&mut self, jiffies: u32) -> u64 {
        if let Some((then, clock)) = self.anchor.filter(|&(then, _)| then != jiffies) {
            let clock = clock.saturating_add_signed(i64::from(jiffies.wrapping_sub(then) as i32) * self.jiffy);
            self.set(jiffies, clock);
        }
        self.latest
    }

    /// Ties a tick count to `CLOCK_MONOTONIC` in nanoseconds.
    pub fn set(&mut self, jiffies: u32, clock: u64) {
        self.anchor = Some((jiffies, clock));
        self.latest = self.latest.max(clock.saturating_sub(self.start) / 1000);
    }

    /// The end of a batch: `end`, unless an event or an earlier batch is later.
    pub fn end_batch(&mut self, end: Duration) -> u64 {
        self.end = self.end.max(self.latest).max(end.as_micros() as u64);
        self.end
    }
}
