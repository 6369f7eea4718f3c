//! Subset search, judged by deviance.
//!
//! The least-squares methods do the searching: each proposes a support from the weighted problem of a
//! Newton step. A proposal stands only if its own maximum-likelihood fit has a lower deviance.

mod auto;
mod criterion;
mod methods;
mod search;
