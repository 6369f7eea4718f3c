//! The two things that a method can do.

use std::sync::Arc;

use crate::batch::{each_answer, recover_each};
use crate::kernel::Kernel;
use crate::outline::Baseline;
use crate::prepared::Prepared;
use crate::{Context, Problem, Recovery, Result, Scalar};

/// A method that finds a support from nothing.
///
/// ```
/// use lire_core::{Context, Design, Problem, Recover, Recovery, Result};
///
/// /// Takes the one column that correlates best.
/// struct BestColumn;
///
/// impl Recover for BestColumn {
///     fn recover_with(&self, problem: &Problem<'_>, _: &mut Context) -> Result<Recovery> {
///         let scores = problem.design().adjoint(problem.measurements())?;
///         let best = (0..scores.len()).max_by(|&a, &b| scores[a].abs().total_cmp(&scores[b].abs()));
///         problem.refit(best.as_slice())
///     }
/// }
///
/// let design = Design::from_col_major(&[1.0, 0.0, 0.0, 1.0], 2, 2)?;
/// let found = BestColumn.recover(&Problem::new(&design, &[0.0, 3.0])?)?;
/// assert_eq!(found.support().as_slice(), [1]);
/// # Ok::<(), lire_core::Error>(())
/// ```
pub trait Recover<T: Scalar = f64>: Send + Sync {
    /// Solves `problem` with the given resources. Several signals share one support.
    ///
    /// # Errors
    /// If the problem's or the method's settings are invalid, the method cannot take this kind of
    /// problem, an operator fails, or the call is cancelled. An exhausted budget is a status.
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>>;

    /// [`recover_with`](Self::recover_with) the default context.
    fn recover(&self, problem: &Problem<'_, T>) -> Result<Recovery<T>> {
        self.recover_with(problem, &mut Context::new())
    }

    /// Solves each of the problem's signals on its own, in parallel. The design is prepared once,
    /// and its Gram matrix is shared when that pays and fits.
    ///
    /// # Errors
    /// The first that a signal meets, with that signal's index in the message.
    fn recover_each_with(
        &self,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Vec<Recovery<T>>> {
        recover_each(&self, problem, context)
    }

    /// [`recover_each_with`](Self::recover_each_with) the default context.
    fn recover_each(&self, problem: &Problem<'_, T>) -> Result<Vec<Recovery<T>>> {
        self.recover_each_with(problem, &mut Context::new())
    }

    /// The method as one that a corrector can follow signal by signal, if it is such a one.
    #[doc(hidden)]
    fn as_baseline(&self) -> Option<&dyn Baseline<T>> {
        None
    }

    /// The method's fast form for many signals on this design, if it has one.
    #[doc(hidden)]
    fn kernel(&self, _: &Prepared<'_, T>, _: &Context) -> Result<Option<Box<dyn Kernel<T>>>> {
        Ok(None)
    }
}

/// A method that improves a support from anywhere.
pub trait Correct<T: Scalar = f64>: Send + Sync {
    /// Improves `start`, whose indices may come in any order. If the problem has no sparsity, the
    /// size of `start`, with the kept features, stands in.
    ///
    /// # Errors
    /// As [`Recover::recover_with`], or if `start` has an index that is repeated or out of range,
    /// or more features than the sparsity.
    fn correct_with(
        &self,
        problem: &Problem<'_, T>,
        start: &[usize],
        context: &mut Context,
    ) -> Result<Recovery<T>>;

    /// [`correct_with`](Self::correct_with) the default context.
    fn correct(&self, problem: &Problem<'_, T>, start: &[usize]) -> Result<Recovery<T>> {
        self.correct_with(problem, start, &mut Context::new())
    }

    /// Improves the same start for each of the problem's signals on its own, in parallel.
    fn correct_each_with(
        &self,
        problem: &Problem<'_, T>,
        start: &[usize],
        context: &mut Context,
    ) -> Result<Vec<Recovery<T>>> {
        each_answer(problem, start, context, &|_, single, context| {
            self.correct_with(single, start, context)
        })
    }

    /// The same as [`Recover::kernel`], for OMP to this residual bound and then this corrector.
    #[doc(hidden)]
    fn kernel_after_omp(
        &self,
        _: f64,
        _: &Prepared<'_, T>,
        _: &Context,
    ) -> Result<Option<Box<dyn Kernel<T>>>> {
        Ok(None)
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<T: Scalar, M: Recover<T> + ?Sized> Recover<T> for $pointer {
            fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
                (**self).recover_with(problem, context)
            }

            fn recover_each_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Vec<Recovery<T>>> {
                (**self).recover_each_with(problem, context)
            }

            fn as_baseline(&self) -> Option<&dyn Baseline<T>> {
                (**self).as_baseline()
            }

            fn kernel(&self, prepared: &Prepared<'_, T>, context: &Context) -> Result<Option<Box<dyn Kernel<T>>>> {
                (**self).kernel(prepared, context)
            }
        }

        impl<T: Scalar, M: Correct<T> + ?Sized> Correct<T> for $pointer {
            fn correct_with(&self, problem: &Problem<'_, T>, start: &[usize], context: &mut Context) -> Result<Recovery<T>> {
                (**self).correct_with(problem, start, context)
            }

            fn correct_each_with(&self, problem: &Problem<'_, T>, start: &[usize], context: &mut Context) -> Result<Vec<Recovery<T>>> {
                (**self).correct_each_with(problem, start, context)
            }

            fn kernel_after_omp(&self, bound: f64, prepared: &Prepared<'_, T>, context: &Context) -> Result<Option<Box<dyn Kernel<T>>>> {
                (**self).kernel_after_omp(bound, prepared, context)
            }
        }
    )*};
}

forward!(&M, Box<M>, Arc<M>);
