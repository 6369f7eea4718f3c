//! The memory that reading may take, checked before it is taken.

use std::fmt;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lire_core::{Error, ErrorKind, Result, bail};

use crate::memory::Bytes;

/// The most bytes that one file may take in memory.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget(pub u64);

impl Budget {
    /// Refuses `count` items of `size` bytes if they would not fit.
    pub fn admit(self, count: usize, size: usize) -> Result<()> {
        let needed = (count as u64).saturating_mul(size as u64);
        if needed > self.0 {
            bail!(
                Limit,
                "reading it needs at least {} of memory, and the limit is {} (--memory sets it)",
                Bytes(needed),
                Bytes(self.0)
            );
        }
        Ok(())
    }

    /// An empty vector with room for `count` items.
    pub fn vec<T>(self, count: usize) -> Result<Vec<T>> {
        let mut items = Vec::new();
        self.grow(&mut items, count)?;
        Ok(items)
    }

    /// Makes room for `more` items. It grows by quarters, as doubling would strand half the budget.
    #[inline]
    pub fn grow<T>(self, items: &mut Vec<T>, more: usize) -> Result<()> {
        if items.capacity() - items.len() >= more {
            return Ok(());
        }
        let count = items.len().saturating_add(more);
        self.admit(count, size_of::<T>())?;
        items.try_reserve_exact(more.max(items.len() / 4)).map_err(|_| {
            let needed = Bytes((count * size_of::<T>()) as u64);
            Error::new(ErrorKind::Limit, format!("the system cannot give the {needed} it needs"))
        })
    }

    /// The most that a compressed text of `length` bytes may expand to.
    pub fn expansion(self, length: u64) -> u64 {
        // Real tables and sheets shrink 3 to 30 times. Below `SMALL`, no ratio matters.
        const MAX_RATIO: u64 = 200;
        const SMALL: u64 = 32 << 20;
        length.saturating_mul(MAX_RATIO).max(SMALL).min(self.0 / 4)
    }

    /// All of a stream that cannot seek. Half the budget is left for the numbers in it.
    pub fn slurp(self, mut input: impl Read) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        loop {
            let step = bytes.len().clamp(1 << 12, 1 << 20);
            self.admit(bytes.len(), 2)?;
            Self(u64::MAX).grow(&mut bytes, step)?;
            if input.by_ref().take(step as u64).read_to_end(&mut bytes).map_err(unreadable)? == 0 {
                return Ok(bytes);
            }
        }
    }
}

/// Tells a damaged file from a failure of the system.
pub(crate) fn unreadable(error: std::io::Error) -> Error {
    if error.raw_os_error().is_some() {
        Error::new(ErrorKind::Io, format!("cannot read it: {error}")).with_source(error)
    } else if error.kind() == std::io::ErrorKind::UnexpectedEof {
        Error::new(ErrorKind::Format, "the file ends too early: it is cut short or damaged")
    } else {
        damaged(error)
    }
}

/// What another library found wrong with a file, which may quote the file.
pub(crate) fn damaged(cause: impl fmt::Display) -> Error {
    let cause = crate::escape::quoted(&cause.to_string());
    Error::new(ErrorKind::Format, format!("the file is damaged: {cause}"))
}

/// Calls a library that does not promise to survive a damaged file.
pub(crate) fn guarded<T>(call: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|_| Err(damaged("its parts do not agree")))
}
