//! The integration tests, a module for each topic.

mod api;
mod command;
mod common;
mod experiments;
mod layers;
mod methods;
