//! The integration tests, a module for each topic.

mod api;
mod command;
mod common;
mod experiments;
mod files;
mod layers;
mod methods;
