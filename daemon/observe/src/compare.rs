//! The offline side: a capture's kernel, its live shadows, a fresh replay and Belady's optimum, side by side.

use std::collections::BTreeMap;
use std::sync::Arc;

use shadowclock_report::kernel::{LiveCounts, Observed, Prediction};
use shadowclock_report::simulation::{Results, Row};
use shadowclock_report::text::count;
use shadowclock_sim::mrc::LruCurve;
use shadowclock_sim::prefetch::Prefetcher;
use shadowclock_sim::{Environment, Future, Request, Size, Spec, policy};
use shadowclock_trace::capture::{Block, Checkpoint, Cursor, Header, Reader};

use crate::advice::{CURVE_BUDGET, advise};
use crate::limits::{self, Charges};
use crate::timeline::{Moment, Timeline};
use crate::{Error, Shadows, Tally, shape};

const STRIDE: usize = 1 << 14;

/// A whole capture in memory.
pub struct Recording {
    header: Header,
    tally: Tally,
    future: Arc<Future>,
    moments: Vec<Moment>,
    /// By their requests.
    checkpoints: BTreeMap<u64, Checkpoint>,
    charges: Charges,
    warnings: Vec<String>,
}

/// What to replay beside the live shadows.
#[derive(Default)]
pub struct Comparison {
    /// The policies; those of the live shadows if there are none.
    pub policies: Vec<Spec>,
    /// The sizes; those of the live shadows if there are none.
    pub sizes: Vec<Size>,
    /// Memory limits at which to predict the kernel's misses.
    pub limits: Vec<u64>,
    /// The prefetcher that [`Header::prefetch`] names.
    pub prefetcher: Option<(Spec, Box<dyn Prefetcher>)>,
    /// Where models come from.
    pub environment: Environment,
}

impl Recording {
    /// Reads all of `reader`.
    pub fn read(reader: &mut Reader) -> Result<Self, Error> {
        let mut header = reader.header().clone();
        let (mut warnings, mut from_start) = (Vec::new(), header.segment == 0);
        if !from_start {
            header.warmup = 0;
            warnings.push("this is a later file of a rotated capture, so its live shadows did not start here and cannot be checked; give compare every file, in order".to_owned());
        }
        let (mut tally, mut segment) = (Tally::new(&header, header.warmup), header.segment);
        let (mut requests, mut moments, mut checkpoints, mut charges) =
            (Vec::new(), Vec::new(), BTreeMap::new(), Charges::default());
        while let Some(block) = reader.next_block()? {
            tally.read(&block);
            match block {
                Block::Batch(batch) => {
                    let pages = usize::try_from(batch.requests()).unwrap_or(usize::MAX);
                    let too_long =
                        |_| shadowclock_sim::Error::Limit("the capture's requests do not fit in memory".to_owned());
                    requests.try_reserve(pages).map_err(too_long)?;
                    batch.fill(&mut Cursor::default(), header.page_size, &mut requests, usize::MAX);
                    charges.add(&batch);
                    moments.push(tally.moment());
                }
                Block::Checkpoint(checkpoint) if from_start => {
                    drop(checkpoints.insert(checkpoint.requests, checkpoint))
                }
                Block::Header(next) => {
                    segment = segment.wrapping_add(1);
                    from_start &= (next.started, next.segment) == (header.started, segment);
                }
                _ => {}
            }
        }
        if requests.is_empty() {
            return Err(Error::Empty);
        }
        if header.segment == 0 && checkpoints.is_empty() {
            warnings.push("the capture holds no counts of live shadows, so there are none to check".to_owned());
        }
        warnings.extend(reader.warnings());
        if let Some(skipped) = checkpoints.values().last().map(|checkpoint| checkpoint.skipped).filter(|&n| n > 0) {
            warnings.push(format!(
                "the live shadows fell behind and skipped {} requests; trust the replay",
                count(skipped)
            ));
        }
        let future = Arc::new(Future::new(requests, header.warmup)?);
        Ok(Self { header, tally, future, moments, checkpoints, charges, warnings })
    }

    /// The header of the first file.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Replays the capture. The live shadows come first among the rows, each with what it counted live.
    pub fn compare(&self, comparison: Comparison) -> Result<Results, Error> {
        let Comparison { policies, sizes, limits, prefetcher, environment } = comparison;
        let (header, objects) = (&self.header, self.future.objects() as u64);
        let environment = Environment { future: Some(Arc::clone(&self.future)), seed: header.seed, ..environment };
        let build = |wanted: &[_]| Shadows::new(wanted, &shape(header, Some(objects)), header.warmup, &environment);

        let [online, offline] = self.rows_wanted(policies, sizes)?;
        let online = match prefetcher {
            Some((spec, prefetcher)) => build(&online)?.with_prefetcher(&spec, prefetcher),
            None => build(&online)?,
        };
        let rooms = limits
            .iter()
            .map(|&limit| self.charges.room_for_pages(limit, header, &self.tally))
            .collect::<Result<Vec<_>, _>>()?;
        let model: Spec = "linux-lru".parse()?;
        let models: Vec<_> = rooms.iter().map(|&room| (model.clone(), Size::Bytes(room))).collect();
        let mut groups = [online, build(&offline)?, build(&models)?];
        let (timeline, live, lru) = self.replay(&mut groups)?;

        let [online, offline, models] = groups;
        let lost = self.tally.moment().lost;
        let lives = live.into_iter().map(Some).chain(std::iter::repeat(None));
        let rows = online.rows().chain(offline.rows()).zip(lives).map(|(row, live)| Row {
            live,
            lost_events: Some(lost),
            ..row
        });
        let predict = |(&memory_limit, row): (&u64, Row)| Prediction {
            memory_limit,
            cache_bytes: row.size,
            misses: row.misses,
            miss_ratio: row.miss_ratio,
        };
        let (curves, advice) = advise(&lru, header, online.baseline(header));
        let caveats = if limits.is_empty() { Vec::new() } else { limits::caveats(header, &self.tally) };
        let mut results = Results {
            requests: self.future.requests().len() as u64,
            objects,
            warmup: header.warmup,
            observed: Observed {
                curves,
                advice,
                timeline: timeline.intervals(header.warmup),
                predictions: limits.iter().zip(models.rows()).map(predict).collect(),
                ..self.tally.observed(objects)
            },
            results: rows.collect(),
            warnings: [self.warnings.clone(), self.tally.warnings(objects), caveats].concat(),
            ..Results::default()
        };
        results.relate();
        Ok(results)
    }

    /// The online rows, led by the live shadows, and the offline ones.
    fn rows_wanted(&self, mut policies: Vec<Spec>, mut sizes: Vec<Size>) -> Result<[Vec<(Spec, Size)>; 2], Error> {
        let live = self.header.shadows.iter().map(|shadow| Ok((shadow.policy.parse()?, shadow.size.parse()?)));
        let mut online = live.collect::<Result<Vec<(Spec, Size)>, Error>>()?;
        if policies.is_empty() {
            policies.extend(online.iter().map(|(policy, _)| policy.clone()));
        }
        if sizes.is_empty() {
            sizes.extend(online.iter().map(|&(_, size)| size));
        }
        policies.push("belady".parse()?);
        let mut offline = Vec::new();
        for (size, spec) in sizes.iter().flat_map(|size| policies.iter().map(move |spec| (*size, spec))) {
            let rows = if policy::check(spec)?.offline { &mut offline } else { &mut online };
            if !rows.contains(&(spec.clone(), size)) {
                rows.push((spec.clone(), size));
            }
        }
        Ok([online, offline])
    }

    /// Feeds `groups` batch by batch, and checks the first of them against every checkpoint on the way.
    fn replay(&self, groups: &mut [Shadows; 3]) -> Result<(Timeline, Vec<LiveCounts>, LruCurve), Error> {
        let (mut timeline, mut lru) = (Timeline::default(), LruCurve::with_budget(CURVE_BUDGET));
        let (mut live, mut position, mut piece) = (Vec::<LiveCounts>::new(), 0, Vec::<Request>::new());
        for moment in &self.moments {
            for chunk in self.future.requests()[position..moment.requests as usize].chunks(STRIDE) {
                chunk.clone_into(&mut piece);
                lru.feed(&piece)?;
                groups.iter_mut().try_for_each(|group| group.feed(&mut piece))?;
            }
            position = moment.requests as usize;
            if let Some(checkpoint) = self.checkpoints.get(&moment.requests) {
                let pairs =
                    checkpoint.counts.iter().zip(groups[0].counts()).take(self.header.shadows.len()).enumerate();
                let counts = |(row, (&[misses, promotions], replayed)): (usize, (&[u64; 2], [u64; 2]))| LiveCounts {
                    requests: checkpoint.requests,
                    misses,
                    promotions,
                    equal: [misses, promotions] == replayed && live.get(row).is_none_or(|before| before.equal),
                };
                live = pairs.map(counts).collect();
            }
            let misses = groups[..2].iter().flat_map(Shadows::counts).map(|[misses, _]| misses).collect();
            timeline.push(Moment {
                misses,
                live_misses: live.iter().map(|counts| counts.misses).collect(),
                ..moment.clone()
            });
        }
        Ok((timeline, live, lru))
    }
}
