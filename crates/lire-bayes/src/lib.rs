#![doc = include_str!("../README.md")]

mod elementary;
mod messages;
mod mixture;
mod normal;
mod posterior;
mod prior;
mod response;
mod sampler;
mod vamp;

pub use mixture::MessagePassing;
pub use posterior::{CredibleSet, Engine, Inclusion, Posterior};
pub use response::{Link, Prediction, Response};
pub use sampler::{Classes, Sampler, SpikeSlab};
pub use vamp::Vamp;

lire_core::export_vocabulary!();
