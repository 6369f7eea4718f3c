//! The answers to many signals, as one sparse matrix.

use std::fmt;

use lire_core::internal::Column;
use lire_core::{Scalar, Status};

const MOST_NOTES: usize = 5;

/// The coefficients of k signals as compressed sparse columns, d × k, in the caller's units.
///
/// Signal `i` has the features `features()[starts()[i]..starts()[i + 1]]`, ascending, and its
/// coefficients at the same places. That is the layout of
/// [`Design::from_csc`](crate::Design::from_csc).
#[derive(Clone, PartialEq)]
pub struct Codes<T: Scalar = f64> {
    shape: (usize, usize),
    starts: Vec<usize>,
    features: Vec<usize>,
    coefficients: Vec<T>,
    intercepts: Vec<T>,
    residual_norms: Vec<f64>,
    statuses: Vec<Status>,
    notes: Vec<String>,
    by_kernel: usize,
    by_gpu: usize,
}

impl<T: Scalar> Codes<T> {
    /// No signals yet, with room for so many.
    pub(super) fn new(features: usize, signals: usize) -> Self {
        let mut starts = Vec::with_capacity(signals + 1);
        starts.push(0);
        Self {
            shape: (features, 0),
            starts,
            features: Vec::new(),
            coefficients: Vec::new(),
            intercepts: Vec::with_capacity(signals),
            residual_norms: Vec::with_capacity(signals),
            statuses: Vec::with_capacity(signals),
            notes: Vec::new(),
            by_kernel: 0,
            by_gpu: 0,
        }
    }

    pub(super) fn push(&mut self, column: &Column<'_, T>) {
        self.features.extend_from_slice(column.features);
        self.coefficients.extend_from_slice(column.coefficients);
        self.starts.push(self.features.len());
        self.intercepts.push(column.intercept);
        self.residual_norms.push(column.residual_norm);
        self.statuses.push(column.status);
        self.note(column.notes);
        self.shape.1 += 1;
        self.by_kernel += usize::from(column.by_kernel);
    }

    pub(super) fn append(&mut self, later: Self) {
        self.starts.extend(later.starts[1..].iter().map(|start| self.features.len() + start));
        self.features.extend(later.features);
        self.coefficients.extend(later.coefficients);
        self.intercepts.extend(later.intercepts);
        self.residual_norms.extend(later.residual_norms);
        self.statuses.extend(later.statuses);
        self.note(&later.notes);
        self.shape.1 += later.shape.1;
        self.by_kernel += later.by_kernel;
    }

    /// Says how many signals a GPU decided, and any warning about it.
    #[cfg(feature = "gpu")]
    pub(super) fn decided_on_gpu(mut self, by_gpu: usize, warning: Option<String>) -> Self {
        self.notes.splice(..0, warning);
        Self { by_gpu, ..self }
    }

    fn note(&mut self, notes: &[String]) {
        for note in notes {
            if self.notes.len() < MOST_NOTES && !self.notes.contains(note) {
                self.notes.push(note.clone());
            }
        }
    }

    /// The number of features and of signals, (d, k).
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// Where each signal's entries start, and then where the last one's end.
    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    /// The feature of each entry.
    pub fn features(&self) -> &[usize] {
        &self.features
    }

    /// The value of each entry.
    pub fn coefficients(&self) -> &[T] {
        &self.coefficients
    }

    /// One signal's features, ascending, and their coefficients.
    ///
    /// # Panics
    /// If there is no such signal.
    pub fn signal(&self, index: usize) -> (&[usize], &[T]) {
        let entries = self.starts[index]..self.starts[index + 1];
        (&self.features[entries.clone()], &self.coefficients[entries])
    }

    /// Each signal's intercept. They are zero if the problem has none.
    pub fn intercepts(&self) -> &[T] {
        &self.intercepts
    }

    /// The length of each signal's residual, weighted if the rows are.
    pub fn residual_norms(&self) -> &[f64] {
        &self.residual_norms
    }

    /// Why the method stopped, for each signal.
    pub fn statuses(&self) -> &[Status] {
        &self.statuses
    }

    /// The first few different [notes](crate::Recovery::notes) of the signals.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// How many signals a kernel answered. The others took the method's general path.
    pub fn by_kernel(&self) -> usize {
        self.by_kernel
    }

    /// How many signals a GPU decided. On one, the others went back to the CPU.
    pub fn by_gpu(&self) -> usize {
        self.by_gpu
    }

    /// Gives up the starts, the features and the coefficients.
    pub fn into_csc(self) -> (Vec<usize>, Vec<usize>, Vec<T>) {
        (self.starts, self.features, self.coefficients)
    }
}

impl<T: Scalar> fmt::Display for Codes<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ((features, signals), entries) = (self.shape, self.features.len());
        write!(f, "{entries} coefficients for {signals} signals on {features} features")
    }
}

impl<T: Scalar> fmt::Debug for Codes<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Codes({self})")
    }
}
