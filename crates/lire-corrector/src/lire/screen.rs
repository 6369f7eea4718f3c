//! A visit in single precision, at twice the speed and half the memory traffic.
//!
//! It is for one real signal on a dense design, without constraints. A visit that rounding could
//! decide is [`Unsure`](Decision::Unsure), and is then judged exactly.

use std::sync::Mutex;

use lire_core::internal::ranking;
use lire_core::{Result, Scalar};
use lire_linalg::single::{InstructionSet, SQUARE, STRIP};
use lire_linalg::{Mat, matmul, matmul_add, norm_squared, vectorized};
use lire_subset::{Change, Coordinates, FEATURE_BLOCK, Subset, Vacancy, by_features, copy_columns};

use super::certificate::{Certifier, Claim};
use super::shortlist::{ListSource, Opening, Regression, Shortlist};
use super::verdict::{Decision, Verdict};

/// With fewer slots a pass is bound by its sweeps of the design, which the screen does not shorten.
const FEWEST_SLOTS: usize = 16;
/// Fresh duals form a lower triangle, which is multiplied in panels of this many slots.
const PANEL: usize = 48;
/// A product of length `k` is taken to be wrong by at most this many times `√k` roundings (Higham and
/// Mary, 2019), and each exchange to add so much variance to that.
const ROUNDINGS: f64 = 2.0;
const VARIANCE_PER_EXCHANGE: f64 = 0.05;

pub(super) struct Screen {
    set: InstructionSet,
    pub(super) coordinates: Coordinates<f32>,
    pub(super) certifier: Certifier<f32>,
    /// `Aᵀ` times each dual. Each block of features has its own part, slot after slot.
    dual_correlations: Mat<f32>,
    /// For each slot, the longest dual whose rounding its correlations carry.
    longest_duals: Vec<f64>,
    exchanges: usize,
    /// See [`Opening`].
    correlations: Mat<f32>,
    outsiders: Mat<f32>,
    /// Scratch that no thread is using.
    spare: Mutex<Vec<Scratch>>,
}

struct Scratch {
    lost: Mat<f32>,
    shortlist: Shortlist,
    regression: Regression,
    columns: Vec<f32>,
}

impl Screen {
    /// For a subset that has just been factored. `None` if the problem is of another kind, or there is
    /// no room.
    pub(super) fn new<T: Scalar>(subset: &Subset<'_, T>) -> Result<Option<Self>> {
        let (prepared, slots) = (subset.prepared(), subset.members().len());
        let is_plain = prepared.problem().constraints().next().is_none() && prepared.is_dense();
        if T::IS_COMPLEX || !is_plain || slots < FEWEST_SLOTS {
            return Ok(None);
        }
        let coordinates = Coordinates::in_single_precision(subset)?;
        let Some(inside) = coordinates.all() else { return Ok(None) };
        let duals = Mat::from_fn(slots, slots, |row, col| subset.vectors()[(row, col)].cast());
        let mut dual_correlations = Mat::zeros(slots, prepared.cols());
        by_features(&mut dual_correlations, slots, subset.context(), &|features, out| {
            let (inside, count) = (inside.view().subcols(features.clone()), features.len());
            for (first, out) in (0..).step_by(PANEL).zip(out.chunks_mut(PANEL * count)) {
                let panel = duals.view().subcols(first..first + out.len() / count);
                matmul(out, inside.subrows(first..slots).transpose(), panel.subrows(first..slots));
            }
        });
        let row = || Mat::aligned_column(&vec![0.0; prepared.cols().next_multiple_of(STRIP)]);
        let mut screen = Self {
            set: InstructionSet::current(),
            coordinates,
            certifier: Certifier::new(),
            dual_correlations,
            longest_duals: vec![0.0; slots],
            exchanges: 0,
            correlations: row(),
            outsiders: row(),
            spare: Mutex::default(),
        };
        screen.read(subset);
        Ok(Some(screen))
    }

    fn read<T: Scalar>(&mut self, subset: &Subset<'_, T>) {
        for (feature, value) in subset.correlations().values().iter().enumerate() {
            self.correlations[(feature, 0)] = value.cast();
            self.outsiders[(feature, 0)] = subset.prepared().is_usable(feature).into();
        }
        for (slot, longest) in self.longest_duals.iter_mut().enumerate() {
            self.outsiders[(subset.members()[slot], 0)] = 0.0;
            *longest = longest.max(norm_squared(subset.vectors().col(slot)).sqrt());
        }
    }

    pub(super) fn follow<T: Scalar>(
        &mut self,
        subset: &Subset<'_, T>,
        vacancy: &Vacancy<T>,
        change: &Change<T>,
    ) {
        let context = subset.context();
        self.coordinates.follow(vacancy, change, context);
        self.certifier.follow(change, context);
        let shares = [&change.lost, &change.gained];
        let shares = Mat::from_fn(2, change.lost.len(), |which, slot| shares[which][slot].cast());
        let both = change.correlations::<f32>();
        by_features(&mut self.dual_correlations, both.cols(), context, &|features, out| {
            matmul_add(out, -1.0, both.view().subrows(features), shares.view());
        });
        self.exchanges += 1;
        self.read(subset);
    }

    pub(super) fn judge<T: Scalar>(
        &self,
        subset: &Subset<'_, T>,
        vacancy: &Vacancy<T>,
        list_size: usize,
    ) -> Verdict {
        let spare = self.spare.lock().ok().and_then(|mut spare| spare.pop());
        let mut scratch = spare.unwrap_or_else(|| Scratch {
            lost: Mat::aligned_column(self.outsiders.values()),
            shortlist: Shortlist::new(self.set, self.outsiders.rows()),
            regression: Regression::new(self.set),
            columns: Vec::new(),
        });
        let verdict = self.judge_in(&mut scratch, subset, vacancy, list_size);
        if let Ok(mut spare) = self.spare.lock() {
            spare.push(scratch);
        }
        verdict
    }

    fn judge_in<T: Scalar>(
        &self,
        Scratch { lost, shortlist, regression, columns }: &mut Scratch,
        subset: &Subset<'_, T>,
        vacancy: &Vacancy<T>,
        list_size: usize,
    ) -> Verdict {
        self.correlate_lost(vacancy.slot, vacancy.dual_length, lost.values_mut());
        let opening = &self.opening(subset, vacancy, list_size, lost.values());
        let (screen, residual, proved) = (self, None, None);
        let mut visit =
            Visit { screen, subset, vacancy, opening, regression, columns, residual, proved };
        let winner = shortlist.winner(opening, &mut visit);
        let decision = winner.map_or(Decision::Unsure, |new| Decision::of(new, opening.incumbent));
        Verdict { decision, proved: visit.proved }
    }

    fn correlate_lost(&self, slot: usize, dual_length: f64, out: &mut [f32]) {
        let (slots, factor) = (self.dual_correlations.rows(), (1.0 / dual_length) as f32);
        let blocks = self.dual_correlations.values().chunks(slots * FEATURE_BLOCK);
        vectorized(
            #[inline(always)]
            || {
                for (out, block) in out.chunks_mut(FEATURE_BLOCK).zip(blocks) {
                    let row = &block[slot * (block.len() / slots)..][..block.len() / slots];
                    out.iter_mut().zip(row).for_each(|(to, from)| *to = factor * from);
                }
            },
        );
    }

    fn opening<'o, T: Scalar>(
        &'o self,
        subset: &Subset<'_, T>,
        vacancy: &Vacancy<T>,
        list_size: usize,
        lost: &'o [f32],
    ) -> Opening<'o> {
        let (q, along) = (subset.q(), vacancy.along[0].re());
        let epsilon = f64::from(f32::EPSILON);
        let roundings = ROUNDINGS * ((q.rows() as f64).sqrt() + (q.cols() as f64).sqrt());
        let drift = (1.0 + VARIANCE_PER_EXCHANGE * self.exchanges as f64).sqrt();
        let error =
            epsilon * roundings * drift * self.longest_duals[vacancy.slot] / vacancy.dual_length;
        let length = subset.residual_norm().hypot(along);
        Opening {
            incumbent: subset.members()[vacancy.slot],
            list_size,
            correlations: self.correlations.values(),
            lost,
            along: along as f32,
            outsiders: self.outsiders.values(),
            score_error: error * along.abs() + ROUNDINGS * epsilon * length,
            gram_error: error,
            tie: 2.0 * ranking::tie::<T>(length),
        }
    }
}

struct Visit<'v, 's, T: Scalar> {
    screen: &'v Screen,
    subset: &'v Subset<'s, T>,
    vacancy: &'v Vacancy<T>,
    opening: &'v Opening<'v>,
    regression: &'v mut Regression,
    /// Scratch for the list's columns.
    columns: &'v mut Vec<f32>,
    /// The residual without the slot, once it is needed.
    residual: Option<Mat<T>>,
    proved: Option<bool>,
}

impl<T: Scalar> ListSource for Visit<'_, '_, T> {
    fn incumbent_beats(&mut self, rivals: &[usize]) -> bool {
        let (certifier, dual_length) = (&self.screen.certifier, self.vacancy.dual_length);
        let coefficient = self.vacancy.rise().sqrt() * dual_length;
        let claim = Claim::new::<f32, T>(self.subset, coefficient, self.opening.list_size);
        self.proved = claim.filter(|claim| certifier.takes(claim)).map(|claim| {
            let mut overlaps: Vec<f32> =
                rivals.iter().map(|&rival| self.opening.lost[rival] * dual_length as f32).collect();
            certifier.proves_in(&mut self.regression.gram, &claim, rivals, &mut overlaps)
        });
        self.proved == Some(true)
    }

    fn exact_score(&mut self, feature: usize) -> Option<f64> {
        let Self { subset, vacancy, .. } = *self;
        let without = || subset.residual_without(vacancy, &subset.lost(vacancy));
        let residual = self.residual.get_or_insert_with(without).values();
        Some(subset.prepared().correlate_some(&[feature], residual).ok()?[0].magnitude())
    }

    fn regress(&mut self, list: &[usize]) -> Option<usize> {
        let (prepared, gram) = (self.subset.prepared(), &mut self.regression.gram);
        gram.reset(list.len(), 0.0);
        if let Some(shared) = prepared.shared_gram() {
            for (at, &feature) in list.iter().enumerate() {
                let entries = gram.column_mut(at).iter_mut().zip(&list[at..]);
                entries.for_each(|(to, &other)| *to = shared[(other, feature)].cast());
            }
        } else {
            let rows = prepared.rows().next_multiple_of(SQUARE);
            self.columns.resize(rows * list.len(), 0.0);
            copy_columns(prepared, list, rows, self.columns);
            gram.add_products(1.0, rows, &|at| &self.columns[at * rows..][..rows]);
        }
        let inside = self.screen.coordinates.all()?;
        gram.add_products(-1.0, inside.rows(), &|at| inside.col(list[at]));
        self.regression.winner(self.opening, list)
    }
}
