//! The kernel's side of a capture that some other command is reading.

use std::sync::{Arc, Mutex, PoisonError};

use shadowclock_observe::Tally;
use shadowclock_report::kernel::Observed;
use shadowclock_trace::Reader;

use crate::status;

/// Tallies a capture while its requests are read.
pub struct Tap(Arc<Mutex<Tally>>);

impl Tap {
    /// Starts a tally that leaves out the first `warmup` requests, if `reader` is about to read a capture.
    pub fn attach(reader: &mut Reader, warmup: u64) -> Option<Self> {
        let capture = reader.capture()?;
        let tally = Arc::new(Mutex::new(Tally::new(capture.header(), warmup)));
        let far = Arc::clone(&tally);
        capture.tap(move |block| far.lock().unwrap_or_else(PoisonError::into_inner).read(block));
        Some(Self(tally))
    }

    /// What the kernel did in a capture of so many distinct `objects`. Its warnings are printed and added to `warnings`.
    pub fn finish(&self, objects: u64, warnings: &mut Vec<String>) -> Observed {
        let tally = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        warnings.extend(tally.warnings(objects).into_iter().map(status::warned));
        tally.observed(objects)
    }
}
