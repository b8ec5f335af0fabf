//! What may be tried only on a machine of our own: tracing all of it, fentry, and changing its cgroups.

use std::fs;
use std::process::Command;

use shadowclock_testkit::Outcome;
use shadowclock_testkit::Random;
use shadowclock_testkit::kernel::{How, Job};

use crate::errors::hide_tracepoint;
use crate::lab::{Lab, Process, binary, number};

crate::tests! {
    Guest watch_all_sees_every_process_but_itself,
    Guest fentry_counts_reference_bits,
    Guest the_fallback_hooks_see_every_path,
    Guest a_memory_limit_works_from_a_delegated_cgroup,
}

fn watch_all_sees_every_process_but_itself(lab: &Lab) {
    let file = lab.cold_file("f", 16);
    let daemon = lab.watch("--all");
    lab.write("go", "");
    assert_eq!(
        Process::start(&mut lab.waiting_workload("jobs", &[Job::of_pages(&file, How::Pread, [9, 1])])).end(),
        Some(0)
    );
    fs::read(&file).unwrap();
    daemon.stop(Some(libc::SIGTERM)).succeeds();
    assert_eq!(lab.requested(&file), Vec::from_iter([9, 1].into_iter().chain(0..16)));
    assert!(lab.events().iter().all(|(file, _)| !file.name.ends_with("out.shc")));
}

fn fentry_counts_reference_bits(lab: &Lab) {
    let (read, mapped) = (lab.cold_file("read", 1000), lab.cold_file("mapped", 4096));
    // Reclaim ignores the accessed bits of a mapping that is advised to be random.
    let touches = Job { readahead: true, ..Job::of_pages(mapped, How::Touch, 0..4096) };
    let jobs = [Job::of_pages(read, How::Pread, Random::new(1).shuffled(1000)), touches];
    let traced = lab.trace("--path data --fentry --memory-limit 8MiB", &jobs);
    assert!(traced.results["capture"]["hooks"].to_string().contains("fentry/folio_mark_accessed"), "{}", traced.stderr);
    assert!(traced.kernel("marked_accessed") >= 990, "{}", traced.stderr);
    assert!(traced.kernel("reference_checks") > 1000 && traced.kernel("references_found") > 0, "{}", traced.stderr);
}

fn the_fallback_hooks_see_every_path(lab: &Lab) {
    let _hidden = hide_tracepoint(lab, "mm_filemap_get_pages");
    crate::paths::every_path(lab, &lab.path("data"), &lab.path("data"));
    assert!(lab.results()["capture"]["hooks"].to_string().contains("fexit/filemap_read"));
}

/// This is the situation under `systemd-run --scope -p Delegate=yes`.
fn a_memory_limit_works_from_a_delegated_cgroup(lab: &Lab) {
    let scope = "/sys/fs/cgroup/delegated";
    fs::write("/sys/fs/cgroup/cgroup.subtree_control", "+memory").unwrap();
    fs::create_dir(scope).unwrap();
    let job = Job::of_pages(lab.cold_file("f", 4096), How::Pread, 0..4096);
    let script = format!(
        "echo $$ >{scope}/cgroup.procs; exec \"$0\" run --path data --memory-limit 8MiB --json out.json -- \"$@\""
    );
    Outcome::of(
        Command::new("sh")
            .arg("-c")
            .arg(script)
            .arg(binary())
            .args(lab.workload("jobs", &[job]))
            .current_dir(lab.path("")),
    )
    .succeeds();
    assert!(number(&lab.results()["kernel"]["evictions"]) > 1000);
    assert_eq!(fs::read_to_string(format!("{scope}/cgroup.subtree_control")).unwrap().trim(), "");
    fs::remove_dir(scope).expect("no child is left");
}
