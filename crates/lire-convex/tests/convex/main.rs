//! The crate's tests, in one binary.

mod basis_pursuit;
mod common;
mod pitfalls;
