//! A context's threads, which end with it.

use std::thread::{Builder, JoinHandle};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::ledger::THREAD_SCRATCH;
use crate::system::FreeMemory;

/// More threads than this and the cores is taken for a mistake, and cut down.
const MOST_IDLE_THREADS: usize = 64;
/// A thread's stack, and the arena that glibc maps for it, take this much address space.
const THREAD_ADDRESS_SPACE: u64 = 66 << 20;
/// Under `ulimit -v`, the threads may take one part in this many of what is free.
const SPACE_PER_THREADS: u64 = 4;
/// A thread keeps its buffer for matrix products even while it waits, so each needs this much of the budget.
const BUDGET_PER_THREAD: usize = 2 * THREAD_SCRATCH;

pub(super) struct Pool {
    threads: ThreadPool,
    /// Dropped after `threads`, which only tells them to end.
    _joined: Joined,
}

#[derive(Default)]
struct Joined(Vec<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        self.0.drain(..).for_each(|thread| _ = thread.join());
    }
}

impl Pool {
    /// `None` if the caller's own thread is to do the work, as where no others can start.
    pub(super) fn start(wanted: Option<usize>, free: FreeMemory, budget: usize) -> Option<Self> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let default = if rayon::current_thread_index().is_some() { 1 } else { cores };
        let room =
            free.address_space.unwrap_or(u64::MAX) / SPACE_PER_THREADS / THREAD_ADDRESS_SPACE;
        let count = wanted
            .unwrap_or(default)
            .min(cores.max(MOST_IDLE_THREADS))
            .min(budget / BUDGET_PER_THREAD);
        let count =
            Some(count.min(usize::try_from(room).unwrap_or(count))).filter(|&count| count > 1)?;
        let mut joined = Joined::default();
        let builder = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|thread| {
            Builder::new().spawn(|| thread.run()).map(|handle| joined.0.push(handle))
        });
        Some(Self { threads: builder.build().ok()?, _joined: joined })
    }

    pub(super) fn width(&self) -> usize {
        self.threads.current_num_threads()
    }

    /// Not generic, so that rayon's machinery is compiled once.
    pub(super) fn run(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        self.threads.install(|| (0..count).into_par_iter().with_max_len(1).for_each(task));
    }
}
