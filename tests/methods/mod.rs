//! The methods, through the `lire` crate.

mod agreement;
mod auto;
mod cases;
mod constraints;
mod kinds;
mod pitfalls;
mod properties;
mod rates;
mod resources;
mod tables;
