//! Runs the Rust in the READMEs that no crate includes in its own docs.

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Workspace;

#[cfg(doctest)]
#[doc = include_str!("../crates/lire/README.md")]
struct Lire;

#[cfg(doctest)]
#[doc = include_str!("../docs/crates.md")]
struct Crates;

#[cfg(doctest)]
#[doc = include_str!("../docs/sweeps.md")]
struct Sweeps;

#[cfg(doctest)]
#[doc = include_str!("../docs/batches.md")]
struct Batches;
