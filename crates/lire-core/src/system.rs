//! How much more memory the system will let this process have. Only Linux says.

use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Taken to be available where the system does not say.
const FALLBACK: u64 = 16 << 30;
/// A reading serves this long, since it takes longer than a small problem does.
const FRESH_FOR: Duration = Duration::from_millis(20);

/// Gives a file's text.
type Files<'f> = &'f dyn Fn(&Path) -> Option<String>;

/// Where a version of cgroups keeps a group's limit, and what its processes hold.
struct Hierarchy {
    /// Its name in `/proc/self/cgroup`.
    controller: &'static str,
    root: &'static str,
    limit: &'static str,
    /// The line of `memory.stat` that leaves out cached files, which the system can take back.
    held: &'static str,
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy { controller: "", root: "/sys/fs/cgroup", limit: "memory.max", held: "anon " },
    Hierarchy {
        controller: "memory",
        root: "/sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        held: "total_rss ",
    },
];

/// The bytes that are left under each kind of bound, if there is one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct FreeMemory {
    /// The least of all, the machine's own memory included.
    pub(crate) least: Option<u64>,
    /// The least under `ulimit` and the cgroups, beyond which the process would be ended.
    pub(crate) enforced: Option<u64>,
    pub(crate) address_space: Option<u64>,
}

/// The memory that this process can still expect to get, in bytes.
pub fn available_memory() -> u64 {
    FreeMemory::now().least.unwrap_or(FALLBACK)
}

impl FreeMemory {
    pub(crate) fn now() -> Self {
        static LAST: Mutex<Option<(Instant, FreeMemory)>> = Mutex::new(None);
        // Never waits, since a fork may have left the lock held.
        let last = LAST.try_lock().ok().and_then(|last| *last);
        if let Some((_, free)) = last.filter(|(time, _)| time.elapsed() < FRESH_FOR) {
            return free;
        }
        let free = Self::read(&|path| std::fs::read_to_string(path).ok());
        if let Ok(mut last) = LAST.try_lock() {
            *last = Some((Instant::now(), free));
        }
        free
    }

    fn read(files: Files<'_>) -> Self {
        let text = |path: &str| files(Path::new(path)).unwrap_or_default();
        let (status, limits) = (text("/proc/self/status"), text("/proc/self/limits"));
        let less = |bound: Option<u64>, used: &str| {
            Some(bound?.saturating_sub(number_after(&status, used).unwrap_or(0) << 10))
        };
        let machine = number_after(&text("/proc/meminfo"), "MemTotal:").map(|total| total << 10);
        let address_space = less(number_after(&limits, "Max address space"), "VmSize:");
        let data = less(number_after(&limits, "Max data size"), "VmData:");
        let groups = text("/proc/self/cgroup");
        let cgroups = HIERARCHIES.iter().filter_map(|hierarchy| hierarchy.free(&groups, files));
        let enforced = cgroups.chain(address_space).chain(data).min();
        let least = enforced.into_iter().chain(less(machine, "RssAnon:")).min();
        Self { least, enforced, address_space }
    }
}

impl Hierarchy {
    /// The least that the process's group or any above it has left. A container may show only the top.
    fn free(&self, groups: &str, files: Files<'_>) -> Option<u64> {
        let own = groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == self.controller).then_some(group)
        });
        let left = |group: &Path| {
            let number = |file, key| {
                number_after(&files(&Path::new(self.root).join(group).join(file))?, key)
            };
            Some(
                number(self.limit, "")?
                    .saturating_sub(number("memory.stat", self.held).unwrap_or(0)),
            )
        };
        Path::new(own.unwrap_or("").trim_start_matches('/')).ancestors().filter_map(left).min()
    }
}

/// `None` also for a word such as `max` or `unlimited`.
fn number_after(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(files: &[(&str, &str)]) -> FreeMemory {
        FreeMemory::read(&|path| {
            files.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.to_owned())
        })
    }

    #[test]
    fn the_tightest_group_above_the_process_counts() {
        let systemd = read(&[
            ("/proc/meminfo", "MemTotal:  100 kB\n"),
            ("/proc/self/cgroup", "0::/user.slice/job.scope/step\n"),
            ("/sys/fs/cgroup/user.slice/job.scope/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/user.slice/job.scope/memory.max", "5000\n"),
            ("/sys/fs/cgroup/user.slice/memory.max", "9000\n"),
            ("/sys/fs/cgroup/user.slice/memory.stat", "anon_thp 1\nanon 6000\nfile 2000\n"),
            ("/sys/fs/cgroup/other.slice/memory.max", "10\n"),
        ]);
        assert_eq!((systemd.least, systemd.enforced), (Some(3000), Some(3000)));
        let slurm = read(&[
            ("/proc/self/cgroup", "5:cpu,cpuacct:/a\n4:blkio,memory:/slurm/job:7/step\n0::/\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/sys/fs/cgroup/memory/slurm/job:7/memory.limit_in_bytes", "4000\n"),
            ("/sys/fs/cgroup/memory/slurm/job:7/memory.stat", "rss 0\ntotal_rss 500\n"),
        ]);
        assert_eq!(slurm.least, Some(3500));
        let container = read(&[
            ("/proc/self/cgroup", "0::/docker/1f\n"),
            ("/sys/fs/cgroup/memory.max", "70\n"),
        ]);
        assert_eq!(container.least, Some(70));
    }

    #[test]
    fn a_ulimit_leaves_what_the_process_has_not_mapped() {
        let free = read(&[
            ("/proc/meminfo", "MemTotal:  3 kB\n"),
            ("/proc/self/status", "VmSize:\t 4 kB\nRssAnon:\t 1 kB\nVmData:\t 2 kB\n"),
            (
                "/proc/self/limits",
                "Max data size  unlimited  unlimited\nMax address space  9096  9999",
            ),
        ]);
        let expected =
            FreeMemory { least: Some(2048), enforced: Some(5000), address_space: Some(5000) };
        assert_eq!((free, read(&[])), (expected, FreeMemory::default()));
    }
}
