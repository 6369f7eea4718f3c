//! The crate's tests, in one binary.

mod basis_pursuit;
mod common;
mod degenerate;
mod irls;
mod kinds;
mod lasso;
mod operators;
mod optimality;
mod penalties;
mod pitfalls;
mod real_data;
mod resources;
mod warm_starts;
