#![doc = include_str!("../README.md")]

mod bounds;
mod check;
mod columns;
mod enumerate;
mod limits;
mod overlaps;
mod rip;
mod search;

pub use bounds::{Constant, LowerBound, UpperBound};
pub use check::{Check, Condition, Statement, Verdict};
pub use limits::{most_errors, most_known_errors};
pub use lire_core::{
    Complex32, Complex64, Context, Design, Error, ErrorKind, Operator, Progress, Result, Scalar,
    Support,
};
pub use rip::Rip;
