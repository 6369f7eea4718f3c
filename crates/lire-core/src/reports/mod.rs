//! The accounts that methods attach to an answer.

#[cfg(feature = "serde")]
pub(crate) mod stored;

use std::any::Any;
use std::sync::Arc;

type Report = dyn Any + Send + Sync;

#[derive(Clone)]
pub struct Attached {
    report: Arc<Report>,
    /// Only lire's own reports are known to compare.
    equals: Option<fn(&Report, &Report) -> bool>,
}

impl Attached {
    fn comparable<R: Any + Send + Sync + PartialEq>(report: R) -> Self {
        let equals = |one: &Report, other: &Report| one.downcast_ref::<R>() == other.downcast_ref();
        Self { report: Arc::new(report), equals: Some(equals) }
    }
}

/// The latest report of each type.
#[derive(Clone, Default)]
pub(crate) struct Reports(Vec<Attached>);

impl Reports {
    pub(crate) fn push(&mut self, report: impl Any + Send + Sync) {
        self.attach(Attached { report: Arc::new(report), equals: None });
    }

    pub(crate) fn push_comparable(&mut self, report: impl Any + Send + Sync + PartialEq) {
        self.attach(Attached::comparable(report));
    }

    fn attach(&mut self, new: Attached) {
        self.0.retain(|old| (*old.report).type_id() != (*new.report).type_id());
        self.0.push(new);
    }

    /// Takes over the reports of the types that are not here yet.
    pub(crate) fn inherit(&mut self, earlier: Self) {
        let later = std::mem::replace(self, earlier);
        later.0.into_iter().for_each(|report| self.attach(report));
    }

    pub(crate) fn get<R: Any>(&self) -> Option<&R> {
        self.0.iter().find_map(|attached| attached.report.downcast_ref())
    }

    fn comparable(&self) -> impl Iterator<Item = (&Report, fn(&Report, &Report) -> bool)> {
        self.0.iter().filter_map(|attached| Some((&*attached.report, attached.equals?)))
    }
}

impl PartialEq for Reports {
    fn eq(&self, other: &Self) -> bool {
        self.comparable().count() == other.comparable().count()
            && self
                .comparable()
                .all(|(one, equals)| other.comparable().any(|its| equals(one, its.0)))
    }
}
