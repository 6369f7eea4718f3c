//! Classes and counts, against textbook versions and brute force.

mod planted;
mod refits;
mod subsets;
