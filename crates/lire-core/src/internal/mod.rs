//! What lire's own methods build on. **Internal**: it may change in any release.
//!
//! A method calls [`solve`] and works on a [`Prepared`] problem, in which weights, the intercept,
//! kept and ignored features, and all scales are already dealt with. It hands a [`Fit`], or its own
//! coefficients, back to the prepared problem, which maps them to the caller's units.

mod batch;
mod copies;
mod finish;
mod fit;
mod frame;
mod gram_screen;
mod holdout;
mod lengths;
mod nonnegative;
mod prepared;
mod products;
mod pursuit;
mod random;
pub mod ranking;
mod rows;
mod whitened;

pub use crate::folds::{held_out_error, training_problem, weight_of};
pub use fit::Fit;
pub(crate) use frame::Frame;
pub use holdout::Holdout;
pub use prepared::{Prepared, check_range, solve};
pub use random::Random;
pub use whitened::Whitened;
