//! The integration tests, a module for each topic.

mod command;
mod common;
mod files;
mod methods;
