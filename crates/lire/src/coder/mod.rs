//! Many signals on a design that is prepared once.

mod codes;
mod device;
#[cfg(feature = "gpu")]
mod gpu;

use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use lire_core::internal::{Block, Kernel, kernel_for, share_design, task_size};
use lire_core::{Context, Design, ErrorKind, Problem, Recover, Result, Scalar, bail};

pub use self::codes::Codes;
pub use self::device::Device;
use crate::Method;

/// The tasks whose answers are held apart, before they join the matrix.
const TASKS_IN_FLIGHT: usize = 512;

/// Sparse coding of any number of signals on one design.
///
/// The design is prepared at the first call, and later calls, from any thread, share that. `omp` and
/// `omp+lire` on a real dense design run in kernels on its Gram matrix, if the memory budget has room
/// for that. Each signal gets the support that [`recover`](crate::Recover::recover) would give it.
///
/// ```
/// use lire::{Coder, Design};
///
/// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
/// let coder = Coder::new(&design).sparsity(3);
/// let codes = coder.encode(&design.columns(&[7, 31])?)?;
/// assert_eq!((codes.shape(), codes.signal(1).0), ((50, 2), &[31][..]));
/// # Ok::<(), lire::Error>(())
/// ```
pub struct Coder<'a, T: Scalar = f64> {
    problem: Problem<'a, T>,
    method: Method,
    residual_bound: Option<f64>,
    device: Device,
    ready: OnceLock<Ready<T>>,
}

enum Ready<T: Scalar> {
    Cpu {
        method: Box<Method>,
        kernel: Option<Box<dyn Kernel<T>>>,
    },
    #[cfg(feature = "gpu")]
    Gpu(Box<gpu::OnGpu<T>>),
}

/// Writes a range of the signals into a buffer, one after another.
type Reader<'r, T> = &'r (dyn Fn(Range<usize>, &mut [T]) + Sync);

impl<'a, T: Scalar> Coder<'a, T> {
    /// OMP on `design`, until each signal is fitted exactly.
    pub fn new(design: &'a Design<'a, T>) -> Self {
        Self {
            problem: Problem::unmeasured(design),
            method: Method::omp(),
            residual_bound: None,
            device: Device::default(),
            ready: OnceLock::new(),
        }
    }

    /// See [`Problem::sparsity`].
    #[must_use]
    pub fn sparsity(self, most: impl Into<Option<usize>>) -> Self {
        self.constrain(|problem| problem.sparsity(most))
    }

    /// The method, with its options. The default is `omp`.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ready: OnceLock::new(), ..self }
    }

    /// See [`Method::residual_bound`].
    #[must_use]
    pub fn residual_bound(self, bound: f64) -> Self {
        Self { residual_bound: Some(bound), ready: OnceLock::new(), ..self }
    }

    /// Where to run.
    #[must_use]
    pub fn device(self, device: Device) -> Self {
        Self { device, ready: OnceLock::new(), ..self }
    }

    /// Sets anything else that a [`Problem`] can ask, for every signal. The problem that `set` is
    /// given has no measurements, and is only for its builder methods.
    ///
    /// ```
    /// let design = lire::Design::from_col_major(&[1.0_f64, 0.0, 0.0], 3, 1)?;
    /// let coder = lire::Coder::new(&design).constrain(|problem| problem.intercept(true));
    /// assert!((coder.encode(&[7.0, 5.0, 5.0])?.intercepts()[0] - 5.0).abs() < 1e-12);
    /// # Ok::<(), lire::Error>(())
    /// ```
    #[must_use]
    pub fn constrain(self, set: impl FnOnce(Problem<'a, T>) -> Problem<'a, T>) -> Self {
        Self { problem: set(self.problem), ready: OnceLock::new(), ..self }
    }

    /// Checks the settings and prepares the design now, and not at the first call. Returns whether
    /// the method has a kernel for it.
    ///
    /// # Errors
    /// If a setting is invalid, or the method cannot take this kind of problem.
    pub fn prepare(&self, context: &mut Context) -> Result<bool> {
        let spare = OnceLock::new();
        Ok(!matches!(self.ready(&spare, context)?, Ready::Cpu { kernel: None, .. }))
    }

    /// A preparation that a time limit may have cut short goes in `spare`, and is not kept.
    fn ready<'s>(
        &'s self,
        spare: &'s OnceLock<Ready<T>>,
        context: &mut Context,
    ) -> Result<&'s Ready<T>> {
        if let Some(ready) = self.ready.get() {
            return Ok(ready);
        }
        let method =
            self.residual_bound.into_iter().fold(self.method.clone(), Method::residual_bound);
        #[cfg(feature = "gpu")]
        if self.device == Device::Gpu {
            let on_gpu = gpu::OnGpu::new(&method, &self.problem, context)?;
            return Ok(self.ready.get_or_init(|| Ready::Gpu(on_gpu.into())));
        }
        // The settings that the method refuses for a silent signal, it refuses for every one.
        let silence = vec![T::ZERO; self.problem.design().rows()];
        if let Err(error) = method.recover_with(&self.problem.with_measurements(&silence), context)
            && !matches!(error.kind(), ErrorKind::Infeasible | ErrorKind::Numerical)
        {
            return Err(error);
        }
        let kernel = kernel_for(&method, &self.problem, usize::MAX, context)?;
        let place = if kernel.is_none() && context.has_time_limit() { spare } else { &self.ready };
        Ok(place.get_or_init(|| Ready::Cpu { method: method.into(), kernel }))
    }

    /// [`encode_with`](Self::encode_with) the default context.
    pub fn encode(&self, signals: &[T]) -> Result<Codes<T>> {
        self.encode_with(signals, &mut Context::new())
    }

    /// Solves each of the signals, which lie one after another (n × k, column-major). They pass
    /// through in blocks, so the memory beyond them and the answer does not grow with k.
    ///
    /// # Errors
    /// As [`prepare`](Self::prepare), or if the length is no multiple of n. Otherwise the first that a
    /// signal meets, with that signal's index in the message.
    pub fn encode_with(&self, signals: &[T], context: &mut Context) -> Result<Codes<T>> {
        let (rows, given) = (self.problem.design().rows(), signals.len());
        if !given.is_multiple_of(rows) {
            bail!(Shape, "the design has {rows} rows, but there are {given} measurements");
        }
        let read = |range: Range<usize>, out: &mut [T]| {
            out.copy_from_slice(&signals[range.start * rows..range.end * rows]);
        };
        self.encode_from(given / rows, &read, context)
    }

    /// The same for `count` signals that lie elsewhere, such as the patches of a picture. `read`
    /// writes a range of them into a buffer, one after another, and may be called from any thread.
    ///
    /// ```
    /// let design = lire::Design::from_fn(4, 4, |row, col| f64::from(row == col))?;
    /// let series = [0.0, 0.0, 0.0, 2.0, 0.0, 0.0];
    /// let windows = |range: std::ops::Range<usize>, out: &mut [f64]| {
    ///     range.zip(out.chunks_mut(4)).for_each(|(at, out)| out.copy_from_slice(&series[at..at + 4]));
    /// };
    /// let codes = lire::Coder::new(&design).encode_from(3, &windows, &mut lire::Context::new())?;
    /// assert_eq!(codes.features(), [3, 2, 1]);
    /// # Ok::<(), lire::Error>(())
    /// ```
    pub fn encode_from(
        &self,
        count: usize,
        read: Reader<'_, T>,
        context: &mut Context,
    ) -> Result<Codes<T>> {
        let spare = OnceLock::new();
        let (method, kernel) = match self.ready(&spare, context)? {
            Ready::Cpu { method, kernel } => (&**method, kernel),
            #[cfg(feature = "gpu")]
            Ready::Gpu(on_gpu) => return on_gpu.encode(&self.problem, count, read, context),
        };
        let (problem, kernel) = (&self.problem, kernel.as_deref());
        if kernel.is_none() {
            share_design(problem, count, context)?;
        }
        let (rows, cols) = (problem.design().rows(), problem.design().cols());
        let encode = |range: Range<usize>, context: &mut Context| {
            let (mut signals, mut codes) =
                (vec![T::ZERO; range.len() * rows], Codes::new(cols, range.len()));
            read(range.clone(), &mut signals);
            let block = Block { problem, method, kernel, signals: &signals, first: range.start };
            block.encode(context, &mut |column| codes.push(&column)).map(|()| codes)
        };
        if count == 1 {
            return encode(0..1, context);
        }
        let (size, context) = (task_size(count, rows, kernel.is_some()), &*context);
        let (mut codes, done) = (Codes::new(cols, count), AtomicUsize::new(0));
        if kernel.is_none() && context.has_time_limit() {
            let parts =
                context.take_turns(count, &|signal, own| encode(signal..signal + 1, own))?;
            parts.into_iter().for_each(|part| codes.append(part));
            return Ok(codes);
        }
        for start in (0..count).step_by(size * TASKS_IN_FLIGHT) {
            let tasks = (count - start).div_ceil(size).min(TASKS_IN_FLIGHT);
            let parts = context.map(None, tasks, &|task, own| {
                let range = start + task * size..count.min(start + (task + 1) * size);
                let part = encode(range.clone(), own)?;
                let done = done.fetch_add(range.len(), Ordering::Relaxed) + range.len();
                context.report_progress("signals", done, count);
                Ok(part)
            })?;
            parts.into_iter().for_each(|part| codes.append(part));
        }
        Ok(codes)
    }
}

impl<T: Scalar> fmt::Debug for Coder<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Coder")
            .field("problem", &self.problem)
            .field("method", &self.method)
            .field("residual_bound", &self.residual_bound)
            .field("device", &self.device)
            .finish_non_exhaustive()
    }
}
