//! Requests reduced to what most policies look at.
//!
//! They take at most a third of the memory of whole ones, and a binary trace is turned into them straight from its records.

use crate::ids::STRIDE;
use crate::table::hint_each;
use crate::{Error, Ids, ObjectId, Request};

/// The numbers and sizes of a batch of requests.
#[derive(Clone, Debug, Default)]
pub struct Packed {
    /// The first `length` count. The others are left from earlier batches, and spare the next one a clearing.
    ids: Vec<ObjectId>,
    length: usize,
    /// Empty while all requests have the `common` size, as pages and blocks do.
    sizes: Vec<u32>,
    common: u32,
    objects: usize,
}

impl Packed {
    /// Removes every request.
    pub fn clear(&mut self) {
        self.length = 0;
        self.sizes.clear();
    }

    /// Adds the request that `parse` finds in each of `records`, as `ids` numbers it.
    #[inline]
    pub fn extend<R>(&mut self, records: &[R], parse: impl Fn(&R) -> Request, ids: &mut Ids) -> Result<(), Error> {
        ids.check_room(records.len())?;
        let (mut rest, mut before) = (records, self.length);
        self.length += records.len();
        self.ids.resize(self.length.max(self.ids.len()), 0);
        while !rest.is_empty() {
            let numbers = &mut self.ids[before..][..rest.len().min(STRIDE)];
            ids.number(rest, |record| parse(record).key, numbers);
            let (chunk, later) = rest.split_at(numbers.len());
            note_sizes(&mut self.sizes, &mut self.common, before, chunk.iter().map(|record| parse(record).size));
            (rest, before) = (later, before + chunk.len());
        }
        self.objects = ids.bound();
        Ok(())
    }

    /// Adds whole `requests`, as `ids` numbers them.
    pub fn extend_from_requests(&mut self, requests: &[Request], ids: &mut Ids) -> Result<(), Error> {
        self.extend(requests, |&request| request, ids)
    }

    /// Replaces the contents with `requests`, whose ids are below `objects`.
    pub fn set(&mut self, requests: &[Request], objects: usize) {
        self.clear();
        self.ids.clear();
        self.ids.extend(requests.iter().map(|request| request.id));
        self.length = requests.len();
        note_sizes(&mut self.sizes, &mut self.common, 0, requests.iter().map(|request| request.size));
        self.objects = objects;
    }

    /// All of its requests.
    #[inline]
    pub fn columns(&self) -> Columns<'_> {
        Columns { ids: &self.ids[..self.length], sizes: &self.sizes, common: self.common }
    }

    /// A number above every id.
    pub fn objects(&self) -> usize {
        self.objects
    }
}

/// Notes the `new` sizes, which come after so many `earlier` ones.
#[inline(always)]
fn note_sizes(listed: &mut Vec<u32>, common: &mut u32, earlier: usize, new: impl Iterator<Item = u32> + Clone) {
    if listed.is_empty() {
        if earlier == 0 {
            *common = new.clone().next().unwrap_or(0);
        }
        if new.clone().fold(0, |differences, size| differences | size ^ *common) == 0 {
            return;
        }
        listed.resize(earlier, *common);
    }
    listed.extend(new);
}

/// Some requests of a [`Packed`] batch.
#[derive(Clone, Copy, Debug)]
pub struct Columns<'a> {
    ids: &'a [ObjectId],
    sizes: &'a [u32],
    common: u32,
}

impl<'a> Columns<'a> {
    /// Requests for `ids`, each of `size` bytes.
    #[inline(always)]
    pub(crate) fn of_one_size(ids: &'a [ObjectId], size: u32) -> Self {
        Self { ids, sizes: &[], common: size }
    }

    /// The object of each request.
    #[inline(always)]
    pub fn ids(self) -> &'a [ObjectId] {
        self.ids
    }

    /// The size of the request at `position`.
    #[inline(always)]
    pub fn size(self, position: usize) -> u32 {
        self.sizes.get(position).copied().unwrap_or(self.common)
    }

    /// The size of every request if they are known to have the same, and else that of each.
    #[inline(always)]
    pub fn sizes(self) -> Sizes<'a> {
        if self.sizes.is_empty() { Sizes::Common(self.common) } else { Sizes::Listed(self.sizes) }
    }

    /// The number of requests.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.ids.len()
    }

    /// Whether there is no request.
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.ids.is_empty()
    }

    /// The first `count` requests, or all if there are fewer, and the rest.
    #[inline(always)]
    pub fn split_at(self, count: usize) -> (Self, Self) {
        let count = count.min(self.len());
        let (ids, sizes) = (self.ids.split_at(count), self.sizes.split_at(count.min(self.sizes.len())));
        (Self { ids: ids.0, sizes: sizes.0, ..self }, Self { ids: ids.1, sizes: sizes.1, ..self })
    }

    /// Takes up to `count` requests off the front, and fetches the entries of `table` that as many after them need.
    #[inline(always)]
    pub(crate) fn take_some<T>(&mut self, count: usize, table: &[T]) -> Self {
        let (now, later) = self.split_at(count);
        hint_each(table, later.split_at(count).0.ids);
        *self = later;
        now
    }

    /// The request at `position`, with a key and a time of 0.
    #[inline(always)]
    pub(crate) fn get(self, position: usize) -> Request {
        Request { id: self.ids[position], size: self.size(position), ..Request::new(0) }
    }

    /// The requests, each with a key and a time of 0.
    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = Request> + 'a {
        let request = move |(position, &id)| Request { id, size: self.size(position), ..Request::new(0) };
        self.ids.iter().enumerate().map(request)
    }

    /// The size of so many `requests` if all have the same. Otherwise it is 0, and each has a [listed](Sizes::Listed) one.
    #[inline(always)]
    pub(crate) fn common_bytes(self, requests: u64) -> u64 {
        if self.sizes.is_empty() { u64::from(self.common) * requests } else { 0 }
    }

    /// The listed size of the request at `position`, or 0 if all have the same.
    #[inline(always)]
    pub(crate) fn listed_bytes(self, position: usize) -> u64 {
        if self.sizes.is_empty() { 0 } else { self.sizes[position].into() }
    }

    /// The sum of the sizes.
    pub fn bytes(self) -> u64 {
        match self.sizes() {
            Sizes::Common(size) => u64::from(size) * self.len() as u64,
            Sizes::Listed(sizes) => sizes.iter().map(|&size| u64::from(size)).sum(),
        }
    }
}

/// The sizes of some packed requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sizes<'a> {
    /// That of all.
    Common(u32),
    /// That of each.
    Listed(&'a [u32]),
}
