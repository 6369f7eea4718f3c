//! Letting the interpreter exit while daemon threads are in the engine.
//!
//! Once it has begun to finalise, Python ends a thread that asks for the GIL by unwinding its stack,
//! which aborts the process if Rust's frames lie under Python's. PyO3 guards its own requests, but not
//! those of the Python code that we call. So that code must be over before finalising begins.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::exceptions::PySystemExit;
use pyo3::prelude::*;

/// A callback that takes longer is taken to be stuck, and must not keep the process alive.
const PATIENCE: Duration = Duration::from_secs(5);
const POLL: Duration = Duration::from_millis(1);

static EXITING: OnceLock<ThreadId> = OnceLock::new();
static CALLBACKS: AtomicUsize = AtomicUsize::new(0);

/// Held while a caller's Python code runs on top of the engine.
pub struct Callback(());

impl Callback {
    /// Once another thread is exiting, this raises `SystemExit`, which ends a thread quietly.
    pub fn begin() -> PyResult<Self> {
        CALLBACKS.fetch_add(1, SeqCst);
        let callback = Self(());
        match EXITING.get() {
            Some(&exiting) if exiting != thread::current().id() => Err(PySystemExit::new_err(())),
            _ => Ok(callback),
        }
    }
}

impl Drop for Callback {
    fn drop(&mut self) {
        CALLBACKS.fetch_sub(1, SeqCst);
    }
}

#[pyfunction]
fn finish_callbacks(py: Python<'_>) {
    EXITING.get_or_init(|| thread::current().id());
    let start = Instant::now();
    py.detach(|| {
        while CALLBACKS.load(SeqCst) > 0 && start.elapsed() < PATIENCE {
            thread::sleep(POLL);
        }
    });
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let hook = wrap_pyfunction!(finish_callbacks, module)?;
    module.py().import("atexit")?.call_method1("register", (hook,)).map(drop)
}
