//! Leaving it running: signals, crashes, full disks, overload, rotation, and what it shows meanwhile.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::fd::{FromRawFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::process::Stdio;
use std::ptr::{null, null_mut};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use shadowclock_testkit::Random;
use shadowclock_testkit::kernel::{How, Job, Mount, make_file};
use shadowclock_testkit::wait_until;

use crate::lab::{Lab, Process, counts, number};

crate::tests! {
    Host a_signal_closes_the_capture_and_leaves_no_probe,
    Host a_signal_to_run_ends_its_command,
    Host a_killed_recorder_leaves_all_but_the_last_second,
    Host a_full_disk_stops_the_recording_and_not_the_command,
    Host overload_is_counted_and_shown_everywhere,
    Host a_ring_that_wraps_and_overflows_neither_invents_nor_repeats_a_read,
    Host rotated_files_join_up_and_old_ones_are_deleted,
    Host odd_names_stay_text_in_metrics_csv_and_the_terminal,
    Host anonymized_captures_hold_no_names,
    Host the_dashboard_draws_and_gives_the_terminal_back,
}

/// Runs `job` to its end, outside the tool.
fn perform(lab: &Lab, job: Job) {
    lab.write("go", "");
    assert_eq!(Process::start(&mut lab.waiting_workload("jobs", &[job])).end(), Some(0));
}

/// The ids of the eBPF programs that a process holds.
fn programs(pid: u32) -> Vec<u32> {
    let descriptions = fs::read_dir(format!("/proc/{pid}/fdinfo"))
        .unwrap()
        .filter_map(|entry| fs::read_to_string(entry.ok()?.path()).ok());
    descriptions
        .filter_map(|text| text.lines().find_map(|line| line.strip_prefix("prog_id:")?.trim().parse().ok()))
        .collect()
}

fn is_loaded(program: u32) -> bool {
    const BPF_PROG_GET_FD_BY_ID: i32 = 13;
    let attributes = [program, 0, 0];
    // SAFETY: the command reads these three words, and a descriptor that it returns is ours to close.
    unsafe {
        let descriptor =
            libc::syscall(libc::SYS_bpf, BPF_PROG_GET_FD_BY_ID, attributes.as_ptr(), size_of_val(&attributes));
        descriptor >= 0 && libc::close(descriptor as i32) == 0
    }
}

fn a_signal_closes_the_capture_and_leaves_no_probe(lab: &Lab) {
    let file = lab.cold_file("f", 100);
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let daemon = lab.watch("--path data --interval 50ms");
        let programs = programs(daemon.process.0.id());
        assert!(programs.len() > 10 && programs.iter().all(|&program| is_loaded(program)));
        perform(lab, Job::of_pages(&file, How::Pread, 0..100));
        wait_until("a line is printed", || daemon.printed().contains("kernel="));
        assert!(daemon.stop(Some(signal)).succeeds().stdout.contains("100 requests for 100 objects"));
        wait_until("the probes are gone", || !programs.iter().any(|&program| is_loaded(program)));
        assert_eq!(lab.run("compare out.shc").succeeds().stderr, "");
    }
    lab.watch("--path data --duration 0.2").stop(None).succeeds();
}

fn a_signal_to_run_ends_its_command(lab: &Lab) {
    let file = lab.cold_file("f", 10);
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let marker = lab.path(&format!("read{signal}"));
        let jobs = [
            Job::of_pages(&file, How::Pread, 0..10),
            Job::of_pages(&marker, How::Write, [0]),
            Job::new("never", How::Await, []),
        ];
        let mut command = lab.command("run --path data --output out.shc --force --");
        let mut run =
            Process::start(command.args(lab.workload("jobs", &jobs)).stdout(Stdio::null()).stderr(Stdio::null()));
        wait_until("the command has read", || marker.exists());
        run.signal(signal);
        assert_eq!(run.end(), Some(128 + signal));
        assert_eq!(lab.run("compare out.shc").succeeds().stderr, "");
        assert_eq!(lab.requested(&file).len(), 10);
    }
}

fn a_killed_recorder_leaves_all_but_the_last_second(lab: &Lab) {
    let file = lab.cold_file("f", 500);
    let daemon = lab.watch("--path data");
    perform(lab, Job::of_pages(&file, How::Pread, 0..500));
    std::thread::sleep(Duration::from_secs(1));
    assert_eq!(daemon.stop(Some(libc::SIGKILL)).code, None);
    let replay = lab.run("replay out.shc --policy lru --json -");
    assert!(replay.stderr.contains("warning") && replay.stderr.contains("truncated"), "{}", replay.stderr);
    assert_eq!(replay.json()["requests"], 500);
    assert!(lab.run("compare out.shc").succeeds().stdout.contains("equal"));
}

fn a_full_disk_stops_the_recording_and_not_the_command(lab: &Lab) {
    let _small = Mount::new(&lab.path("small"), "tmpfs", "tmpfs".as_ref(), "size=32k");
    let (file, mut random) = (lab.cold_file("f", 1000), Random::new(8));
    let mut job = |_| Job { pause: 150, ..Job::of_pages(&file, How::Pread, (0..4000).map(|_| random.below(1000))) };
    let jobs: Vec<_> = (0..10).map(&mut job).collect();
    let mut command = lab.command("run --path data --output small/out.shc --json out.json --");
    shadowclock_testkit::Outcome::of(command.args(lab.workload("jobs", &jobs)))
        .fails(1, &["No space left", "can be replayed"]);
    assert_eq!(lab.results()["requests"], 40_000);

    fs::copy(lab.path("small/out.shc"), lab.path("out.shc")).unwrap();
    assert!(lab.run("replay out.shc").succeeds().stderr.contains("truncated"));
    let (kept, all) = (lab.requested(&file), jobs.iter().flat_map(|job| job.pages(u64::MAX)).collect::<Vec<_>>());
    assert!(kept.len() >= 4000 && all.starts_with(&kept));
}

fn overload_is_counted_and_shown_everywhere(lab: &Lab) {
    let file = lab.cold_file("f", 100);
    let daemon = lab.watch("--path data --buffer 64KiB --policy lru --size 50");
    // With the daemon stopped, the workload can finish only if the probes never wait for it.
    daemon.process.signal(libc::SIGSTOP);
    perform(lab, Job { rounds: 200, ..Job::of_pages(&file, How::Pread, 0..100) });
    daemon.process.signal(libc::SIGCONT);
    daemon.stop(Some(libc::SIGTERM)).fails(0, &["events were lost", "--buffer"]);

    let live = lab.results();
    let (seen, lost) = (number(&live["requests"]), number(&live["kernel"]["lost_events"]));
    // Besides the 20,000 reads there is at most an insertion and an activation for each page, and the odd eviction.
    assert!(seen < 2000 && (20_000..20_500).contains(&(seen + lost)), "{seen} seen and {lost} lost");
    for command in ["replay out.shc --policy lru --size 50", "compare out.shc"] {
        let results = lab.run(&format!("{command} --json -")).fails(0, &["events were lost"]).json();
        assert_eq!([&results["kernel"]["lost_events"], &results["results"][0]["lost_events"]], [lost, lost]);
    }
    for command in ["info out.shc", "mrc out.shc", "convert out.shc out.csv"] {
        lab.run(command).fails(0, &["events were lost"]);
    }
}

fn a_ring_that_wraps_and_overflows_neither_invents_nor_repeats_a_read(lab: &Lab) {
    let (file, mut random) = (lab.cold_file("f", 2000), Random::new(3));
    perform(lab, Job::of_pages(&file, How::Pread, 0..2000));
    let job = Job { threads: 8, ..Job::of_pages(&file, How::Pread, (0..300_000).map(|_| random.below(2000))) };
    let daemon = lab.watch("--path data --buffer 64KiB --policy lru --size 50");
    (0..3).for_each(|_| perform(lab, job.clone()));
    daemon.stop(Some(libc::SIGTERM)).succeeds();

    let (mut unseen, captured) = (vec![0_i64; 2000], lab.requested(&file));
    job.pages(u64::MAX).into_iter().for_each(|page| unseen[page as usize] += 3);
    captured.iter().for_each(|&page| unseen[page as usize] -= 1);
    let (seen, lost) = (captured.len() as u64, number(&lab.results()["kernel"]["lost_events"]));
    assert!(seen > 4096 && unseen.iter().all(|&reads| reads >= 0), "{seen} seen");
    // What was lost besides reads is at most a few insertions, activations and evictions of each page.
    assert!((900_000..910_000).contains(&(seen + lost)), "{seen} seen and {lost} lost");
}

fn rotated_files_join_up_and_old_ones_are_deleted(lab: &Lab) {
    let job = [Job {
        rounds: 10,
        pause: 120,
        ..Job::of_pages(lab.cold_file("f", 300), How::Pread, Random::new(9).shuffled(300))
    }];
    let files = || {
        let names = fs::read_dir(lab.path("")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        std::collections::BTreeSet::from_iter(names.filter(|name| name.starts_with("out.0")))
            .into_iter()
            .collect::<Vec<_>>()
    };
    let traced = lab.trace("--path data --size 100 --rotate-time 300ms", &job);
    assert!(files().len() >= 3 && files()[0] == "out.000000.shc", "{:?}", files());
    let compared = lab.json(&format!("compare {}", files().join(" ")));
    assert_eq!(counts(&compared)[..3], counts(&traced.results)[..]);
    assert_eq!(compared["results"][0]["live"]["requests"], 3000);
    lab.run(&format!("compare {}", files()[1])).fails(0, &["later file of a rotated capture"]);

    lab.trace("--path data --rotate-size 1KiB --keep 2", &job);
    assert!(files().len() == 2 && files()[0] != "out.000000.shc", "{:?}", files());
}

fn get(address: &str, path: &str) -> String {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    write!(stream, "GET {path} HTTP/1.1\r\nHost: {address}\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).unwrap();
    response
}

fn odd_names_stay_text_in_metrics_csv_and_the_terminal(lab: &Lab) {
    let odd = lab.path("data").join(OsStr::from_bytes(b"=a,\"b\"\\\n\x1b[2J\xff"));
    make_file(&odd, 4096);
    let daemon = lab.watch("--path data --listen 0 --policy clock --size 1MiB");
    let address = daemon.greeting.split("http://").nth(1).and_then(|rest| rest.split('/').next()).unwrap().to_owned();
    assert!(address.starts_with("127.0.0.1:"));
    // A client that never speaks must not keep others waiting.
    let _silent = TcpStream::connect(&address).unwrap();
    fs::read(&odd).unwrap();
    let shadow = "shadowclock_shadow_misses_total{policy=\"clock\",size=\"1048576\",unit=\"bytes\"} 1\n";
    wait_until("the metrics show the read", || get(&address, "/metrics").contains(shadow));
    let page = get(&address, "/metrics");
    assert!(page.contains("\nshadowclock_kernel_misses_total 1\n") && page.ends_with("# EOF\n"), "{page}");
    assert!(page.contains(r#"/=a,\"b\"\\\\n\\u{1b}[2J\\xff"} 1"#), "{page}");
    assert!(get(&address, "/").starts_with("HTTP/1.1 404"));
    lab.run(&format!("watch --path data --listen {address}")).fails(1, &["cannot listen on"]);

    let printed = daemon.stop(Some(libc::SIGTERM)).succeeds().stdout;
    assert!(printed.contains(r"\n\u{1b}[2J\xff") && !printed.contains('\x1b'), "{printed}");
    lab.run("convert out.shc out.csv").succeeds();
    let rows: Vec<_> = csv::Reader::from_path(lab.path("out.csv")).unwrap().records().map(Result::unwrap).collect();
    assert!(
        rows.len() == 1 && rows[0].iter().any(|cell| cell.starts_with('/') && cell.ends_with(r"[2J\xff")),
        "{rows:?}"
    );
}

fn anonymized_captures_hold_no_names(lab: &Lab) {
    let job = Job::of_pages(lab.cold_file("secret", 10), How::Pread, 0..10);
    let traced = lab.trace("--path data --anonymize", &[job]);
    assert_eq!(traced.kernel("requests"), 10);
    assert!(lab.events().iter().all(|(file, _)| file.name.is_empty()));
    for results in [traced.results, lab.json("compare out.shc")] {
        assert!(
            ["secret", "/var/tmp", "workload ", "live-"].iter().all(|name| !results.to_string().contains(name)),
            "{results}"
        );
    }
}

fn the_dashboard_draws_and_gives_the_terminal_back(lab: &Lab) {
    let (mut near, mut far, size) = (0, 0, libc::winsize { ws_row: 36, ws_col: 120, ws_xpixel: 0, ws_ypixel: 0 });
    // SAFETY: openpty fills in two new descriptors, which nothing else owns.
    let (mut terminal, far) = unsafe {
        assert_eq!(libc::openpty(&mut near, &mut far, null_mut(), null(), &size), 0);
        (File::from_raw_fd(near), OwnedFd::from_raw_fd(far))
    };
    let mut command = std::process::Command::new("setsid");
    command
        .arg("--ctty")
        .arg(crate::lab::binary())
        .args(["watch", "--interval", "50ms", "--path"])
        .arg(lab.path("data"))
        .env("TERM", "xterm");
    let mut watch =
        Process::start(command.stdin(far.try_clone().unwrap()).stdout(far.try_clone().unwrap()).stderr(far));
    drop(command);
    let (screen, mut reader) = (Arc::new(Mutex::new(String::new())), terminal.try_clone().unwrap());
    let (copy, mut buffer) = (Arc::clone(&screen), [0; 4096]);
    std::thread::spawn(move || {
        while let Ok(length @ 1..) = reader.read(&mut buffer) {
            copy.lock().unwrap().push_str(&String::from_utf8_lossy(&buffer[..length]));
        }
    });
    let shows = |text: &str| screen.lock().unwrap().contains(text);

    wait_until("the shadows are drawn", || shows("ml-clock"));
    fs::write(lab.path("data/busy"), [1; 40_960]).unwrap();
    wait_until("the file is drawn", || shows("data/busy"));
    terminal.write_all(b"q").unwrap();
    assert_eq!(watch.end(), Some(0));
    wait_until("the results follow on the normal screen", || {
        shows("\x1b[?1049l") && shows("10 requests for 10 objects")
    });
}
