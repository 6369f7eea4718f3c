//! OMP and LiRE for a batch of signals on a GPU. **Internal**: anything here may change in any release,
//! except [`Adapter`] and [`devices`], which `lire` re-exports.
//!
//! The shaders only decide: which feature enters, and which takes a slot. They record each decision
//! that holds by more than rounding, and stop at the first that does not. A kernel on the CPU replays
//! the record in double precision, and solves the signal again if the record ends too soon.

mod adapter;
mod gpu;
mod records;
mod shape;
mod solver;
mod source;
mod stream;

pub use adapter::{Adapter, devices};
pub use records::Records;
pub use solver::Solver;
pub use stream::{Pending, Stream, Targets};
