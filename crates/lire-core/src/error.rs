//! The one error type of every lire crate.

use std::fmt;

/// A result whose error is lire's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The cause of an [`Error`], to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Sizes that must agree do not, or an array is empty.
    Shape,
    /// A value is NaN or infinite, or too large to compute with.
    NonFinite,
    /// A setting or an index is outside its range, or a required one is missing.
    InvalidArgument,
    /// The method cannot take this kind of problem, or the reader this kind of file.
    Unsupported,
    /// No coefficients meet the constraints.
    Infeasible,
    /// A solver broke down.
    Numerical,
    /// A caller's operator failed or is inconsistent.
    Operator,
    /// The job needs more memory than its budget, or a file passes a stated limit.
    Limit,
    /// The caller cancelled the job.
    Cancelled,
    /// A file's content is malformed or ambiguous.
    Format,
    /// The operating system failed to read or write.
    Io,
}

/// What went wrong: a [`kind`](Error::kind) for programs, and a message that names the value.
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    source: Option<Box<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// An error of the given kind. Callers' own methods and operators build theirs with this.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), source: None }))
    }

    /// Attaches the error that led to this one.
    #[must_use]
    pub fn with_source(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(Box::new(source));
        self
    }

    /// Puts the place where it happened, such as a file or a signal, before the message.
    #[must_use]
    pub fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// The cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.0.kind, self.0.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

/// Returns early with an [`Error`] of the named kind and a formatted message.
#[doc(hidden)]
#[macro_export]
macro_rules! bail {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::Error::new($crate::ErrorKind::$kind, format!($($message)+)))
    };
}

/// Refuses a setting that is NaN, infinite or below `least`.
pub fn check_range(name: impl fmt::Display, value: f64, least: f64) -> Result<()> {
    if !value.is_finite() {
        bail!(NonFinite, "{name} is {value}, but must be a finite number");
    }
    if value < least {
        bail!(InvalidArgument, "{name} is {value}, but must be at least {least}");
    }
    Ok(())
}
