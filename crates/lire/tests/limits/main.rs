//! Time limits and memory budgets, for every method.

mod cases;
mod memory;
mod time;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Keeps the other tests waiting, since the count of memory is the whole process's.
fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}
