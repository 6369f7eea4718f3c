//! Classes and counts, against textbook versions and brute force.

mod penalised;
mod planted;
mod posterior;
mod reference;
mod refits;
mod subsets;
