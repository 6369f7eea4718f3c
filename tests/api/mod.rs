//! Every public item, used with the types that it was released with. Only ever add to these files: a
//! line that stops compiling is a program that some user can no longer build.

mod coder;
mod constraints;
mod convex;
mod experiments;
mod families;
mod files;
mod gpu;
mod methods;
mod models;
mod penalties;
mod posterior;
mod steering;
mod transforms;

fn shareable<T: Send + Sync + std::fmt::Debug>(value: T) -> T {
    value
}

fn setting<T: Clone + Default + Send + Sync + std::fmt::Debug>(value: T) -> T {
    value
}
