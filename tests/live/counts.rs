//! The kernel's figures against independent counts, and the shadows against replay and against the kernel.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use shadowclock_sim::policy;
use shadowclock_testkit::Random;
use shadowclock_testkit::kernel::{How, Job, PAGE, cached_pages, drop_cache};

use crate::lab::{Lab, assert_near, counts, number, scaled};

crate::tests! {
    Both a_cold_random_sequence_is_captured_exactly_and_replays_as_it_ran,
    Both memory_pressure_shows_in_misses_evictions_and_refaults,
    Host linux_lru_predicts_the_kernel_at_three_limits,
    Both readahead_is_not_demand,
    Host pages_cached_beforehand_are_not_misses_and_a_warmup_hides_the_cold_start,
    Both sampling_keeps_whole_pages_and_scales_the_shadows,
    Host a_prefetcher_gives_the_same_counts_live_and_in_replay,
}

fn a_cold_random_sequence_is_captured_exactly_and_replays_as_it_ran(lab: &Lab) {
    let (pages, mut random) = (scaled(32_000), Random::new(1));
    let sequence: Vec<u64> = (0..scaled(100_000)).map(|_| random.below(pages)).collect();
    let job = Job { count_misses: true, ..Job::of_pages(lab.cold_file("f", pages), How::Pread, sequence.clone()) };
    let online: Vec<_> = policy::all().filter(|policy| !policy.offline).map(|policy| policy.name).collect();
    let shadows = format!("--policy {},ml-clock:goal=misses --size 500,8MiB", online.join(","));
    let traced = lab.trace(&format!("--path data {shadows}"), &[job]);

    lab.run("convert out.shc out.csv").succeeds();
    let mut table = csv::Reader::from_path(lab.path("out.csv")).unwrap();
    let column = table.headers().unwrap().iter().position(|name| name == "page").unwrap();
    let captured: Vec<u64> = table.records().map(|row| row.unwrap()[column].parse().unwrap()).collect();
    assert!(captured == sequence, "{} pages captured, of {}", captured.len(), sequence.len());
    assert_eq!((traced.kernel("requests"), traced.kernel("lost_events")), (sequence.len() as u64, 0));
    assert_near("misses", traced.kernel("misses"), traced.measured[0].misses, 0.1);
    assert_eq!(traced.kernel("readahead_pages"), 0);

    let replayed = lab.json(&format!("replay out.shc {shadows}"));
    assert_eq!(counts(&replayed), counts(&traced.results));
    assert_eq!((&replayed["kernel"], &replayed["objects"]), (&traced.results["kernel"], &traced.results["objects"]));
    assert_eq!(
        counts(&lab.json(&format!("replay out.csv {}", shadows.replace(",8MiB", ""))))[..],
        counts(&replayed)[..=online.len()]
    );
    let compared = lab.json("compare out.shc");
    assert!(
        compared["results"]
            .as_array()
            .unwrap()
            .iter()
            .all(|row| row["live"]["equal"] == true || row["policy"] == "belady")
    );

    let workload = &traced.results["workload"];
    assert!(number(&workload["page_faults"]) > 0 && number(&workload["cpu_nanoseconds"]) > 0, "{workload}");
    assert!(traced.results["capture"]["hooks"].as_array().unwrap().contains(&"mm_filemap_add_to_page_cache".into()));
    assert_eq!(fs::metadata(lab.path("out.shc")).unwrap().permissions().mode() & 0o777, 0o600);
}

fn memory_pressure_shows_in_misses_evictions_and_refaults(lab: &Lab) {
    let file = lab.cold_file("f", 8192);
    let sequence = Random::new(2).zipf(8192, 0.7, 20_000);
    let job = Job { count_misses: true, ..Job::of_pages(&file, How::Pread, sequence) };
    let traced = lab.trace("--path data --memory-limit 12MiB", &[job]);
    let kernel = |field| traced.kernel(field);

    assert_near("misses", kernel("misses"), traced.measured[0].misses, 1.0);
    // The host may go on reclaiming after the capture ends, so fewer can be left, but never more.
    let (expected, left) = (kernel("insertions") - kernel("evictions"), cached_pages(&file));
    assert!(
        left <= expected && expected <= (12 << 20) / PAGE,
        "{left} pages are cached, and the events leave {expected}"
    );
    assert_near("refaults", kernel("refaults"), kernel("misses") - number(&traced.results["objects"]), 1.0);
    assert_near("LRU insertions", kernel("lru_insertions"), kernel("insertions"), 5.0);
    let distances = traced.results["kernel"]["refault_distances"].as_array().unwrap();
    assert_eq!(distances.iter().map(|bar| number(&bar["refaults"])).sum::<u64>(), kernel("refaults"));
    assert!(kernel("evictions") > 1000 && kernel("refaults") > 1000, "{}", traced.stderr);
    if traced.results["capture"]["mglru"] == false {
        assert!(kernel("activations") > 0, "{}", traced.stderr);
        assert!(kernel("scanned_inactive") > kernel("evictions") / 2, "{}", traced.stderr);
    }
    assert!(traced.stderr.contains("halve the misses"), "{}", traced.stderr);
}

fn linux_lru_predicts_the_kernel_at_three_limits(lab: &Lab) {
    let file = lab.cold_file("f", 65_536);
    let reads = Random::new(3).zipf(65_536, 0.8, 200_000);
    let paced = |pause| {
        reads
            .chunks(5000)
            .map(|part| Job { pause, ..Job::of_pages(&file, How::Pread, part.to_vec()) })
            .collect::<Vec<_>>()
    };
    let unlimited = lab.trace("--path data --policy fifo", &paced(0));
    // The kernel steers by statistics that it refreshes every two seconds, so a run must last several of those.
    let job = paced(100);
    let predicted = lab.json("compare out.shc --memory-limit 32MiB,64MiB,96MiB");
    for prediction in predicted["predictions"].as_array().unwrap() {
        drop_cache(&file);
        let limited =
            lab.trace(&format!("--path data --policy fifo --memory-limit {}", prediction["memory_limit"]), &job);
        assert!(limited.kernel("misses") > unlimited.kernel("misses"));
        assert_near("predicted misses", number(&prediction["misses"]), limited.kernel("misses"), 2.0);
    }
}

fn readahead_is_not_demand(lab: &Lab) {
    let file = lab.cold_file("f", 8192);
    let advice = Job::new(&file, How::WillNeed, Some(8000 * PAGE..8016 * PAGE));
    let scan = Job { readahead: true, ..Job::of_pages(&file, How::Read, (0..1024).chain([8003])) };
    let cut = Job::new(&file, How::Truncate, Some(0..0));
    let traced = lab.trace("--path data", &[advice, scan, cut]);
    let kernel = |field| traced.kernel(field);

    assert_eq!(kernel("requests"), 1025);
    assert_eq!(kernel("misses") + kernel("readahead_used"), 1025, "each page came from the disk once");
    assert!((1..20).contains(&kernel("misses")), "{}", traced.stderr);
    assert!(kernel("readahead_unused") >= 15, "{}", traced.stderr);
    assert_eq!(kernel("readahead_pages"), kernel("readahead_used") + kernel("readahead_unused"));
    assert_eq!(kernel("truncated") + kernel("evictions"), kernel("insertions"), "folios count by their pages");
}

fn pages_cached_beforehand_are_not_misses_and_a_warmup_hides_the_cold_start(lab: &Lab) {
    let file = lab.cold_file("f", 1000);
    fs::read(&file).unwrap();
    let job = Job { count_misses: true, rounds: 3, ..Job::of_pages(&file, How::Pread, 0..1000) };
    let traced = lab.trace("--path data --policy lru --size 2000", std::slice::from_ref(&job));
    assert_eq!(traced.kernel("misses"), traced.measured[0].misses);
    assert_eq!(traced.kernel("precached_pages"), 1000_u64.saturating_sub(traced.measured[0].misses));
    assert_eq!(traced.results["results"][0]["misses"], 1000);

    let traced = lab.trace("--path data --policy lru --size 2000 --warmup 1500", &[job]);
    assert_eq!((traced.kernel("requests"), number(&traced.results["results"][0]["misses"])), (1500, 0));
    let replayed = lab.json("replay out.shc --policy lru --size 2000 --warmup 1500");
    assert_eq!((counts(&replayed), &replayed["kernel"]), (counts(&traced.results), &traced.results["kernel"]));
    lab.run("compare out.shc").succeeds();
}

fn sampling_keeps_whole_pages_and_scales_the_shadows(lab: &Lab) {
    let (pages, mut random) = (scaled(20_000), Random::new(4));
    let file = lab.cold_file("f", pages);
    let mut range = |_| {
        Some(random.below(pages - 40) * PAGE)
            .map(|start| start..start + [1, 1, 3, 40][start as usize / 4096 % 4] * PAGE)
    };
    let job = Job::new(&file, How::Pread, (0..scaled(20_000)).filter_map(&mut range));
    let shadows = format!("--policy lru,ml-clock --size {}", pages / 2);
    let traced = lab.trace(&format!("--path data --sample 1/4 {shadows}"), std::slice::from_ref(&job));

    let captured = lab.requested(&file);
    let sample: std::collections::HashSet<_> = captured.iter().collect();
    let expected: Vec<u64> = job.pages(pages * PAGE).into_iter().filter(|page| sample.contains(page)).collect();
    assert!(captured == expected, "a sampled page must keep every one of its requests");
    assert_near("sampled pages", sample.len() as u64, pages / 4, 20.0);
    assert_near("misses", traced.kernel("misses"), sample.len() as u64 + traced.kernel("refaults"), 0.5);
    // Uniform reads miss a cache of half the file half of the time, and an unscaled one would hold the whole sample.
    let ratio = traced.results["results"][0]["miss_ratio"].as_f64().unwrap();
    assert!((0.4..0.65).contains(&ratio), "{ratio}");
    assert_eq!(counts(&lab.json(&format!("replay out.shc {shadows}"))), counts(&traced.results));
}

fn a_prefetcher_gives_the_same_counts_live_and_in_replay(lab: &Lab) {
    let job = Job::of_pages(lab.cold_file("f", 4000), How::Pread, 0..4000);
    let shadows = "--policy lru,clock --size 500 --prefetch readahead";
    let traced = lab.trace(&format!("--path data {shadows}"), &[job]);
    assert!(number(&traced.results["results"][0]["prefetch"]["useful"]) > 3900);
    assert_eq!(counts(&lab.json(&format!("replay out.shc {shadows}"))), counts(&traced.results));
    lab.run("compare out.shc").succeeds();
}
