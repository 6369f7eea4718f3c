//! When a call must stop: its time limit, the overtime after that, and the caller's flags.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::{Result, bail};

/// A method that has no answer at the limit may go on this long for a cheap one, or for a share of the
/// limit if that is longer, but never for longer than the limit itself.
const OVERTIME: Duration = Duration::from_millis(250);
const LIMIT_PER_OVERTIME: u32 = 10;

#[derive(Clone, Copy, Debug)]
struct Limit {
    /// The end of the call, or of one signal's turn in it.
    deadline: Instant,
    /// In a batch, work that serves every signal may go on until this, whosever turn it is.
    shared_until: Instant,
    /// The end of the call's time limit.
    end: Instant,
    overtime: Duration,
}

/// A flag that brings the time limit forward, to when it is first seen to be set.
#[derive(Debug)]
struct StopFlag {
    flag: Arc<AtomicBool>,
    seen: OnceLock<Instant>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Clock {
    limit: Option<Limit>,
    cancelled: Option<Arc<AtomicBool>>,
    stop: Option<Arc<StopFlag>>,
    /// How long work goes on after the stop flag.
    grace: Duration,
    /// Tells the time, in place of the system.
    source: Option<fn() -> Instant>,
}

impl Clock {
    pub(super) fn set_limit(&mut self, length: Duration) {
        let overtime = OVERTIME.max(length / LIMIT_PER_OVERTIME).min(length);
        // A limit whose overtime has no date is never reached.
        let end =
            self.now().checked_add(length).filter(|end| end.checked_add(2 * overtime).is_some());
        self.limit = end.map(|end| Limit { deadline: end, shared_until: end, end, overtime });
    }

    pub(super) fn set_cancel_flag(&mut self, flag: Arc<AtomicBool>) {
        self.cancelled = Some(flag);
    }

    pub(super) fn set_stop_flag(&mut self, flag: Arc<AtomicBool>) {
        self.stop = Some(StopFlag { flag, seen: OnceLock::new() }.into());
    }

    pub(super) fn set_source(&mut self, source: fn() -> Instant) {
        self.source = Some(source);
    }

    pub(super) fn now(&self) -> Instant {
        self.source.map_or_else(Instant::now, |now| now())
    }

    /// The time to the deadline, if there is one.
    pub(super) fn left(&self) -> Option<Duration> {
        self.limit.map(|limit| limit.deadline.saturating_duration_since(self.now()))
    }

    /// Whether the deadline has passed. Fails once the call is cancelled.
    pub(crate) fn is_late(&self) -> Result<bool> {
        self.has_passed(|limit| limit.deadline)
    }

    /// Whether the whole call's time and overtime have passed.
    pub(super) fn is_closed(&self) -> Result<bool> {
        self.has_passed(|limit| limit.end + limit.overtime)
    }

    fn has_passed(&self, date: fn(Limit) -> Instant) -> Result<bool> {
        if self.cancelled.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            bail!(Cancelled, "cancelled");
        }
        let stop = self.stop.as_ref().filter(|stop| stop.flag.load(Ordering::Relaxed));
        let stopped = stop.map(|stop| *stop.seen.get_or_init(|| self.now()) + self.grace);
        Ok(self.limit.map(date).into_iter().chain(stopped).any(|date| self.now() >= date))
    }

    /// The clock of a cheap answer. Overtime counts from now if a long step has passed the deadline,
    /// but however often it is taken, the call has no more than twice its length.
    pub(super) fn with_overtime(&self) -> Self {
        let extended = |limit: Limit| Limit {
            deadline: (limit.deadline.max(self.now()) + limit.overtime)
                .min(limit.end + 2 * limit.overtime),
            ..limit
        };
        Self { limit: self.limit.map(extended), grace: OVERTIME, ..self.clone() }
    }

    /// The clock of one signal's turn, which begins now.
    pub(super) fn turn(&self, length: Duration, shared_until: Instant) -> Self {
        let shortened = |limit: Limit| Limit {
            deadline: limit.deadline.min(self.now() + length),
            shared_until,
            ..limit
        };
        Self { limit: self.limit.map(shortened), ..self.clone() }
    }

    /// The clock of work that serves every signal of a batch.
    pub(super) fn for_shared_work(&self) -> Self {
        let extended =
            |limit: Limit| Limit { deadline: limit.deadline.max(limit.shared_until), ..limit };
        Self { limit: self.limit.map(extended), ..self.clone() }
    }
}
