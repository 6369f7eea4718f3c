//! Running the engine without the GIL, while Ctrl-C still works.

use std::error::Error as _;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::Duration;

use lire::{Context, Error, ErrorKind, Result};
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

type Errand = Box<dyn FnOnce(Python<'_>) + Send>;

/// The thread that called from Python. All Python code runs there, one call at a time, so that an
/// operator may keep buffers or thread-local state, and Ctrl-C reaches it.
#[derive(Clone)]
pub struct Caller(Sender<Errand>);

impl Caller {
    /// Waits for `body` to run. What it raises becomes the error's source.
    pub fn call<R: Send + 'static>(
        &self,
        body: impl FnOnce(Python<'_>) -> PyResult<R> + Send + 'static,
    ) -> Result<R> {
        // A failed send means that the other side has left, which `recv` then reports.
        let (reply, replied) = channel();
        drop(self.0.send(Box::new(move |py| drop(reply.send(body(py))))));
        let outcome = replied.recv().map_err(|_| Error::new(ErrorKind::Cancelled, "cancelled"))?;
        outcome.map_err(|raised| {
            Error::new(ErrorKind::Operator, "the operator failed").with_source(raised)
        })
    }
}

/// Runs errands and Python's signal handlers until every [`Caller`] is gone, or a handler raises.
fn serve(errands: Receiver<Errand>) -> PyResult<()> {
    loop {
        let errand = match errands.recv_timeout(SIGNAL_CHECK) {
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            received => received.ok(),
        };
        let attend = |py: Python<'_>| {
            errand.into_iter().for_each(|errand| errand(py));
            py.check_signals()
        };
        Python::try_attach(attend).transpose()?;
    }
}

/// Runs `job` on a thread of its own, since Python handles signals only on the calling one.
///
/// No thread outlives the call, so the process may fork between calls.
pub fn run<R: Send>(
    py: Python<'_>,
    context: Context,
    job: impl FnOnce(&mut Context, &Caller) -> Result<R> + Send,
) -> PyResult<R> {
    let cancelled = Arc::new(AtomicBool::new(false));
    let mut context = context.cancel_flag(cancelled.clone());
    let (sender, errands) = channel();
    let work = move || job(&mut context, &Caller(sender));
    let outcome: PyResult<_> = py.detach(move || {
        thread::scope(move |scope| {
            let worker =
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work)?;
            serve(errands).inspect_err(|_| cancelled.store(true, Ordering::Relaxed))?;
            Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    });
    outcome?.map_err(|error| exception(py, &error))
}
