//! How much memory there is, and how to print an amount of it.

use std::fmt;

/// The memory that this process can still expect to get, in bytes.
///
/// On Linux it is the least of what the machine, `ulimit`, and the process's cgroup and those above it
/// leave. Elsewhere it is 16 GiB.
pub fn available_memory() -> u64 {
    lire_core::internal::available_memory()
}

/// A number of bytes that displays as people write it, such as `1.5 GB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = self.0 as f64;
        let units = [(1e15, "PB"), (1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
        match units.into_iter().find(|&(unit, _)| size >= unit) {
            Some((unit, name)) => write!(f, "{:.1} {name}", size / unit),
            None => write!(f, "{size} bytes"),
        }
    }
}
