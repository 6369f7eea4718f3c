//! What the shaders write for each signal.

use lire_core::internal::Decisions;

use crate::shape::Shape;

/// The words of a record. The features that OMP chose follow, and then LiRE's exchanges.
const STAGE: usize = 0;
/// Nonzero if the adapter did not run the shaders to their end.
const VOID: usize = 1;
const SIZE: usize = 2;
const VISITS: usize = 3;
const EXCHANGES: usize = 4;
const CHOSEN: usize = 5;

pub(crate) fn words(shape: &Shape) -> usize {
    CHOSEN + shape.capacity + 2 * shape.most_exchanges()
}

/// The same places, by the shaders' names.
pub(crate) fn layout(shape: &Shape) -> [(&'static str, usize); 8] {
    [
        ("STAGE", STAGE),
        ("VOID", VOID),
        ("SIZE", SIZE),
        ("VISITS", VISITS),
        ("EXCHANGES", EXCHANGES),
        ("CHOSEN", CHOSEN),
        ("EXCHANGED", CHOSEN + shape.capacity),
        ("RECORD", words(shape)),
    ]
}

/// The decisions for a block of signals.
#[derive(Default)]
pub struct Records {
    values: Vec<u32>,
    words: usize,
    capacity: usize,
}

impl Records {
    pub(crate) fn new(values: Vec<u32>, shape: &Shape) -> Self {
        Self { values, words: words(shape), capacity: shape.capacity }
    }

    /// Those of one signal of the block, if the device has made any.
    pub fn get(&self, signal: usize) -> Option<Decisions<'_>> {
        let record = self.values.get(signal * self.words..)?.get(..self.words)?;
        let (header, rest) =
            record.split_at_checked(CHOSEN).filter(|(header, _)| header[VOID] == 0)?;
        let (chosen, exchanges) = rest.split_at(self.capacity);
        Some(Decisions {
            chosen: chosen.get(..header[SIZE] as usize)?,
            exchanges: exchanges.as_chunks().0.get(..header[EXCHANGES] as usize)?,
            visits: header[VISITS] as usize,
        })
    }
}
