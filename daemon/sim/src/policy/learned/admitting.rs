//! `ml-clock:goal=misses`: learned admission, early demotion and promotion.
//!
//! A missed object goes to whichever of two FIFO [`Lanes`] repays its room best. If neither would, it waits at the
//! *door* and is the next victim. An object at the end of a lane is promoted, to either lane, if that gains more than
//! a toll. The toll rises as promotions near those of plain CLOCK, which they therefore never reach.

use std::collections::VecDeque;

use super::forecast::{Forecast, Forecaster};
use super::lanes::Lanes;
use super::model::Model;
use crate::gate::history::Standing;
use crate::gate::observer::Observer;
use crate::hash::mix;
use crate::policy::Segment;
use crate::{Capacity, Counters, Error, ObjectId, Policy, Request, Space};

/// The share of CLOCK's promotions that may be spent.
const BUDGET: f64 = 0.95;
/// The hits that a promotion must be expected to gain while none of the budget is spent.
const LEAST_TOLL: f64 = 0.03;
/// One eviction moves at most this many objects, which bounds its time.
const MOST_MOVES: usize = 64;
/// Once in this many evictions an object is appraised in place, so that an idle lane's margin stays true.
const SURVEY_PERIOD: u64 = 8;
/// The victims that such an object stands for.
const SURVEY_WEIGHT: f32 = 3.0;

pub(super) struct Admitting {
    observer: Observer,
    forecaster: Forecaster,
    space: Space,
    lanes: Lanes,
    door: VecDeque<ObjectId>,
    promotions: u64,
    evictions: u64,
}

impl Admitting {
    pub fn new(capacity: Capacity, model: Model, observer: Observer) -> Self {
        let (forecaster, lanes) = (Forecaster::new(model, &observer), Lanes::new(&observer.history));
        let space = Space::new(capacity);
        Self { observer, forecaster, space, lanes, door: VecDeque::new(), promotions: 0, evictions: 0 }
    }

    /// The forecast for a cached object, and its weight.
    #[inline]
    fn appraise(&mut self, id: ObjectId) -> (Forecast, f32) {
        (self.forecaster.forecast(id, &mut self.observer), self.space.weight_of(id) as u32 as f32)
    }

    /// The lane to promote an object to, if that is worth the toll.
    #[inline]
    fn promotion(&self, forecast: &Forecast, weight: f32) -> Option<usize> {
        let budget = BUDGET * self.observer.history.clock_promotions() as i64 as f64;
        let spare = budget - self.promotions as i64 as f64;
        let (lane, gain) = self.lanes.best(forecast, weight);
        (self.lanes.are_priced() && spare >= 1.0 && f64::from(gain) * spare > LEAST_TOLL * budget).then_some(lane)
    }

    fn survey(&mut self) {
        let mean_weight = self.space.used() as f32 / (self.lanes.len() + self.door.len()) as f32;
        self.lanes.measure(&self.observer.history, mean_weight);
        if let Some((lane, id)) = self.lanes.peek(mix(self.evictions)) {
            let (forecast, weight) = self.appraise(id);
            if self.promotion(&forecast, weight).is_none() {
                self.lanes.note_victim(lane, &forecast, weight, SURVEY_WEIGHT);
            }
        }
    }

    /// Promotes objects until it meets one to evict.
    #[inline]
    fn next_victim(&mut self, counters: &mut Counters) -> Option<ObjectId> {
        let mut moves = 0;
        loop {
            let (from, id) = match self.door.pop_front() {
                Some(id) if self.observer.history.standing(id) != Standing::Referenced => return Some(id),
                Some(id) => (None, id),
                None => self.lanes.pop().map(|(lane, id)| (Some(lane), id))?,
            };
            let (forecast, weight) = self.appraise(id);
            let Some(lane) = self.promotion(&forecast, weight).filter(|_| moves < MOST_MOVES) else {
                if let Some(lane) = from {
                    self.lanes.note_victim(lane, &forecast, weight, 1.0);
                }
                return Some(id);
            };
            self.lanes.push(lane, id, &self.observer.history);
            self.observer.promoted(id, counters);
            self.promotions += 1;
            moves += 1;
        }
    }
}

impl Policy for Admitting {
    fn grow(&mut self, objects: usize) {
        self.observer.grow(objects);
        self.space.grow(objects);
    }

    #[inline]
    fn access(&mut self, request: &Request, counters: &mut Counters) -> bool {
        let hit = self.observer.record(request);
        self.forecaster.learn(&self.observer.history);
        if hit || self.space.too_large(request) {
            return hit;
        }
        while self.space.needs_room(request) {
            if self.evictions.is_multiple_of(SURVEY_PERIOD) {
                self.survey();
            }
            self.evictions += 1;
            let Some(victim) = self.next_victim(counters) else { break };
            self.observer.history.evicted(victim, counters);
            self.space.release(victim);
        }
        self.space.add(request);
        self.observer.history.inserted(request.id);
        let (forecast, weight) = self.appraise(request.id);
        match self.lanes.best(&forecast, weight) {
            (lane, gain) if gain >= 0.0 => self.lanes.push(lane, request.id, &self.observer.history),
            _ => self.door.push_back(request.id),
        }
        false
    }

    #[inline]
    fn hint(&self, id: ObjectId) {
        self.observer.history.hint(id);
    }

    fn contains(&self, id: ObjectId) -> bool {
        self.observer.history.standing(id) != Standing::Absent
    }

    fn remembers(&self, id: ObjectId) -> bool {
        self.observer.remembers(id)
    }

    fn needs_whole_requests(&self) -> bool {
        true
    }

    fn used(&self) -> u64 {
        self.space.used()
    }

    fn segments(&self) -> Vec<Segment> {
        let bit = |id| u64::from(self.observer.history.standing(id) == Standing::Referenced);
        let lanes = (0..).zip(Lanes::NAMES).map(|(lane, name)| Segment::counted(name, self.lanes.objects(lane), bit));
        lanes.chain([Segment::counted("door", self.door.iter().rev().copied(), bit)]).collect()
    }

    fn failure(&self) -> Option<Error> {
        self.forecaster.failure()
    }
}
