//! `Auto` and the searches that it is built on, against answers that are known without them.

mod group_rules;
mod group_searches;
mod group_sizes;
mod tables;
mod textbook;
