//! The engine of policies in which every request moves its object, as in ARC and LIRS.
//!
//! The slot that an object will get in the [`Log`] is then known before the policy is asked. So one loop without
//! branches looks up a whole stretch of requests and gives them their slots. The policy then works on slots alone,
//! without a trip to a table of objects before each decision.

mod lists;

pub(super) use self::lists::Lists;
use crate::policy::Segment;
use crate::policy::log::{Log, Slot, Tag, UNREWARDED};
use crate::{Capacity, Columns, Counters, ObjectId, Policy, Request, Space};

/// The most requests that get their slots together.
const STRETCH: usize = 256;

/// What a policy decides. It has `N` queues: first those of ghosts, then the cold one, and last the hot one.
pub(super) trait Rule<const N: usize>: Send {
    /// Whether a hit in the cold queue does no more than promote the object to the hot one.
    const RISES: bool;

    /// A request that weighs more misses and changes nothing, unless its object is cached.
    fn heaviest(&self) -> u64 {
        u64::MAX
    }

    /// Serves a request for an object that is in no queue, or a ghost, or cold if it does not simply rise. Its new slot
    /// is tagged as promoted to the hot queue, but its weight still counts for its former one. A hit is a promotion.
    fn serve<const COUNTED: bool>(&mut self, lists: &mut Lists<N, COUNTED>, request: &Request, moved: Move);

    /// Squeezes `log`, which has no room.
    fn squeeze(&mut self, log: &mut Log<N>) {
        log.make_room();
    }

    /// See [`Policy::segments`].
    fn segments(&self, log: &Log<N>) -> Vec<Segment>;
}

/// A request's change of slots.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub from: Slot,
    pub to: Slot,
    /// The tag that `from` had. It now has none.
    pub was: Tag,
}

/// An empty cache that follows `rule`.
pub(super) fn cache<const N: usize>(capacity: Capacity, rule: impl Rule<N> + 'static) -> Box<dyn Policy> {
    match capacity {
        Capacity::Objects(_) => Box::new(Timeline::<_, N, true>::new(capacity, rule)),
        Capacity::Bytes(_) => Box::new(Timeline::<_, N, false>::new(capacity, rule)),
    }
}

struct Timeline<R, const N: usize, const COUNTED: bool> {
    space: Space<COUNTED>,
    log: Log<N>,
    weights: [u64; N],
    rule: R,
}

impl<R: Rule<N>, const N: usize, const COUNTED: bool> Timeline<R, N, COUNTED> {
    const COLD: Tag = Tag::new(N - 2, 0);
    const HOT: Tag = Tag::new(N - 1, 0);
    const PROMOTED: Tag = Tag::new(N - 1, UNREWARDED);

    fn new(capacity: Capacity, rule: R) -> Self {
        Self { space: Space::empty(capacity), log: Log::default(), weights: [0; N], rule }
    }

    /// How many of the first `requests` can get their slots together. It is 0 if the first is to be ignored.
    #[inline(always)]
    fn stretch(&mut self, requests: Columns) -> usize {
        let most = self.make_room().min(STRETCH);
        let too_heavy = |request: Request| !COUNTED && self.space.weigh(&request) > self.rule.heaviest();
        match requests.iter().take(most).position(too_heavy) {
            Some(0) => self.contains(requests.ids()[0]).into(),
            length => length.unwrap_or(most),
        }
    }

    /// Sees to it that there are free slots, and says how many.
    #[inline(always)]
    fn make_room(&mut self) -> usize {
        if self.log.room() == 0 {
            self.rule.squeeze(&mut self.log);
        }
        self.log.room()
    }

    #[inline(always)]
    fn tag_of(&self, id: ObjectId) -> Tag {
        self.log.tag_at(self.log.slot_of(id))
    }

    /// [`Self::serve`] on its own, so that its loop has all the registers.
    #[inline(never)]
    fn serve_many(&mut self, requests: Columns, formers: &mut [Slot], counters: &mut Counters) {
        self.serve(requests, formers, counters);
    }

    /// Serves a stretch of `requests`, with room for as many `formers`.
    #[inline(always)]
    fn serve(&mut self, requests: Columns, formers: &mut [Slot], counters: &mut Counters) {
        let first = self.log.push_all(requests.ids(), Self::PROMOTED, formers);
        let mut lists = Lists { slots: self.log.view(), space: &mut self.space, weights: &mut self.weights, wasted: 0 };
        let (mut misses, mut missed_bytes, mut risen) = (0, 0, 0);
        for (position, &from) in formers.iter().enumerate() {
            let was = lists.slots.retag(from, Tag::NONE);
            if R::RISES && was >= Self::COLD {
                risen += u64::from(was < Self::HOT) * lists.weight_at(from);
                continue;
            } else if was >= Self::HOT {
                continue;
            }
            lists.shift(std::mem::take(&mut risen), N - 2, N - 1);
            // Where capacity counts objects, nothing depends on a request's number or size.
            let request = if COUNTED { Request::new(0) } else { requests.get(position) };
            self.rule.serve(&mut lists, &request, Move { from, to: first.plus(position), was });
            if was < Self::COLD {
                misses += 1;
                missed_bytes += requests.listed_bytes(position);
            }
        }
        lists.shift(risen, N - 2, N - 1);
        counters.misses += misses;
        counters.missed_bytes += missed_bytes + requests.common_bytes(misses);
        counters.promotions += formers.len() as u64 - misses;
        counters.wasted_promotions += lists.wasted;
    }
}

impl<R: Rule<N>, const N: usize, const COUNTED: bool> Policy for Timeline<R, N, COUNTED> {
    fn grow(&mut self, objects: usize) {
        self.space.grow(objects);
        self.log.grow(objects);
    }

    #[inline(always)]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let (ids, mut own) = ([request.id], Counters::default());
        let requests = Columns::of_one_size(&ids, request.size);
        if self.stretch(requests) == 0 {
            return false;
        }
        self.serve(requests, &mut [Slot::default()], &mut own);
        counters.promotions += own.promotions;
        counters.wasted_promotions += own.wasted_promotions;
        own.misses == 0
    }

    fn run_packed(&mut self, mut requests: Columns, counters: &mut Counters) {
        let mut formers = [Slot::default(); STRETCH];
        while !requests.is_empty() {
            let length = self.stretch(requests);
            let now;
            (now, requests) = requests.split_at(length.max(1));
            if length == 0 {
                counters.record_outcome(now.size(0), false);
            } else {
                self.serve_many(now, &mut formers[..now.len()], counters);
            }
        }
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.tag_of(id) >= Self::COLD
    }

    fn remembers(&self, id: ObjectId) -> bool {
        self.tag_of(id) != Tag::NONE
    }

    fn used(&self) -> u64 {
        self.space.used()
    }

    fn segments(&self) -> Vec<Segment> {
        self.rule.segments(&self.log)
    }

    fn hint(&self, id: ObjectId) {
        self.log.hint(id);
    }
}
