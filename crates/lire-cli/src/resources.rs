//! Threads, time and memory, from the options to a context.

use lire::{Context, Result};
use lire_core::bail;
use lire_io::Bytes;

use crate::args::Resources;
use crate::console;

/// With this much to spare, the library's own default budget is the tighter bound.
const PLENTY: u64 = 4 << 30;

impl Resources {
    pub fn memory(&self) -> u64 {
        self.memory.unwrap_or_else(lire_io::available_memory)
    }

    /// A context for a job whose arrays take `used` bytes. Its clock starts now.
    pub fn context(&self, used: u64) -> Result<Context> {
        let memory = self.memory();
        require_memory(used, memory)?;
        let mut context =
            Context::new().threads(self.threads.unwrap_or(0)).on_progress(console::progress());
        let spare = memory - used;
        if self.memory.is_some() {
            context = context.memory_budget(usize::try_from(spare).unwrap_or(usize::MAX));
        } else if spare < PLENTY.max(4 * used) {
            // The system's limit also has to cover stacks, code and the allocator's slack.
            context = context.memory_budget(usize::try_from(spare / 2).unwrap_or(usize::MAX));
        }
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
