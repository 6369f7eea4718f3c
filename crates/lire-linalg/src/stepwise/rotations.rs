//! A product of many plane rotations of neighbouring columns.
//!
//! One sweep of them at a time would stream the whole matrix for little arithmetic. So sweeps are
//! queued, and each strip of rows takes them all while it is in the cache.

use pulp::Arch;

use super::Stop;
use crate::{meter, vectorized};

/// The rows of a strip, whose part of one column stays in registers.
const STRIP: usize = 32;
/// The sweeps that are queued, and the columns that each advances by in its turn. Together they span
/// a part of a strip that fits the first cache.
const QUEUED: usize = 32;
const WINDOW: usize = 64;

/// A cosine and a sine.
pub(super) type Rotation = (f64, f64);

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Segment([f64; STRIP]);

/// An orthogonal matrix that begins as the identity.
pub(super) struct Rotations {
    size: usize,
    /// Each strip's part of every column.
    segments: Vec<Segment>,
    /// Each sweep's first column, and its rotations.
    queue: Vec<(usize, Vec<Rotation>)>,
}

impl Rotations {
    pub(super) fn identity(size: usize) -> Self {
        let mut segments = vec![Segment([0.0; STRIP]); size.div_ceil(STRIP) * size];
        (0..size).for_each(|at| segments[at / STRIP * size + at].0[at % STRIP] = 1.0);
        Self { size, segments, queue: Vec::new() }
    }

    /// Rotates columns `first` and `first + 1`, then the next pair, and so on.
    pub(super) fn sweep(&mut self, first: usize, by: Vec<Rotation>, stop: Stop<'_>) -> Option<()> {
        self.queue.push((first, by));
        if self.queue.len() == QUEUED { self.flush(stop) } else { Some(()) }
    }

    /// Applies the queued sweeps, which [`at`](Self::at) does not see before.
    pub(super) fn flush(&mut self, stop: Stop<'_>) -> Option<()> {
        let (queue, arch) = (&std::mem::take(&mut self.queue), Arch::new());
        for strip in self.segments.chunks_mut(self.size.max(1)) {
            (!stop()).then_some(())?;
            meter::add([4 * STRIP, queue.iter().map(|sweep| sweep.1.len()).sum()]);
            match arch {
                Arch::Scalar => apply::<false>(strip, queue),
                _ => vectorized(
                    #[inline(always)]
                    move || apply::<true>(strip, queue),
                ),
            }
        }
        Some(())
    }

    pub(super) fn at(&self, row: usize, col: usize) -> f64 {
        self.segments[row / STRIP * self.size + col].0[row % STRIP]
    }
}

/// Each sweep trails the one before it by a column, so it only meets columns that that has left.
#[inline(always)]
fn apply<const FUSED: bool>(strip: &mut [Segment], queue: &[(usize, Vec<Rotation>)]) {
    for window in (0..strip.len() + queue.len()).step_by(WINDOW) {
        for (lag, (first, rotations)) in queue.iter().enumerate() {
            let start = window.saturating_sub(lag).max(*first);
            let end = (window + WINDOW).saturating_sub(lag).min(first + rotations.len());
            if start >= end {
                continue;
            }
            let mut carried = strip[start].0;
            for (col, &(cos, sin)) in (start..end).zip(&rotations[start - first..]) {
                let (next, mut done) = (strip[col + 1].0, [0.0; STRIP]);
                for row in 0..STRIP {
                    done[row] = multiply_add::<FUSED>(cos, carried[row], sin * next[row]);
                    carried[row] = multiply_add::<FUSED>(-sin, carried[row], cos * next[row]);
                }
                strip[col].0 = done;
            }
            strip[end].0 = carried;
        }
    }
}

/// Where the processor has no fused instruction, `mul_add` is a slow call.
#[inline(always)]
fn multiply_add<const FUSED: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FUSED { a.mul_add(b, c) } else { a * b + c }
}
