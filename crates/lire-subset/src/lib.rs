//! The subset engine. **Internal**: anything here may change in any release.
//!
//! | To | Use |
//! |---|---|
//! | Add the feature that correlates best, as OMP does | [`Pursuit`], or [`grow`] |
//! | Empty a slot and refill it, as LiRE and swap search do | [`Subset`], with [`Coordinates`] or [`Gains`]; or [`GroupSubset`]. Both offer [`Exchanges`] |
//! | Drop the feature that is missed least | [`Elimination`] |
//! | Add and drop features under a ridge, from Gram columns alone, as the sampler does | [`RidgeSubset`] |
//! | Run OMP on many signals that share a Gram matrix | [`OmpKernel`] |
//!
//! The middle three share the leave-one-out identities of [`Duals`]. The first three keep the problem's
//! constraints themselves, and work on its choices, which are features or groups.

mod basis;
mod batch;
mod blocks;
mod coordinates;
mod copies;
mod duals;
mod elimination;
mod exchanges;
mod gains;
mod gram_screen;
mod groups;
mod overtime;
mod pursuit;
mod ridge;
mod screens;
mod subset;

pub use basis::{Basis, Change};
pub use batch::{BatchPursuit, Dictionary, Ending, GramFit, OmpKernel};
pub use blocks::{FEATURE_BLOCK, by_features, copy_columns};
pub use coordinates::Coordinates;
pub use copies::with_lowest_copies;
pub use duals::{Duals, Vacancy};
pub use elimination::{Elimination, Weakest};
pub use exchanges::{Exchanges, exchanges};
pub use gains::Gains;
pub use groups::{GroupSubset, REFRESHES_PER_GRAM, Reopened};
pub use overtime::answer_in_overtime;
pub use pursuit::{Growth, Pursuit, grow};
pub use ridge::{Moments, Opening, Remainder, RidgeFit, RidgeSubset};
pub use screens::correlation_bounds;
pub use subset::{Accept, Outcome, Products, Subset, improves};
