//! The crate's tests, in one binary.

mod basis_pursuit;
mod common;
mod degenerate;
mod irls;
mod kinds;
mod lasso;
mod optimality;
mod pitfalls;
mod real_data;
mod resources;
