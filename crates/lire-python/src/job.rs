//! Running the engine without the GIL, while Ctrl-C still works.

use std::error::Error as _;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use std::{io, thread};

use lire::{Context, Error, ErrorKind, Progress, Result};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::exit::Callback;

const SIGNAL_CHECK: Duration = Duration::from_millis(50);
const STACK_BYTES: usize = 8 << 20;

/// What an operator or the system raised, if that was the cause, and otherwise a `ValueError`.
pub fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let source = error.source();
    if let Some(raised) = source.and_then(|source| source.downcast_ref::<PyErr>()) {
        return raised.clone_ref(py);
    }
    match source.and_then(|source| source.downcast_ref::<io::Error>()) {
        Some(failure) if error.kind() == ErrorKind::Io => {
            io::Error::new(failure.kind(), error.to_string()).into()
        }
        _ => PyValueError::new_err(error.to_string()),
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

/// The latest progress that has not been shown. Only that is, so a slow observer never holds up the work.
#[derive(Clone, Default)]
struct Latest(Arc<Mutex<Option<Progress>>>);

impl Latest {
    fn replace(&self, progress: Option<Progress>) -> Option<Progress> {
        std::mem::replace(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), progress)
    }

    fn show(&self, py: Python<'_>, observer: Option<&Py<PyAny>>) -> PyResult<()> {
        match observer.zip(self.replace(None)) {
            Some((observer, step)) => {
                let _callback = Callback::begin()?;
                observer.call1(py, (step.stage, step.done, step.total)).map(drop)
            }
            None => Ok(()),
        }
    }
}

/// Runs errands, the observer and Python's signal handlers until every [`Caller`] is gone, or the
/// observer or a handler raises.
fn serve(errands: Receiver<Errand>, latest: &Latest, observer: Option<&Py<PyAny>>) -> PyResult<()> {
    loop {
        let errand = match errands.recv_timeout(SIGNAL_CHECK) {
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            received => received.ok(),
        };
        let attend = |py: Python<'_>| {
            if let Some(errand) = errand {
                let _callback = Callback::begin()?;
                errand(py);
            }
            latest.show(py, observer)?;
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
    observer: Option<&Py<PyAny>>,
    job: impl FnOnce(&mut Context, &Caller) -> Result<R> + Send,
) -> PyResult<R> {
    let cancelled = Arc::new(AtomicBool::new(false));
    let mut context = context.cancel_flag(cancelled.clone());
    let latest = &Latest::default();
    if observer.is_some() {
        let latest = latest.clone();
        context = context.on_progress(move |progress| _ = latest.replace(Some(progress)));
    }
    let (sender, errands) = channel();
    let work = move || job(&mut context, &Caller(sender));
    let outcome: PyResult<_> = py.detach(move || {
        thread::scope(move |scope| {
            let worker =
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work)?;
            serve(errands, latest, observer)
                .inspect_err(|_| cancelled.store(true, Ordering::Relaxed))?;
            Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    });
    let found = outcome?.map_err(|error| exception(py, &error))?;
    latest.show(py, observer).map(|()| found)
}
