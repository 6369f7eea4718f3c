//! The resources that a call may use, and the means to watch and stop it.

use std::any::Any;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::ledger::{Account, Memory};
use crate::{Result, bail};

/// Multiply-adds below which waking other threads costs more than it saves.
const PARALLEL_WORK: usize = 1 << 21;
/// The default memory budget, unless the design is so large that [`DESIGNS_IN_BUDGET`] is more.
const DEFAULT_BUDGET: usize = 1 << 31;
const DESIGNS_IN_BUDGET: usize = 4;
/// More threads than this and the cores is taken for a mistake, and cut down.
const MOST_IDLE_THREADS: usize = 64;

/// How far a long call has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Progress {
    /// What is being counted, in a word or two.
    pub stage: &'static str,
    /// Steps finished.
    pub done: usize,
    /// Steps at most. A stage may end early.
    pub total: usize,
}

/// Threads, a memory budget, a time limit, cancellation and progress for one or more calls.
///
/// The number of threads never changes an answer. A context starts its own threads when it first
/// needs them, so reuse one for many small calls.
#[derive(Default)]
pub struct Context {
    threads: Option<usize>,
    pool: OnceLock<Option<ThreadPool>>,
    memory_budget: Option<usize>,
    account: Arc<Account>,
    deadline: Option<Instant>,
    cancelled: Option<Arc<AtomicBool>>,
    observer: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    /// What one method computed, for the one that follows it.
    pub(crate) handover: Option<Box<dyn Any + Send + Sync>>,
}

impl Context {
    /// Every core (one, when called from a rayon worker), the default budget, and no time limit.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses at most this many threads. Zero restores the default.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = (threads > 0).then_some(threads);
        self.pool = OnceLock::new();
        self
    }

    /// Bounds the working memory beyond the design, in bytes. Methods give up caches to stay
    /// within it, and fail with [`Limit`](crate::ErrorKind::Limit) if they cannot. Where it is too
    /// small for every thread's task at once, fewer run side by side.
    ///
    /// The default is 2 GiB, or four times a dense design's size if that is more.
    #[must_use]
    pub fn memory_budget(mut self, bytes: usize) -> Self {
        self.memory_budget = Some(bytes);
        self
    }

    /// Once this long has passed from now, methods return their best answer so far with
    /// [`Status::TimeLimit`](crate::Status::TimeLimit).
    #[must_use]
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.deadline = Instant::now().checked_add(limit);
        self
    }

    /// Once `flag` is set, methods fail with [`Cancelled`](crate::ErrorKind::Cancelled).
    #[must_use]
    pub fn cancel_flag(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancelled = Some(flag);
        self
    }

    /// Calls `observer` as work proceeds, perhaps from several threads.
    #[must_use]
    pub fn on_progress(mut self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.observer = Some(Arc::new(observer));
        self
    }

    /// Whether the time limit has passed. A method calls this between its steps.
    ///
    /// # Errors
    /// `Cancelled`, once the flag is set.
    pub fn out_of_time(&self) -> Result<bool> {
        if self.cancelled.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            bail!(Cancelled, "cancelled");
        }
        Ok(self.deadline.is_some_and(|deadline| Instant::now() >= deadline))
    }

    /// Tells the observer, if there is one, that `done` of at most `total` steps are finished.
    pub fn report_progress(&self, stage: &'static str, done: usize, total: usize) {
        if let Some(observer) = &self.observer {
            observer(Progress { stage, done, total });
        }
    }

    /// The memory budget in bytes, for a dense design of this size.
    #[doc(hidden)]
    pub fn budget_for(&self, design_bytes: usize) -> usize {
        let default = DEFAULT_BUDGET.max(design_bytes.saturating_mul(DESIGNS_IN_BUDGET));
        self.memory_budget.unwrap_or(default)
    }

    pub(crate) fn memory<T>(&self, allowance: usize) -> Memory<T> {
        Memory::new(self.account.clone(), allowance)
    }

    fn pool(&self) -> Option<&ThreadPool> {
        let build = || {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            let default = if rayon::current_thread_index().is_some() { 1 } else { cores };
            let threads = self.threads.unwrap_or(default).min(cores.max(MOST_IDLE_THREADS));
            // Where threads cannot start, the caller's own does the work.
            (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads).build().ok())?
        };
        if self.threads == Some(1) { None } else { self.pool.get_or_init(build).as_ref() }
    }

    /// Runs `task(0..count)` across the threads, each with a one-thread context of its own. The
    /// results are in order, and an error is that of the first task that failed. A task that the
    /// others crowd out of memory runs again, with fewer beside it. Without a `stage`, the tasks
    /// are not counted as progress.
    #[doc(hidden)]
    pub fn map<R: Send>(
        &self,
        stage: impl Into<Option<&'static str>>,
        count: usize,
        task: &(dyn Fn(usize, &mut Context) -> Result<R> + Sync),
    ) -> Result<Vec<R>> {
        let stage = stage.into();
        let (done, failed) = (AtomicUsize::new(0), AtomicUsize::new(usize::MAX));
        let results: Vec<Mutex<Option<Result<R>>>> = (0..count).map(|_| Mutex::default()).collect();
        let pool = if count > 1 { self.pool() } else { None };
        let mut width = pool.map_or(1, ThreadPool::current_num_threads);
        let mut waiting: Vec<usize> = (0..count).collect();
        while !waiting.is_empty() {
            let (next, memory_pool) = (AtomicUsize::new(0), (width > 1).then(Arc::default));
            self.spread(width, &|_| {
                while let Some(&index) = waiting.get(next.fetch_add(1, Ordering::Relaxed))
                    && index < failed.load(Ordering::Relaxed)
                {
                    let mut child = self.child(memory_pool.clone());
                    let result = task(index, &mut child);
                    if child.account.was_crowded_out() {
                        if width > 1 {
                            break;
                        }
                        // The neighbours are this task's own, so it is the one to run again.
                        self.account.mark_crowded_out();
                    }
                    if result.is_err() {
                        failed.fetch_min(index, Ordering::Relaxed);
                    }
                    if let Some(stage) = stage {
                        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
                        self.report_progress(stage, done, count);
                    }
                    *lock(&results[index]) = Some(result);
                }
            });
            let failed = failed.load(Ordering::Relaxed);
            waiting.retain(|&index| index < failed && lock(&results[index]).is_none());
            width = (width / 2).max(1);
        }
        results.iter().filter_map(|result| lock(result).take()).collect()
    }

    fn child(&self, memory_pool: Option<Arc<AtomicUsize>>) -> Self {
        Self {
            threads: Some(1),
            memory_budget: self.memory_budget,
            account: self.account.child(memory_pool).into(),
            deadline: self.deadline,
            cancelled: self.cancelled.clone(),
            ..Self::default()
        }
    }

    /// Runs `task(index, chunk)` on fixed chunks of `out`, across the threads if `work`, in
    /// multiply-adds, pays for it. The chunks never depend on the threads, so neither does rounding.
    #[doc(hidden)]
    pub fn chunks<T: Send>(
        &self,
        out: &mut [T],
        size: usize,
        work: usize,
        task: &(dyn Fn(usize, &mut [T]) + Sync),
    ) {
        let mut chunks: Vec<_> = out.chunks_mut(size.max(1)).map(Mutex::new).collect();
        if work < PARALLEL_WORK || chunks.len() < 2 || self.pool().is_none() {
            let owned = chunks.iter_mut().filter_map(|chunk| chunk.get_mut().ok());
            return owned.enumerate().for_each(|(index, chunk)| task(index, chunk));
        }
        self.spread(chunks.len(), &|index| task(index, &mut lock(&chunks[index])));
    }

    /// Not generic, so that rayon's machinery is compiled once.
    fn spread(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        match (count > 1).then(|| self.pool()).flatten() {
            Some(pool) => {
                pool.install(|| (0..count).into_par_iter().with_max_len(1).for_each(task))
            }
            None => (0..count).for_each(task),
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl std::fmt::Debug for Context {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Context")
            .field("threads", &self.threads)
            .field("memory_budget", &self.memory_budget)
            .field("deadline", &self.deadline)
            .finish_non_exhaustive()
    }
}
