//! The integration tests, a module for each topic.

mod files;
