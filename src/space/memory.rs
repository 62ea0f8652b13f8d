//! How much memory the process can still get. Only Linux tells, so elsewhere nothing is known.
//!
//! An estimate of a state space misses what elimination and long fractions take. So all long work also looks at the
//! process itself from time to time, and ends with an error before a limit of the system would end it without one.

use std::cell::Cell;
use std::fs::read_to_string;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use crate::{Error, Result};

/// The units of work between two looks.
const INTERVAL: usize = 100_000;
/// The process must be able to grow by its own size divided by this, since its tables grow in leaps.
const HEADROOM: usize = 3;
/// A limit that is larger stands for none.
const NO_LIMIT: usize = usize::MAX >> 2;

/// The limits on the address space and on the data, each with the line of `/proc/self/status` that counts against it.
static PROCESS_LIMITS: LazyLock<Vec<(usize, &str)>> = LazyLock::new(|| {
    let limits = read_to_string("/proc/self/limits").unwrap_or_default();
    let both = [("Max address space", "VmSize:"), ("Max data size", "VmData:")];
    both.into_iter().filter_map(|(limit, usage)| Some((entry(&limits, limit)?, usage))).collect()
});

static GROUP_LIMITS: LazyLock<Vec<GroupLimit>> = LazyLock::new(|| {
    group_limits(&read_to_string("/proc/self/cgroup").unwrap_or_default(), Path::new("/sys/fs/cgroup"))
});

/// The limit of a control group, as containers and batch systems set it.
struct GroupLimit {
    bytes: usize,
    statistics: PathBuf,
    /// The line of the statistics that counts the memory which the kernel cannot take back.
    usage: &'static str,
}

impl GroupLimit {
    fn room(&self) -> usize {
        let used = read_to_string(&self.statistics).ok().and_then(|text| entry(&text, self.usage));
        self.bytes.saturating_sub(used.unwrap_or(0))
    }
}

/// The limits of the groups that `membership` lists and of those above them, in either version of the file system.
fn group_limits(membership: &str, root: &Path) -> Vec<GroupLimit> {
    let mut limits = Vec::new();
    for (controllers, group) in membership.lines().filter_map(|line| line.split_once(':')?.1.split_once(":/")) {
        let (top, file, usage) = match controllers {
            "" => (root.into(), "memory.max", "anon "),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes", "total_rss ")
            }
            _ => continue,
        };
        for folder in Path::new(group).ancestors().map(|part| top.join(part)) {
            let bytes = read_to_string(folder.join(file)).ok().and_then(|text| entry(&text, ""));
            limits.extend(bytes.map(|bytes| GroupLimit { bytes, statistics: folder.join("memory.stat"), usage }));
        }
    }
    limits
}

/// The bytes on the first line that starts with `key`.
fn entry(text: &str, key: &str) -> Option<usize> {
    let mut words = text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace();
    let number: usize = words.next()?.parse().ok()?;
    number.checked_mul(if words.next() == Some("kB") { 1 << 10 } else { 1 }).filter(|bytes| *bytes < NO_LIMIT)
}

/// The bytes that the process has, and those that its limits still allow. `None` if it has no limit.
fn size_and_room() -> Option<(usize, usize)> {
    if PROCESS_LIMITS.is_empty() && GROUP_LIMITS.is_empty() {
        return None;
    }
    let status = read_to_string("/proc/self/status").ok()?;
    let own = PROCESS_LIMITS.iter().map(|(limit, usage)| limit.saturating_sub(entry(&status, usage).unwrap_or(0)));
    Some((entry(&status, "RssAnon:")?, own.chain(GROUP_LIMITS.iter().map(GroupLimit::room)).min()?))
}

/// The bytes that a state space can still get, if the system tells: what the machine has free, and at most three
/// quarters of what the limits of the process and of its control group leave.
pub fn free_memory() -> Option<usize> {
    let machine = read_to_string("/proc/meminfo").ok().and_then(|text| entry(&text, "MemAvailable:"));
    machine.into_iter().chain(size_and_room().map(|(_, room)| room - room / (1 + HEADROOM))).min()
}

/// Fails if the process is close to a limit. `reading` is that of the thread's meter.
#[inline]
pub fn require_room(reading: u64) -> Result<()> {
    thread_local!(static LAST_LOOK: Cell<u64> = const { Cell::new(0) });
    if reading.abs_diff(LAST_LOOK.get()) < INTERVAL as u64 {
        return Ok(());
    }
    LAST_LOOK.set(reading);
    match size_and_room() {
        Some((size, room)) if room < size / HEADROOM => {
            Err(out_of_memory(size, "that is all that the limits of this process allow"))
        }
        _ => Ok(()),
    }
}

pub fn out_of_memory(bytes: usize, reason: &str) -> Error {
    let message = format!("the model needs more than {} MB of memory: {reason}", bytes >> 20);
    Error::new(message).help("choose smaller constants, or allow more memory").about_size()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_group_above_the_process_may_have_a_limit() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("job/memory.max", "4000\n"),
            ("job/memory.stat", "anon_thp 7\nanon 1000\nfile 2900\n"),
            ("job/step/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/box/memory.limit_in_bytes", "500\n"),
            ("memory/box/memory.stat", "total_rss_huge 9\ntotal_rss 100\n"),
        ] {
            std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(file), text).unwrap();
        }
        let rooms = |membership| Vec::from_iter(group_limits(membership, root.path()).iter().map(GroupLimit::room));
        assert_eq!(rooms("0::/job/step\n"), [3000]);
        assert_eq!(rooms("5:cpu,cpuacct:/job\n4:memory:/box\n0::/\n"), [400]);
    }
}
