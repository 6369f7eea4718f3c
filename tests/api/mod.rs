//! Every public item, used with the types that it was released with. Only ever add to these files: a
//! line that stops compiling is a program that some user can no longer build.

mod methods;
