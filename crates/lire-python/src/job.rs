//! Running the engine without the GIL, while Ctrl-C still works.

use std::error::Error as _;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use lire::{Context, Error, Result};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

const SIGNAL_CHECK: Duration = Duration::from_millis(50);
const STACK_BYTES: usize = 8 << 20;

/// What an operator raised, if that was the cause, and otherwise a `ValueError`.
pub fn exception(py: Python<'_>, error: &Error) -> PyErr {
    match error.source().and_then(|source| source.downcast_ref::<PyErr>()) {
        Some(raised) => raised.clone_ref(py),
        None => PyValueError::new_err(error.to_string()),
    }
}

/// Runs `job` on a thread of its own, since Python handles signals only on the calling one.
///
/// No thread outlives the call, so the process may fork between calls.
pub fn run<R: Send>(
    py: Python<'_>,
    context: Context,
    job: impl FnOnce(&mut Context) -> Result<R> + Send,
) -> PyResult<R> {
    let cancelled = Arc::new(AtomicBool::new(false));
    let mut context = context.cancel_flag(cancelled.clone());
    let outcome = py.detach(move || {
        thread::scope(move |scope| {
            let (running, finished) = channel::<()>();
            let worker =
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                    let _running = running;
                    job(&mut context)
                })?;
            while finished.recv_timeout(SIGNAL_CHECK) == Err(RecvTimeoutError::Timeout) {
                if let Some(Err(interrupt)) = Python::try_attach(|py| py.check_signals()) {
                    cancelled.store(true, Ordering::Relaxed);
                    return Err(interrupt);
                }
            }
            Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    });
    outcome?.map_err(|error| exception(py, &error))
}
