//! What lire's own methods build on. **Internal**: it may change in any release.
//!
//! A method calls [`solve`] and works on a [`Prepared`] problem, in which weights, the intercept,
//! kept and ignored features, and all scales are already dealt with. It hands back a [`Fit`], or
//! its own coefficients, to be mapped to the caller's units.

pub use crate::batch::{each_answer, each_signal, kernel_for, share_design, task_size};
pub use crate::chance::{ln_chance_of_fit, ln_choose};
pub use crate::charge::{Charge, PROHIBITIVE};
pub use crate::condensed::Condensed;
pub use crate::constraint::every_constraint;
pub use crate::copies::copies_of;
pub use crate::design::{gathered_at_once, known_norms};
pub use crate::error::check_range;
pub use crate::exactness::{
    is_evidence, is_proven_exact, ln_arrangements, most_with_rows_to_spare,
};
pub use crate::fit::Fit;
pub use crate::frozen::Random;
pub use crate::groups::{GroupBasis, Groups};
pub use crate::kernel::{Block, Code, Column, Kernel, Units, Worker};
pub use crate::least_squares::LeastSquares;
pub use crate::ledger::{Memory, Reservation};
pub use crate::observations::{Observations, column_levels};
pub use crate::offload::{Decisions, Plan};
pub use crate::outline::{Baseline, Outline};
pub use crate::prepared::{Fetched, Prepared};
pub use crate::probe::probe;
pub use crate::recovery::Commitments;
#[cfg(feature = "serde")]
pub use crate::reports::stored::{Codec, inventory};
pub use crate::solve::{prepare, solve};
pub use crate::system::available_memory;
pub use crate::validation::{
    Fold, HeldOutErrors, cross_validate, held_out_error, training_problem,
};
pub use crate::whitened::Whitened;

/// Picking the best-scored features.
pub mod ranking {
    pub use crate::ranking::*;
}
