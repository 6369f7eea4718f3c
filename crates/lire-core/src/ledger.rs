//! The running total of a call's working memory.
//!
//! Each task has an account. What a task may hold, its allowance, depends on the budget and on its
//! own reservations alone, so the threads never change which algorithm it picks. Tasks that run side
//! by side also share a pool, in which each counts with the most that it has held. One that finds the
//! pool full is crowded out: it gives up, and runs again later with fewer beside it.
//!
//! Arrays of many columns are reserved one by one. Vectors are too many for that, so a fixed number of
//! them is [set aside](Memory::set_aside_vectors) for each task. In a pool, so are its short-lived blocks.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use crate::{Result, bail};

/// What a task keeps for each row and each column: this many bytes of scores, weights and indices, and
/// this many scalars for each signal.
const BYTES_PER_LINE: usize = 32;
const SCALARS_PER_LINE: usize = 8;
/// Vectors of no more than this in all are less than a thread's stack, and no budget refuses them.
const UNCOUNTED: usize = 2 << 20;
/// What any thread may hold for a moment: a few gathered columns, or a matrix product's packed operands.
pub(crate) const THREAD_SCRATCH: usize = 4 << 20;

/// The bytes that one task holds.
#[derive(Debug, Default)]
pub(crate) struct Account {
    /// What the task that started this one held at the time.
    inherited: usize,
    held: AtomicUsize,
    /// The caches of a design that it prepared for itself, which its allowance already leaves out.
    caches: AtomicUsize,
    /// Its thread's short-lived blocks, which only the tasks beside it must allow for.
    scratch: AtomicUsize,
    /// The most that those three have come to.
    peak: AtomicUsize,
    vectors: Mutex<Weak<Reservation>>,
    /// The sum of the peaks of this task and those beside it.
    pool: Option<Arc<AtomicUsize>>,
    crowded_out: AtomicBool,
}

impl Account {
    /// The account of a task that this one starts.
    pub(crate) fn child(&self, pool: Option<Arc<AtomicUsize>>) -> Self {
        let mut child = Self::default();
        child.scratch = if pool.is_some() { THREAD_SCRATCH } else { 0 }.into();
        // A task inside a task still competes with its parent's neighbours.
        (child.inherited, child.pool) = (self.total(), pool.or_else(|| self.pool.clone()));
        child
    }

    pub(crate) fn was_crowded_out(&self) -> bool {
        self.crowded_out.load(Relaxed)
    }

    pub(crate) fn mark_crowded_out(&self) {
        self.crowded_out.store(true, Relaxed);
    }

    fn total(&self) -> usize {
        self.inherited + self.held.load(Relaxed)
    }

    fn note_peak(&self) {
        if let Some(pool) = &self.pool {
            let now = [&self.held, &self.caches, &self.scratch]
                .map(|part| part.load(Relaxed))
                .iter()
                .sum::<usize>();
            pool.fetch_add(now.saturating_sub(self.peak.fetch_max(now, Relaxed)), Relaxed);
        }
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        self.pool.iter().for_each(|pool| _ = pool.fetch_sub(*self.peak.get_mut(), Relaxed));
    }
}

/// Bytes on an account, given back when this is dropped. A clone is charged too.
#[derive(Debug)]
pub struct Reservation {
    account: Arc<Account>,
    bytes: usize,
}

impl Reservation {
    fn charge(&mut self, bytes: usize) {
        self.account.held.fetch_add(bytes, Relaxed);
        self.account.note_peak();
        self.bytes += bytes;
    }
}

impl Clone for Reservation {
    fn clone(&self) -> Self {
        let mut copy = Self { account: self.account.clone(), bytes: 0 };
        copy.charge(self.bytes);
        copy
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.account.held.fetch_sub(self.bytes, Relaxed);
    }
}

/// A task's working memory, counted in `rows × cols` arrays of the scalar `T`.
#[derive(Debug)]
pub struct Memory<T> {
    account: Arc<Account>,
    allowance: usize,
    scalar: PhantomData<T>,
}

impl<T> Memory<T> {
    pub(crate) fn new(account: Arc<Account>, allowance: usize) -> Self {
        Self { account, allowance, scalar: PhantomData }
    }

    fn bytes(rows: usize, cols: usize) -> usize {
        rows.saturating_mul(cols).saturating_mul(size_of::<T>())
    }

    fn left(&self) -> usize {
        self.allowance.saturating_sub(self.account.total())
    }

    /// Whether the array could be reserved now.
    pub fn has_room(&self, rows: usize, cols: usize) -> bool {
        Self::bytes(rows, cols) <= self.left()
    }

    /// A reservation to [`grow`](Self::grow) later.
    pub fn nothing(&self) -> Reservation {
        Reservation { account: self.account.clone(), bytes: 0 }
    }

    /// Reserves an array that `user` cannot do without, or fails with `Limit`.
    pub fn reserve(&self, user: &str, rows: usize, cols: usize) -> Result<Reservation> {
        let mut reservation = self.nothing();
        self.grow(&mut reservation, user, rows, cols).map(|()| reservation)
    }

    /// Reserves an array that only saves time. `None` if there is no room.
    pub fn reserve_cache(&self, rows: usize, cols: usize) -> Result<Option<Reservation>> {
        self.has_room(rows, cols).then(|| self.reserve("a cache", rows, cols)).transpose()
    }

    /// Enlarges a reservation to hold the array, if it is smaller.
    pub fn grow(&self, held: &mut Reservation, user: &str, rows: usize, cols: usize) -> Result<()> {
        self.grow_to(held, user, Self::bytes(rows, cols))
    }

    fn grow_to(&self, held: &mut Reservation, user: &str, need: usize) -> Result<()> {
        if need <= held.bytes {
            return Ok(());
        }
        require_bytes(user, need as f64, self.left() + held.bytes)?;
        held.charge(need - held.bytes);
        self.give_way()
    }

    /// Sets aside the vectors of a problem with so many rows and columns together. The forms of a
    /// problem that one task works on share them.
    pub(crate) fn set_aside_vectors(
        &self,
        lines: usize,
        signals: usize,
    ) -> Result<Option<Arc<Reservation>>> {
        let each = Self::bytes(SCALARS_PER_LINE, signals).saturating_add(BYTES_PER_LINE);
        let need = lines.saturating_mul(each);
        if need <= UNCOUNTED {
            // What is negligible for one task adds up over many threads.
            return self.announce_caches(need).map(|()| None);
        }
        let mut shared = self.account.vectors.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(held) = shared.upgrade().filter(|held| held.bytes >= need) {
            return Ok(Some(held));
        }
        let mut held = self.nothing();
        self.grow_to(&mut held, "a design of this shape", need)?;
        let held = Arc::new(held);
        *shared = Arc::downgrade(&held);
        Ok(Some(held))
    }

    /// Tells the neighbours of the caches of a design that this task prepares, such as a fold's.
    pub(crate) fn announce_caches(&self, bytes: usize) -> Result<()> {
        self.account.caches.fetch_max(bytes, Relaxed);
        self.account.note_peak();
        self.give_way()
    }

    /// Tells the neighbours of a block of gathered columns. A product needs two such at once.
    pub(crate) fn announce_block(&self, rows: usize, cols: usize) -> Result<()> {
        let bytes = Self::bytes(rows, 2 * cols);
        if bytes <= THREAD_SCRATCH {
            return Ok(());
        }
        self.account.scratch.fetch_max(bytes, Relaxed);
        self.account.note_peak();
        self.give_way()
    }

    fn give_way(&self) -> Result<()> {
        let Some(pool) = &self.account.pool else { return Ok(()) };
        if self.account.inherited + pool.load(Relaxed) > self.allowance {
            self.account.mark_crowded_out();
            bail!(Cancelled, "a task must wait for the memory that other threads hold");
        }
        Ok(())
    }
}

/// Fails with `Limit`, naming `user`, if it needs more bytes than are left.
fn require_bytes(user: &str, need: f64, left: usize) -> Result<()> {
    if need > left as f64 {
        let size = |bytes: f64, round: fn(f64) -> f64| match bytes < 1e6 {
            true => format!("{:.1} kB", round(bytes / 1e2) / 10.0),
            false => format!("{:.1} MB", round(bytes / 1e5) / 10.0),
        };
        // Rounded apart, so that a near miss never reads as a fit.
        let (need, left) = (size(need, f64::ceil), size(left as f64, f64::floor));
        bail!(
            Limit,
            "{user} needs about {need} of working memory, but the memory budget leaves {left}"
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    #[test]
    fn reservations_add_up_until_they_are_dropped() {
        let memory = Memory::<u8>::new(Arc::default(), 100);
        let first = memory.reserve("the first", 4, 10).unwrap();
        let copy = first.clone();
        assert!(memory.has_room(2, 10) && memory.reserve_cache(3, 10).unwrap().is_none());
        assert_eq!(memory.reserve("the third", 3, 10).unwrap_err().kind(), ErrorKind::Limit);
        drop((first, copy));
        assert!(memory.has_room(10, 10));
    }

    #[test]
    fn a_near_miss_shows_more_needed_than_left() {
        let message = require_bytes("a fit", 38_400_100.0, 38_400_000).unwrap_err().to_string();
        assert!(message.contains("about 38.5 MB") && message.ends_with("38.4 MB"), "{message}");
    }

    /// A task of a pool that has room for 20 times a thread's scratch.
    fn neighbour(pool: &Arc<AtomicUsize>) -> Memory<u8> {
        Memory::new(Account::default().child(Some(pool.clone())).into(), 20 * THREAD_SCRATCH)
    }

    #[test]
    fn a_neighbour_crowds_a_task_out_but_never_lowers_its_allowance() {
        let pool = Arc::default();
        let (one, other) = (neighbour(&pool), neighbour(&pool));
        let _held = one.reserve("one", 12, THREAD_SCRATCH).unwrap();
        assert!(other.has_room(20, THREAD_SCRATCH));
        assert!(other.reserve("other", 12, THREAD_SCRATCH).is_err());
        assert!(other.account.was_crowded_out() && !one.account.was_crowded_out());
    }

    #[test]
    fn neighbours_count_with_their_peaks_caches_and_scratch_until_they_end() {
        let pool = Arc::default();
        let fits = |blocks| neighbour(&pool).reserve("another", blocks, THREAD_SCRATCH).is_ok();
        let first = neighbour(&pool);
        first.announce_caches(6 * THREAD_SCRATCH).unwrap();
        drop(first.reserve("the first", 6, THREAD_SCRATCH).unwrap());
        assert!(fits(6) && !fits(7));
        drop(first);
        assert!(fits(19));
    }

    #[test]
    fn a_block_larger_than_the_scratch_counts_in_its_place() {
        let pool = Arc::default();
        let fits = |blocks| neighbour(&pool).reserve("another", blocks, THREAD_SCRATCH).is_ok();
        let first = neighbour(&pool);
        first.announce_block(THREAD_SCRATCH, 3).unwrap();
        assert!(fits(13) && !fits(14));
    }

    #[test]
    fn the_forms_of_a_problem_share_their_vectors() {
        let memory = Memory::<f64>::new(Arc::default(), 100_000_000);
        let both = [0, 1].map(|_| memory.set_aside_vectors(1_000_000, 1).unwrap());
        assert!(!memory.has_room(1_000_000, 1));
        drop(both);
        assert!(memory.has_room(1_000_000, 12) && memory.set_aside_vectors(1_000_000, 2).is_err());
    }
}
