//! Single-precision kernels for screens, whose callers guard each decision that rests on them.
//!
//! They are written once, in cache lines of 16 numbers, for every [`InstructionSet`]. An entry's
//! rounding never depends on where it lies.

mod lanes;
mod products;
mod rows;
mod select;
mod small_gram;

pub use lanes::InstructionSet;
pub use products::Weights;
pub use rows::Rows;
pub use small_gram::SmallGram;

/// The numbers in a cache line.
const LINE: usize = 16;
type Line = [f32; LINE];

/// A row of a screen is padded to a multiple of this many entries, which a sweep keeps in registers.
pub const STRIP: usize = 64;
/// A column that is transposed is padded to a multiple of this many.
pub const SQUARE: usize = 8;
