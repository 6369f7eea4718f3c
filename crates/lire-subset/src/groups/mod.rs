//! The same moves by group: what changes where a slot holds a subspace and not one direction.
//!
//! Each group is seen through an orthonormal basis of its span, so nothing depends on how its columns
//! are coded, scaled or ordered.

mod spans;
mod subset;
mod vacancy;

pub(crate) use spans::{Spans, pursuit_scores};
pub use subset::{GroupSubset, REFRESHES_PER_GRAM, Reopened};
pub(crate) use vacancy::Overlaps;
