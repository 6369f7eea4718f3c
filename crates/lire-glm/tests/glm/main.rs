//! Classes and counts, against textbook versions and brute force.

mod penalised;
mod planted;
mod refits;
mod subsets;
