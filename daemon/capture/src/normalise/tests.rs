//! The orders of records that are hard to bring about on purpose. The live tests cover the usual ones.

use std::ops::Range;

use shadowclock_events::FileId;

use super::*;

fn record(kind: u8, pages: Range<u64>, call: u16) -> Record {
    let file = FileId { inode: 12, device: 1, generation: 1 };
    Record {
        file,
        page: pages.start,
        count: (pages.end - pages.start) as u32,
        pid: 5,
        tid: 5,
        call,
        kind,
        ..Record::default()
    }
}

fn kinds(records: &[Record]) -> Vec<(Range<u64>, Kind)> {
    let mut normaliser = Normaliser::new(Duration::ZERO, Duration::from_millis(4));
    records.iter().for_each(|record| normaliser.push(bytemuck::bytes_of(record)));
    let events = normaliser.take_batch(Duration::ZERO).events;
    events.iter().map(|event| (event.page..event.page + u64::from(event.count), event.kind)).collect()
}

fn requests(records: &[Record]) -> Vec<(Range<u64>, Found)> {
    let found = |(pages, kind)| if let Kind::Request { found, .. } = kind { Some((pages, found)) } else { None };
    kinds(records).into_iter().filter_map(found).collect()
}

#[test]
fn batches_of_one_call_merge_and_reads_of_the_same_shape_do_not() {
    let read = |pages, call| record(kind::READ, pages, call);
    assert_eq!(requests(&[read(100..102, 1), read(101..102, 1)]), [(100..102, Found::Hit)]);
    assert_eq!(requests(&[read(100..102, 1), read(101..102, 2)]), [(100..102, Found::Hit), (101..102, Found::Hit)]);
}

#[test]
fn the_pieces_of_a_sendfile_count_each_page_once() {
    let piece = |end, call| Record { flags: flag::GROWING, ..record(kind::READ, 4..end, call) };
    let found = requests(&[piece(20, 1), piece(20, 1), piece(36, 1), piece(5, 3)]);
    assert_eq!(found, [(4..36, Found::Hit), (4..5, Found::Hit)]);
}

#[test]
fn readahead_is_not_a_miss() {
    let records = [
        record(kind::INSERT, 0..8, 1),
        record(kind::READ, 0..2, 1),
        record(kind::READ, 4..5, 2),
        record(kind::READ, 4..5, 3),
    ];
    assert_eq!(requests(&records), [(0..2, Found::Miss), (4..5, Found::Ahead), (4..5, Found::Hit)]);
}

#[test]
fn pages_inserted_during_a_long_read_are_its_misses() {
    let events = kinds(&[record(kind::READ, 0..8, 1), record(kind::INSERT, 4..12, 1), record(kind::READ, 4..8, 1)]);
    let insert = |late_miss| Kind::Insert { late_miss, refault: None };
    assert_eq!(events[1..], [(4..8, insert(true)), (8..12, insert(false))]);
}

#[test]
fn threads_that_race_for_a_page_share_one_miss() {
    let other = Record { tid: 6, ..record(kind::READ, 1..2, 9) };
    let found = requests(&[record(kind::INSERT, 0..3, 1), other, record(kind::READ, 0..3, 1)]);
    assert_eq!(found, [(1..2, Found::Miss), (0..1, Found::Miss), (1..2, Found::Hit), (2..3, Found::Miss)]);
}

#[test]
fn queued_io_uring_reads_finish_in_any_order() {
    let at = |submit, kind, pages| Record { submit, ..record(kind, pages, 0) };
    let found = requests(&[
        at(1, kind::READ, 0..4),
        at(2, kind::INSERT, 10..11),
        at(3, kind::INSERT, 20..21),
        at(3, kind::READ, 10..11),
        at(3, kind::READ, 20..21),
        at(3, kind::READ, 2..4),
        at(4, kind::READ, 3..4),
    ]);
    assert_eq!(found, [(0..4, Found::Hit), (10..11, Found::Miss), (20..21, Found::Miss), (3..4, Found::Hit)]);
}

#[test]
fn an_io_uring_read_that_the_fallback_reports_in_parts_misses_in_each() {
    let insert = Record { submit: 1, ..record(kind::INSERT, 0..8, 0) };
    let read = |submit, pages| Record { submit, flags: flag::WHOLE, ..record(kind::READ, pages, 0) };
    assert_eq!(
        requests(&[insert, read(1, 0..1), read(1, 1..4), read(2, 4..8)]),
        [(0..4, Found::Miss), (4..8, Found::Ahead)]
    );
}

#[test]
fn refault_distance_counts_evictions_and_activations() {
    let evict = |pages| Record { flags: flag::RECLAIMED, ..record(kind::REMOVE, pages, 0) };
    let events = kinds(&[evict(0..1), evict(10..14), record(kind::ACTIVATE, 20..22, 0), record(kind::INSERT, 0..1, 0)]);
    assert_eq!(events[3].1, Kind::Insert { late_miss: false, refault: Some(7) });
}

#[test]
fn time_survives_the_tick_count_wrapping() {
    let mut clock = Clock::new(Duration::from_micros(1), Duration::from_millis(4));
    clock.set(u32::MAX, 1_000);
    assert_eq!([1, 0, 2].map(|jiffies| clock.advance(jiffies)), [8_000, 8_000, 12_000]);
}
