//! A family that a caller's closure draws.

use std::any::TypeId;
use std::sync::Arc;

/// It equals only its own clones, and cannot be serialised.
pub struct Custom<F: ?Sized> {
    pub name: String,
    /// The closure's type, which every closure from one place in a program shares.
    pub code: TypeId,
    pub draw: Arc<F>,
}

impl<F: ?Sized> Clone for Custom<F> {
    fn clone(&self) -> Self {
        Self { name: self.name.clone(), code: self.code, draw: Arc::clone(&self.draw) }
    }
}

impl<F: ?Sized> PartialEq for Custom<F> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.draw, &other.draw)
    }
}

#[cfg(feature = "serde")]
impl<F: ?Sized> serde::Serialize for Custom<F> {
    fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        let name = lire_output::escape::quoted(&self.name);
        Err(serde::ser::Error::custom(format!("{name} is a closure, which cannot be serialised")))
    }
}
