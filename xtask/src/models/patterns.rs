//! The textbook access patterns that generated workloads are mixed from.

use shadowclock_testkit::Random;

/// An endless stream of keys. It is told how far the workload has come, from 0 to 1.
pub type Pattern = Box<dyn FnMut(&mut Random, f64) -> u64>;

/// A pattern of a random kind with random settings, over very roughly `objects` objects.
pub fn any(random: &mut Random, objects: f64) -> Pattern {
    match random.between(0.0, 18.0) as u32 {
        0..=4 => popular(random, objects),
        5..=6 => fading(random),
        7..=8 => recent(random, objects),
        9..=12 => extents(random, objects),
        13..=16 => looping(random, objects),
        _ => scan(),
    }
}

/// Independent requests by a power law, whose ranking may drift or jump.
pub fn popular(random: &mut Random, objects: f64) -> Pattern {
    let (count, alpha) = (objects * random.scale(0.05, 3.0), random.between(0.4, 1.3));
    let changes = random.perhaps(0.5, |random| random.scale(1.0, 30.0));
    let gradual = random.chance(0.6);
    Box::new(move |random, progress| {
        let rank = random.rank(count, alpha);
        let phase = if gradual { (rank as f64 * 0.618_034).fract() } else { 0.0 };
        rank | ((progress * changes + phase) as u64) << 32
    })
}

/// New objects of unequal appeal keep arriving, and interest in each fades with its age, as on the web.
fn fading(random: &mut Random) -> Pattern {
    let (births, alpha) = (random.scale(0.05, 0.6), random.between(0.5, 1.3));
    let (freshness, inequality) = (random.scale(1.0, 300.0), random.between(0.0, 4.0));
    let mut appeal = vec![1.0];
    Box::new(move |random, _| {
        if random.chance(births) {
            appeal.push(random.between(0.0, 1.0).powf(inequality).powi(2));
            return appeal.len() as u64 - 1;
        }
        loop {
            let age =
                (random.rank(appeal.len() as f64 / freshness, alpha) as f64 + random.between(0.0, 1.0)) * freshness;
            let key = (appeal.len() - 1).saturating_sub(age as usize);
            if random.chance(appeal[key]) {
                return key as u64;
            }
        }
    })
}

/// Repeats of earlier requests at a few typical distances.
fn recent(random: &mut Random, objects: f64) -> Pattern {
    let novelty = random.scale(0.03, 0.5);
    let distances: Vec<_> = (0..3).map(|_| (objects * random.scale(0.001, 2.0), random.between(0.2, 2.0))).collect();
    // If each request is repeated only once, an object's past says nothing about its future.
    let once = random.chance(0.5);
    let mut past: Vec<(u64, bool)> = Vec::new();
    Box::new(move |random, _| {
        let mut key = past.len() as u64;
        for _ in 0..if random.chance(novelty) { 0 } else { 8 } {
            let (typical, sigma) = distances[random.between(0.0, 3.0) as usize];
            let position = past.len().checked_sub(1 + (typical * random.spread(sigma)) as usize);
            if let Some((earlier, repeated)) = position.map(|at| &mut past[at]).filter(|entry| !entry.1) {
                (key, *repeated) = (*earlier, once);
                break;
            }
        }
        past.push((key, false));
        key
    })
}

/// Files that are chosen by another pattern, and read in order, whole or in part.
fn extents(random: &mut Random, objects: f64) -> Pattern {
    let (typical, sigma) = (random.scale(2.0, 400.0), random.between(0.0, 1.5));
    let partial = random.perhaps(0.5, |random| random.between(0.0, 1.0));
    let mut files =
        if random.chance(0.5) { popular(random, objects / typical) } else { recent(random, objects / typical) };
    let (mut file, mut pages) = (0, 0..0);
    Box::new(move |random, progress| {
        if pages.is_empty() {
            file = files(random, progress);
            let length = (typical * Random::new(file).spread(sigma)).min(4000.0);
            let start = random.perhaps(partial, |random| random.between(0.0, length));
            pages = start as u64
                ..1 + (length - random.perhaps(partial, |random| random.between(0.0, length - start))) as u64;
        }
        file << 12 | pages.next().unwrap_or_default()
    })
}

/// Passes over a table, which may skip rows, turn back, end early or move on to another table.
fn looping(random: &mut Random, objects: f64) -> Pattern {
    let mut length = objects * random.scale(0.02, 1.0);
    let skips = random.perhaps(0.4, |random| random.between(0.0, 0.6));
    let (moves, uneven) = (random.perhaps(0.5, |random| random.scale(0.05, 0.6)), random.chance(0.3));
    let turns_back = random.chance(0.15);
    let (mut table, mut row, mut end, mut backwards) = (0, 0, length as u64, false);
    Box::new(move |random, _| {
        row += 1 + u64::from(random.chance(skips));
        if row > end {
            if random.chance(moves) {
                (table, length) = (table + 1, objects * random.scale(0.005, 0.5));
            }
            (row, backwards) = (0, turns_back && !backwards);
            end = (length * if uneven { random.between(0.1, 1.0) } else { 1.0 }) as u64;
        }
        table << 32 | if backwards { end - row } else { row }
    })
}

/// Objects that never come back.
fn scan() -> Pattern {
    let mut key = 0;
    Box::new(move |_, _| {
        key += 1;
        key
    })
}
