//! Judging several visits at once, and keeping the paper's order.
//!
//! A visit only reads the support, and few end in a swap. So the threads judge the coming ones side by
//! side, and whatever follows the first that would change something is thrown away.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use lire_core::{Context, Result};

/// What a visit would do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decision {
    Stays,
    Enters(usize),
    /// Single precision cannot tell.
    Unsure,
    OutOfTime,
}

impl Decision {
    pub(super) fn of(winner: usize, incumbent: usize) -> Self {
        if winner == incumbent { Self::Stays } else { Self::Enters(winner) }
    }
}

pub(super) struct Verdict {
    pub(super) decision: Decision,
    /// Whether the certificate held, if it was tried.
    pub(super) proved: Option<bool>,
}

/// The verdicts of `count` visits, up to the first in which the incumbent does not stay. `work` is a
/// visit's multiply-adds.
pub(super) fn until_change(
    count: usize,
    work: usize,
    context: &Context,
    judge: &(dyn Fn(usize) -> Result<Verdict> + Sync),
) -> Result<Vec<Verdict>> {
    let verdicts: Vec<OnceLock<Result<Verdict>>> = (0..count).map(|_| OnceLock::new()).collect();
    let (next, end) = (AtomicUsize::new(0), AtomicUsize::new(count));
    // A task takes the earliest visit that is left, whichever chunk it was given.
    context.chunks(&mut vec![(); count], 1, count.saturating_mul(work), &|_, _| {
        let at = next.fetch_add(1, Relaxed);
        if at < end.load(Relaxed) {
            let verdict = context.out_of_time().and_then(|late| match late {
                true => Ok(Verdict { decision: Decision::OutOfTime, proved: None }),
                false => judge(at),
            });
            if !matches!(verdict, Ok(Verdict { decision: Decision::Stays, .. })) {
                end.fetch_min(at + 1, Relaxed);
            }
            verdicts[at].get_or_init(|| verdict);
        }
    });
    verdicts.into_iter().take(end.into_inner()).filter_map(OnceLock::into_inner).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_verdicts_end_at_the_first_change_on_any_threads() {
        let judge = |at: usize| {
            let decision = if at % 9 == 7 { Decision::Enters(at) } else { Decision::Stays };
            Ok(Verdict { decision, proved: None })
        };
        for (threads, count, expected) in [(1, 40, 8), (4, 40, 8), (4, 5, 5)] {
            let found = until_change(count, usize::MAX, &Context::new().threads(threads), &judge);
            let decisions: Vec<_> = found.unwrap().iter().map(|one| one.decision).collect();
            assert_eq!(
                decisions,
                Vec::from_iter((0..expected).map(|at| judge(at).unwrap().decision))
            );
        }
    }
}
