//! Storage that starts on a cache line.
//!
//! The allocator aligns to 16 bytes, at which every other vector load straddles two lines.

use std::ops::{Deref, DerefMut};

use crate::Scalar;

const LINE: usize = 64;
/// Shorter buffers are used too briefly to gain, and often become plain vectors again.
const ALIGNED_FROM: usize = 8192;

#[derive(Debug, Default)]
pub(crate) struct Buffer<T> {
    values: Vec<T>,
    /// Unused entries at the front.
    skip: usize,
}

impl<T> Buffer<T> {
    /// The padding that storage for `len` entries needs at most.
    fn slack(len: usize) -> usize {
        if len >= ALIGNED_FROM { LINE / size_of::<T>() } else { 0 }
    }

    fn skip_for(values: &[T], len: usize) -> usize {
        (values.as_ptr().addr().wrapping_neg() % LINE / size_of::<T>()).min(Self::slack(len))
    }
}

impl<T: Scalar> Buffer<T> {
    pub(crate) fn zeros(len: usize) -> Self {
        let mut values = vec![T::ZERO; len + Self::slack(len)];
        let skip = Self::skip_for(&values, len);
        values.truncate(skip + len);
        Self { values, skip }
    }

    pub(crate) fn with_capacity(len: usize) -> Self {
        let mut values = Vec::with_capacity(len + Self::slack(len));
        let skip = Self::skip_for(&values, len);
        values.resize(skip, T::ZERO);
        Self { values, skip }
    }

    /// A copy that is aligned however short it is.
    pub(crate) fn aligned(source: &[T]) -> Self {
        let mut copy = Self::aligned_zeros(source.len());
        copy.copy_from_slice(source);
        copy
    }

    /// Zeros that are aligned however few they are.
    pub(crate) fn aligned_zeros(len: usize) -> Self {
        let mut values = vec![T::ZERO; len + Self::slack(ALIGNED_FROM)];
        let skip = Self::skip_for(&values, ALIGNED_FROM);
        values.truncate(skip + len);
        Self { values, skip }
    }

    /// Makes aligned scratch of at least `len` entries, whose values are unspecified.
    pub(crate) fn grow_aligned(&mut self, len: usize) {
        if self.len() < len {
            *self = Self::aligned_zeros(len);
        }
    }

    pub(crate) fn reserve(&mut self, more: usize) {
        if self.values.capacity() - self.values.len() < more {
            let mut larger = Self::with_capacity(self.len() + more);
            larger.values.extend_from_slice(self);
            *self = larger;
        }
    }

    pub(crate) fn extend(&mut self, more: impl Iterator<Item = T>) {
        self.values.extend(more);
    }

    pub(crate) fn resize(&mut self, len: usize) {
        self.values.resize(self.skip + len, T::ZERO);
    }

    pub(crate) fn into_vec(mut self) -> Vec<T> {
        self.values.drain(..self.skip);
        self.values
    }
}

impl<T: Clone> Clone for Buffer<T> {
    fn clone(&self) -> Self {
        let mut values = Vec::with_capacity(self.len() + Self::slack(self.len()));
        let skip = Self::skip_for(&values, self.len());
        values.extend_from_slice(&self[..skip]);
        values.extend_from_slice(self);
        Self { values, skip }
    }
}

impl<T: PartialEq> PartialEq for Buffer<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T> From<Vec<T>> for Buffer<T> {
    fn from(values: Vec<T>) -> Self {
        Self { values, skip: 0 }
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.values[self.skip..]
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values[self.skip..]
    }
}
