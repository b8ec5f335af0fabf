//! The workload's page faults, CPU time and hardware counters, from perf_event_open(2).

use std::fs::File;
use std::time::{Duration, Instant};

use perf_event::events::{Event, Hardware, Software};
use perf_event::{Builder, Counter};
use shadowclock_trace::capture::Usage;

use crate::{Scope, Target, procfs};

/// A process with more threads than this is not metered: each takes a descriptor for each event.
const MAX_THREADS: usize = 128;

/// Counts what a workload uses. An event that the host does not offer is left out.
pub struct Meter {
    /// For each event, its counters on every thread or CPU.
    counters: [Option<Vec<Counter>>; 6],
    target: Target,
    private_bytes: Option<u64>,
    next_sample: Instant,
}

impl Meter {
    /// Starts counting. For [`Target::Children`], call it on the thread that will start the command.
    pub fn start(scope: &Scope) -> Self {
        let events: [Event; 6] = [
            Software::PAGE_FAULTS.into(),
            Software::PAGE_FAULTS_MAJ.into(),
            Software::TASK_CLOCK.into(),
            Hardware::CPU_CYCLES.into(),
            Hardware::INSTRUCTIONS.into(),
            Hardware::CACHE_MISSES.into(),
        ];
        let counters = events.map(|event| open(&scope.target, &event));
        Self { counters, target: scope.target.clone(), private_bytes: None, next_sample: Instant::now() }
    }

    /// Looks at the memory that the workload holds outside the page cache. Call it often: it spends at most 1% of
    /// the time.
    pub fn sample(&mut self) {
        let began = Instant::now();
        let root = match self.target {
            Target::Children if began >= self.next_sample => std::process::id(),
            Target::Process(pid) if began >= self.next_sample => pid,
            _ => return,
        };
        let held = procfs::others(procfs::family(root)).map(procfs::private_bytes).sum();
        self.private_bytes = self.private_bytes.max((held > 0).then_some(held));
        self.next_sample = began + (began.elapsed() * 100).min(Duration::from_secs(10));
    }

    /// The totals so far.
    pub fn usage(&mut self) -> Usage {
        let total = |counters: &mut Option<Vec<Counter>>| counters.as_mut()?.iter_mut().map(read).sum();
        let [page_faults, major_faults, cpu_nanoseconds, cycles, instructions, cpu_cache_misses] =
            self.counters.each_mut().map(total);
        Usage {
            page_faults,
            major_faults,
            cpu_nanoseconds,
            cycles,
            instructions,
            cpu_cache_misses,
            private_bytes: self.private_bytes,
        }
    }
}

fn open(target: &Target, event: &Event) -> Option<Vec<Counter>> {
    let builder = || {
        let mut builder = Builder::new().kind(event.clone());
        builder.exclude_kernel(false).exclude_hv(false);
        builder
    };
    let started = |builder: Builder| builder.build().and_then(|mut counter| counter.enable().map(|()| counter)).ok();
    match target {
        // It stays off for us. Each child inherits a copy, which its `execve` switches on.
        Target::Children => {
            let mut builder = builder();
            builder.inherit(true).enable_on_exec(true);
            Some(vec![builder.build().ok()?])
        }
        Target::Process(pid) => {
            let family = procfs::others(procfs::family(*pid));
            let threads: Vec<u32> = family.flat_map(procfs::threads).collect();
            (threads.len() <= MAX_THREADS).then_some(())?;
            let follow = |&thread: &u32| {
                let mut builder = builder().observe_pid(thread as i32);
                builder.inherit(true);
                started(builder)
            };
            // A thread may end before its counter is open.
            Some(threads.iter().filter_map(follow).collect::<Vec<_>>()).filter(|counters| !counters.is_empty())
        }
        Target::Cgroup(path) => {
            let directory = File::open(path).ok()?;
            aya::util::online_cpus()
                .ok()?
                .iter()
                .map(|&cpu| started(builder().observe_cgroup(&directory).one_cpu(cpu as usize)))
                .collect()
        }
        // The whole machine's counts would include ours and the idle time, which are no workload's.
        Target::All => None,
    }
}

/// The count, scaled up for the time that the kernel lent the hardware to other counters.
fn read(counter: &mut Counter) -> Option<u64> {
    let reading = counter.read_count_and_time().ok()?;
    Some(
        (u128::from(reading.count) * u128::from(reading.time_enabled.max(1)) / u128::from(reading.time_running.max(1)))
            as u64,
    )
}
