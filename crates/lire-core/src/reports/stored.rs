//! Serialising reports whose types this crate does not know. Each crate registers its own with
//! [`store_report!`](crate::store_report), and they are stored as a map from names to reports.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt;

#[doc(hidden)]
pub use inventory;
use serde::de::{DeserializeOwned, DeserializeSeed, Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Attached, Report, Reports};

/// Registers a report's type under the name that it is stored by.
#[doc(hidden)]
#[macro_export]
macro_rules! store_report {
    ($report:ty, $name:literal) => {
        $crate::internal::inventory::submit!($crate::internal::Codec::of::<$report>($name));
    };
}

/// How to write and read one type of report.
pub struct Codec {
    name: &'static str,
    write: fn(&Report) -> Option<&dyn erased_serde::Serialize>,
    read: fn(&mut dyn erased_serde::Deserializer) -> erased_serde::Result<Attached>,
}

inventory::collect!(Codec);

impl Codec {
    /// The codec of `R`.
    pub const fn of<R>(name: &'static str) -> Self
    where
        R: Any + Send + Sync + PartialEq + Serialize + DeserializeOwned,
    {
        Self {
            name,
            write: |report| report.downcast_ref::<R>().map(|report| report as _),
            read: |input| erased_serde::deserialize::<R>(input).map(Attached::comparable),
        }
    }
}

impl Serialize for Reports {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let named = inventory::iter::<Codec>().filter_map(|codec| {
            let report = self.0.iter().find_map(|attached| (codec.write)(&*attached.report))?;
            Some((codec.name, report))
        });
        named.collect::<BTreeMap<_, _>>().serialize(serializer)
    }
}

impl<'de> DeserializeSeed<'de> for &Codec {
    type Value = Attached;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Attached, D::Error> {
        (self.read)(&mut <dyn erased_serde::Deserializer>::erase(input)).map_err(Error::custom)
    }
}

impl<'de> Deserialize<'de> for Reports {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Reports {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map from names to reports")
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some(name) = map.next_key::<String>()? {
            let Some(codec) = inventory::iter::<Codec>().find(|codec| codec.name == name) else {
                return Err(Error::custom(format_args!(
                    "the report {name:?} needs the crate that makes it, with the feature serde"
                )));
            };
            self.0.push(map.next_value_seed(codec)?);
        }
        Ok(self)
    }
}
