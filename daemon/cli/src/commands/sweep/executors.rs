//! The three ways to get a sweep's jobs run.

use std::num::NonZero;
use std::path::Path;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::prelude::*;
use shadowclock_sweep::slurm::Queue;
use shadowclock_sweep::{Job, Spec, Store, shell_line};

use super::words;
use crate::output::write_file;
use crate::status;

/// A sweep that is ready to run.
pub struct Run<'a> {
    pub spec: &'a Spec,
    pub program: &'a Path,
    pub jobs: &'a [Job],
    pub store: &'a Store,
}

impl Run<'_> {
    /// The jobs without a result, failed ones included.
    fn remaining(&self) -> Vec<&Job> {
        let left: Vec<_> = self.jobs.par_iter().filter(|job| !self.store.state(&job.arguments).is_done()).collect();
        let (all, to_run) = (self.jobs.len(), left.len());
        status::note(format_args!("{all} jobs: {} already done, {to_run} to run", all - to_run));
        left
    }

    /// Command lines that run `jobs` from any directory.
    fn commands(&self, jobs: &[&Job]) -> Result<Vec<String>> {
        let [program, spec] = [self.program, self.spec.path()].map(|path| {
            let text = path.to_str().filter(|text| !text.contains('\n'));
            text.with_context(|| format!("{path:?} cannot be written on one line of text"))
        });
        let start = [program?, "sweep", spec?, "--"];
        Ok(jobs.iter().map(|job| shell_line(start.into_iter().chain(words(job)))).collect())
    }

    pub fn locally(&self, at_once: Option<NonZero<usize>>) -> Result<()> {
        let jobs = self.remaining();
        let threads = at_once.or(std::thread::available_parallelism().ok()).map_or(1, NonZero::get);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.min(jobs.len()).max(1)).build()?;
        let bar = progress_bar(jobs.len(), "jobs");
        // In the order of the list, so that a trace is still in the page cache for its next job.
        let run = |job: &Job| self.store.run(&job.arguments).map(|_| bar.inc(1));
        Ok(pool.install(|| jobs.into_iter().par_bridge().try_for_each(run))?)
    }

    pub fn print(&self) -> Result<()> {
        let commands = self.commands(&self.remaining())?;
        write_file(Path::new("-"), |out| Ok(commands.iter().try_for_each(|command| writeln!(out, "{command}"))?))
    }

    pub fn on_slurm(&self, wait: bool) -> Result<()> {
        let (settings, queue) = (self.spec.slurm()?, Queue::new(self.store.root()));
        let await_tasks = |tasks: usize| {
            let bar = progress_bar(tasks, "tasks");
            queue.wait(|left| bar.set_position(tasks.saturating_sub(left) as u64))
        };
        let earlier = queue.length()?;
        if earlier > 0 {
            status::note(format_args!("{earlier} tasks of this sweep are still in Slurm's queue"));
            if !wait {
                return Ok(());
            }
            await_tasks(earlier)?;
        }
        let jobs = self.remaining();
        if jobs.is_empty() {
            return Ok(());
        }
        jobs.iter().try_for_each(|job| self.store.forget_failure(&job.arguments))?;
        let (id, tasks) = queue.submit(&self.commands(&jobs)?, &settings)?;
        status::note(format_args!(
            "submitted array {id} of {tasks} tasks; their logs go to {}",
            queue.directory().display()
        ));
        if wait {
            await_tasks(tasks)?;
        }
        Ok(())
    }
}

/// A bar on standard error, if that is a terminal.
fn progress_bar(length: usize, unit: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {msg}, {eta} left");
    let bar = ProgressBar::new(length as u64).with_message(unit).with_finish(ProgressFinish::AndClear);
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
