//! A count of the multiply-adds that this thread's kernels have done, by which tests keep time.

#[cfg(feature = "meter")]
thread_local! {
    static WORK: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

/// Adds the product of `factors` to the count. Without the feature `meter` it does nothing.
#[inline(always)]
pub fn add<const N: usize>(factors: [usize; N]) {
    #[cfg(feature = "meter")]
    WORK.set(WORK.get() + factors.iter().map(|&factor| factor as u64).product::<u64>());
    #[cfg(not(feature = "meter"))]
    let _ = factors;
}

/// The count so far.
#[cfg(feature = "meter")]
pub fn total() -> u64 {
    WORK.get()
}
