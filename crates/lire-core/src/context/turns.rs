//! Sharing a time limit among the signals of a batch.
//!
//! Each signal gets an equal share of the time that is left, so all have a cheap answer before any has
//! a dear one. Those that were cut short then begin again with at least twice the time, for as long
//! as there is any. So a limit that is ample changes no answer, however unequal the signals are.

use std::time::Duration;

use super::Context;
use crate::Result;

/// A signal's answer, with how long it had if that was too little.
struct Turn<R> {
    answer: R,
    cut_short_after: Option<Duration>,
}

impl Context {
    /// [`map`](Self::map) over signals, which take turns if there is a time limit.
    #[doc(hidden)]
    pub fn take_turns<R: Send>(
        &self,
        count: usize,
        task: &(dyn Fn(usize, &mut Context) -> Result<R> + Sync),
    ) -> Result<Vec<R>> {
        let Some(whole) = self.clock.left() else { return self.map("signals", count, task) };
        let (left, threads) = (|| self.clock.left().unwrap_or_default(), self.width());
        let shared_until = self.clock.now() + whole / 2;
        let turn = |signal: usize, waiting: usize, least: Duration, own: &mut Context| {
            let share = left().div_f64((waiting as f64 / threads as f64).max(1.0)).max(least);
            let start = self.clock.now();
            own.clock = self.clock.turn(share, shared_until);
            let answer = task(signal, own)?;
            let cut_short_after = own.out_of_time()?.then(|| self.clock.now() - start);
            Ok(Turn { answer, cut_short_after })
        };
        let mut turns = self.map("signals", count, &|signal, own| {
            turn(signal, count - signal, Duration::ZERO, own)
        })?;
        loop {
            let cut = turns.iter().enumerate();
            let cut: Vec<_> =
                cut.filter_map(|(at, turn)| Some((at, turn.cut_short_after?))).collect();
            if cut.is_empty() {
                return Ok(turns.into_iter().map(|turn| turn.answer).collect());
            }
            let again = self.map(None, cut.len(), &|place, own| {
                let (signal, least) = (cut[place].0, 2 * cut[place].1);
                let has_time = !self.out_of_time()? && left() > least;
                has_time.then(|| turn(signal, cut.len() - place, least, own)).transpose()
            })?;
            for ((signal, _), again) in cut.into_iter().zip(again) {
                match again {
                    Some(again) => turns[signal] = again,
                    None => turns[signal].cut_short_after = None,
                }
            }
        }
    }
}
