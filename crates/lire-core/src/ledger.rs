//! The running total of a call's working memory.
//!
//! Each task has an account. What a task may hold, its allowance, depends on the budget and on its
//! own reservations alone, so the threads never change which algorithm it picks. Tasks that run side
//! by side also share a pool. One that finds the pool full is crowded out: it gives up, and runs
//! again later with fewer beside it.

use std::marker::PhantomData;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crate::{Result, bail};

/// The bytes that one task holds.
#[derive(Debug, Default)]
pub(crate) struct Account {
    /// What the task that started this one held at the time.
    inherited: usize,
    held: AtomicUsize,
    /// What this task and those beside it hold together.
    pool: Option<Arc<AtomicUsize>>,
    crowded_out: AtomicBool,
}

impl Account {
    /// The account of a task that this one starts.
    pub(crate) fn child(&self, pool: Option<Arc<AtomicUsize>>) -> Self {
        // A task inside a task still competes with its parent's neighbours.
        let pool = pool.or_else(|| self.pool.clone());
        Self { inherited: self.total(), pool, ..Self::default() }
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

    fn counters(&self) -> impl Iterator<Item = &AtomicUsize> {
        [&self.held].into_iter().chain(self.pool.as_deref())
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
        self.account.counters().for_each(|counter| _ = counter.fetch_add(bytes, Relaxed));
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
        self.account.counters().for_each(|counter| _ = counter.fetch_sub(self.bytes, Relaxed));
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
        let need = Self::bytes(rows, cols);
        if need <= held.bytes {
            return Ok(());
        }
        require_bytes(user, need as f64, self.left() + held.bytes)?;
        held.charge(need - held.bytes);
        let pooled = self.account.pool.as_ref().map_or(0, |pool| pool.load(Relaxed));
        if self.account.inherited + pooled > self.allowance {
            self.account.mark_crowded_out();
            bail!(Cancelled, "{user} must wait for the memory that other threads hold");
        }
        Ok(())
    }
}

/// Fails with `Limit`, naming `user`, if it needs more bytes than are left.
pub(crate) fn require_bytes(user: &str, need: f64, left: usize) -> Result<()> {
    if need > left as f64 {
        let size = |bytes: f64| match bytes < 1e6 {
            true => format!("{:.1} kB", bytes / 1e3),
            false => format!("{:.1} MB", bytes / 1e6),
        };
        let (need, left) = (size(need), size(left as f64));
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
    fn a_neighbour_crowds_a_task_out_but_never_lowers_its_allowance() {
        let (parent, pool) = (Account::default(), Arc::<AtomicUsize>::default());
        let [one, other] =
            [0, 1].map(|_| Memory::<u8>::new(parent.child(Some(pool.clone())).into(), 100));
        let _held = one.reserve("one", 6, 10).unwrap();
        assert!(other.has_room(10, 10) && other.reserve("other", 6, 10).is_err());
        assert!(other.account.was_crowded_out() && !one.account.was_crowded_out());
    }
}
