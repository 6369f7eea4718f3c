//! How much memory there is, and how to print an amount of it.

use std::fmt;

/// The budget where the system does not say how much memory it has.
const FALLBACK: u64 = 16 << 30;

/// The memory that this process can expect to get, in bytes.
///
/// On Linux it is the least of the machine's memory, the container's limit and `ulimit`.
/// Elsewhere it is 16 GiB.
pub fn available_memory() -> u64 {
    let number_after = |path: &str, key: &str| -> Option<u64> {
        let text = std::fs::read_to_string(path).ok()?;
        text.lines()
            .find_map(|line| line.strip_prefix(key))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    [
        number_after("/proc/meminfo", "MemTotal:").map(|kibibytes| kibibytes << 10),
        number_after("/proc/self/limits", "Max address space"),
        number_after("/proc/self/limits", "Max data size"),
        number_after("/sys/fs/cgroup/memory.max", ""),
        number_after("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
    ]
    .into_iter()
    .flatten()
    .min()
    .unwrap_or(FALLBACK)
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
