//! The resources that a call may use, and the means to watch and stop it.

mod clock;
mod pool;
mod turns;

use std::any::Any;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use lire_linalg::Stop;

pub(crate) use self::clock::Clock;
use self::pool::Pool;
use crate::Result;
use crate::ledger::{Account, Memory};
use crate::system::FreeMemory;

/// Multiply-adds below which waking other threads costs more than it saves.
const PARALLEL_WORK: usize = 1 << 21;
/// The default memory budget where the system does not say what is free, unless the design is so
/// large that [`DESIGNS_IN_BUDGET`] is more.
const DEFAULT_BUDGET: usize = 1 << 31;
const DESIGNS_IN_BUDGET: usize = 4;
/// The quarters of the free memory that the default budget takes, and that any budget may take under a
/// limit that the system enforces. The rest covers stacks and the allocator's slack.
const DEFAULT_QUARTERS: u64 = 2;
const MOST_QUARTERS: u64 = 3;
/// A budget that follows the free memory keeps this many leading bits, so that it is steady.
const BUDGET_BITS: u32 = 4;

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
/// needs them, so reuse one for many small calls. Dropping it waits for them to end.
#[derive(Default)]
pub struct Context {
    threads: Option<usize>,
    pool: Arc<OnceLock<Option<Pool>>>,
    memory_budget: Option<usize>,
    /// Read once, so that the budget holds still during a call.
    free_memory: OnceLock<FreeMemory>,
    account: Arc<Account>,
    pub(crate) clock: Clock,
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
        self.pool = Arc::default();
        self
    }

    /// Bounds the working memory beyond the design, in bytes. Methods give up caches to stay
    /// within it, and fail with [`Limit`](crate::ErrorKind::Limit) if they cannot. Where it is too
    /// small for every thread's task at once, fewer run side by side, and each thread needs 8 MiB of it.
    ///
    /// On Linux the default is half of what the machine, `ulimit` and the cgroups leave when the context
    /// is first used, and no budget passes three quarters of what the last two leave. Elsewhere the
    /// default is 2 GiB, or four times a dense design's size if that is more.
    #[must_use]
    pub fn memory_budget(mut self, bytes: usize) -> Self {
        self.memory_budget = Some(bytes);
        self.pool = Arc::default();
        self
    }

    /// Once this long has passed from now, methods return their best answer so far with
    /// [`Status::TimeLimit`](crate::Status::TimeLimit). One that has none yet gets a moment more for a
    /// cheap one. The signals of a batch share the time.
    #[must_use]
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.clock.set_limit(limit);
        self
    }

    /// Once `flag` is set, methods stop as at a [time limit](Self::time_limit), with their best answer
    /// so far.
    ///
    /// ```
    /// use std::sync::{Arc, atomic::AtomicBool, atomic::Ordering};
    ///
    /// let flag = Arc::new(AtomicBool::new(false));
    /// let context = lire_core::Context::new().stop_flag(flag.clone());
    /// flag.store(true, Ordering::Relaxed);
    /// assert!(context.out_of_time()?);
    /// # Ok::<(), lire_core::Error>(())
    /// ```
    #[must_use]
    pub fn stop_flag(mut self, flag: Arc<AtomicBool>) -> Self {
        self.clock.set_stop_flag(flag);
        self
    }

    /// Takes the time from `now`, so that a test can count work in its place. It goes before the limit.
    #[doc(hidden)]
    #[must_use]
    pub fn time_source(mut self, now: fn() -> Instant) -> Self {
        self.clock.set_source(now);
        self
    }

    /// Once `flag` is set, methods fail with [`Cancelled`](crate::ErrorKind::Cancelled).
    #[must_use]
    pub fn cancel_flag(mut self, flag: Arc<AtomicBool>) -> Self {
        self.clock.set_cancel_flag(flag);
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
        self.clock.is_late()
    }

    /// Whether a time limit is set.
    #[doc(hidden)]
    pub fn has_time_limit(&self) -> bool {
        self.clock.left().is_some()
    }

    /// Whether it is too late for a batch to begin a signal, even for a cheap answer.
    #[doc(hidden)]
    pub fn is_closed(&self) -> Result<bool> {
        self.clock.is_closed()
    }

    /// The same resources for a moment longer, in which to find a cheap answer where there is none.
    #[doc(hidden)]
    pub fn overtime(&self) -> Self {
        self.with_clock(self.clock.with_overtime())
    }

    /// The same resources for work that serves every signal of a batch, and so may outlast a turn.
    pub(crate) fn for_shared_work(&self) -> Self {
        self.with_clock(self.clock.for_shared_work())
    }

    /// The same resources for half the time that is left, for work that only saves time later.
    pub(crate) fn half_time(&self) -> Self {
        let half = self.clock.left().unwrap_or_default() / 2;
        self.with_clock(self.clock.turn(half, self.clock.now()))
    }

    fn with_clock(&self, clock: Clock) -> Self {
        let (pool, account) = (self.pool.clone(), self.account.clone());
        let observer = self.observer.clone();
        Self { threads: self.threads, pool, account, clock, observer, ..self.child(None) }
    }

    /// Runs a factorisation that gives up once the time is out.
    #[doc(hidden)]
    pub fn unless_late<R>(&self, work: impl FnOnce(Stop<'_>) -> R) -> Result<R> {
        let outcome = work(&|| self.out_of_time().unwrap_or(true));
        self.out_of_time().map(|_| outcome)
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
        let (free, quarters) = (self.free_memory(), |count: u64, bytes: u64| {
            let dropped = (bytes / 4 * count).max(1).ilog2().saturating_sub(BUDGET_BITS - 1);
            usize::try_from((bytes / 4 * count) >> dropped << dropped).unwrap_or(usize::MAX)
        });
        match (self.memory_budget, free.least) {
            (Some(given), _) => {
                given.min(quarters(MOST_QUARTERS, free.enforced.unwrap_or(u64::MAX)))
            }
            (None, Some(least)) => quarters(DEFAULT_QUARTERS, least),
            (None, None) => DEFAULT_BUDGET.max(design_bytes.saturating_mul(DESIGNS_IN_BUDGET)),
        }
    }

    fn free_memory(&self) -> FreeMemory {
        *self.free_memory.get_or_init(FreeMemory::now)
    }

    pub(crate) fn memory<T>(&self, allowance: usize) -> Memory<T> {
        Memory::new(self.account.clone(), allowance)
    }

    fn pool(&self) -> Option<&Pool> {
        let start = || Pool::start(self.threads, self.free_memory(), self.budget_for(0));
        if self.threads == Some(1) { None } else { self.pool.get_or_init(start).as_ref() }
    }

    /// The tasks that can run at once.
    fn width(&self) -> usize {
        self.pool().map_or(1, Pool::width)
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
        let mut width = if count > 1 { self.width() } else { 1 };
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
            free_memory: self.free_memory().into(),
            clock: self.clock.clone(),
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

    fn spread(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        match (count > 1).then(|| self.pool()).flatten() {
            Some(pool) => pool.run(count, task),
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
            .field("time_left", &self.clock.left())
            .finish_non_exhaustive()
    }
}
