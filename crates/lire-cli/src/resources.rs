//! Threads, time and memory, from the options to a context.

use std::sync::LazyLock;

use lire::{Context, Result};
use lire_core::bail;
use lire_io::Bytes;

use crate::args::Resources;
use crate::{console, signals};

/// Read before any file is, so that what the command then holds is not counted twice.
static AVAILABLE: LazyLock<u64> = LazyLock::new(lire_io::available_memory);

impl Resources {
    /// The most that the command may hold, its files included.
    pub fn memory(&self) -> u64 {
        // Elsewhere the available memory is only a guess, which `--memory` overrules.
        self.memory.map_or(*AVAILABLE, |given| {
            if cfg!(target_os = "linux") { given.min(*AVAILABLE) } else { given }
        })
    }

    /// A context for a job whose arrays take `used` bytes. Its clock starts now.
    pub fn context(&self, used: u64) -> Result<Context> {
        require_memory(used, self.memory())?;
        let context = Context::new().threads(self.threads.unwrap_or(0));
        let context = context.on_progress(console::progress()).stop_flag(signals::stop_flag());
        // Without `--memory`, the library's default already leaves out what the process holds.
        let spare = self.memory.map(|given| usize::try_from(given - used).unwrap_or(usize::MAX));
        let context = spare.into_iter().fold(context, Context::memory_budget);
        Ok(self.time_limit.into_iter().fold(context, Context::time_limit))
    }
}

pub fn require_memory(needed: u64, memory: u64) -> Result<()> {
    if needed > memory {
        let (needed, memory) = (Bytes(needed), Bytes(memory));
        bail!(
            Limit,
            "the job needs at least {needed} of memory, and the limit is {memory} (--memory sets it)"
        );
    }
    Ok(())
}
