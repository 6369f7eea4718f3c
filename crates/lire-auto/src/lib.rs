#![doc = include_str!("../README.md")]

mod auto;
mod compressible;
mod infer;

#[doc(hidden)]
pub use auto::false_alarm_level;
pub use auto::{Auto, Route, SizePath, SizeRule, SizeStep};
pub use infer::{Bayes, Infer};
pub use lire_bayes::{
    CredibleSet, Engine, Inclusion, Link, Posterior, Prediction, Response, SpikeSlab,
};
pub use lire_corrector::Lire;

lire_core::export_vocabulary!();
