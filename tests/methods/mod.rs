//! The methods, through the `lire` crate.

mod agreement;
mod auto;
mod batches;
mod cases;
mod constraints;
mod exactness;
mod kinds;
mod own;
mod pitfalls;
mod posterior;
mod properties;
mod rates;
mod real;
mod resources;
mod separation;
mod size;
mod steps;
mod tables;
mod total;
