//! One pass: each feature leaves, a list forms, and the list's winner takes the slot.

use lire_core::internal::{Fit, Prepared, ranking};
use lire_core::{Context, Result, Scalar, Status, Support};
use lire_linalg::{Columns, Mat, Part, axpy, dots, matmul, matmul_add, norm_squared};

use super::certificate::{Certifier, Claim};
use super::list::List;
use crate::basis::{Basis, Vacancy, by_vector, column};
use crate::correction::nonnegative_exchange;

/// Visits whose lost directions are correlated with the design in one matrix product.
const LOOK_AHEAD: usize = 12;

pub(super) struct Visitor<'v, T: Scalar> {
    prepared: &'v Prepared<'v, T>,
    context: &'v Context,
    most: usize,
    basis: Basis<T>,
    /// The last fresh factorisation. Under non-negativity it is always the present one.
    fit: Fit<T>,
    /// `Qᴴ A`, unless it is too large. Without it a visit costs a sweep of the design.
    coordinates: Option<Mat<T>>,
    certifier: Certifier<T>,
    pub(super) swaps: usize,
}

impl<'v, T: Scalar> Visitor<'v, T> {
    pub(super) fn new(
        prepared: &'v Prepared<'v, T>,
        fit: Fit<T>,
        most: usize,
        context: &'v Context,
    ) -> Result<Self> {
        let basis = Basis::new(prepared, &fit, context)?;
        let mut coordinates = None;
        if prepared.fits(prepared.cols() + prepared.rows(), 4 * fit.size()) {
            let mut products = prepared.correlate(basis.q.view(), context)?;
            if T::IS_COMPLEX {
                products.values_mut().iter_mut().for_each(|value| *value = value.conjugate());
            }
            coordinates = Some(products);
        }
        let certifier = Certifier::new(prepared, most / 2);
        Ok(Self { prepared, context, most, basis, fit, coordinates, certifier, swaps: 0 })
    }

    pub(super) fn support(&self) -> Support {
        self.basis.support()
    }

    pub(super) fn into_fit(self) -> Result<Fit<T>> {
        let support = self.support();
        self.fit.changed_to(self.prepared, &support)
    }

    fn restart(&mut self, fit: Fit<T>) -> Result<()> {
        self.coordinates = None;
        *self =
            Self { swaps: self.swaps, ..Self::new(self.prepared, fit, self.most, self.context)? };
        Ok(())
    }

    /// Returns a status if the pass ended early.
    pub(super) fn pass(&mut self, list_size: usize) -> Result<Option<Status>> {
        let order = self.support();
        let mut next = 0;
        while next < order.len() {
            let upcoming = order.iter().enumerate().skip(next);
            let upcoming = upcoming
                .filter_map(|(place, &feature)| Some((place, self.basis.slot_of(feature)?)));
            let reach = if self.coordinates.is_some() { LOOK_AHEAD } else { 1 };
            let (places, vacancies): (Vec<_>, Vec<_>) =
                upcoming.take(reach).map(|(place, slot)| (place, self.basis.vacancy(slot))).unzip();
            if places.is_empty() {
                break;
            }
            let leaving = self.correlate_lost(&vacancies)?;
            for (at, vacancy) in vacancies.iter().enumerate() {
                if self.context.out_of_time()? {
                    return Ok(Some(Status::TimeLimit));
                }
                next = places[at] + 1;
                self.context.report_progress("LiRE's pass", next, order.len());
                if self.visit(vacancy, leaving.col(at), list_size)? {
                    self.swaps += 1;
                    break;
                }
            }
            if self.basis.residual_norm <= self.prepared.exact_bound() {
                return Ok(Some(Status::Converged));
            }
        }
        Ok(None)
    }

    /// `Aᴴ` times each vacancy's lost direction.
    fn correlate_lost(&self, vacancies: &[Vacancy<T>]) -> Result<Mat<T>> {
        let Some(coordinates) = &self.coordinates else {
            let lost = self.basis.lost(&vacancies[0]);
            return Ok(by_vector(self.prepared.correlate(column(&lost), self.context)?));
        };
        let directions: Vec<&[T]> =
            vacancies.iter().map(|vacancy| &vacancy.direction[..]).collect();
        let mut out = Mat::zeros(coordinates.cols(), vacancies.len());
        dots(coordinates.columns(), Columns::listed(&directions), Part::All, out.values_mut());
        Ok(out)
    }

    /// True if the support changed.
    fn visit(&mut self, vacancy: &Vacancy<T>, leaving: &[T], list_size: usize) -> Result<bool> {
        let (prepared, incumbent) = (self.prepared, self.basis.members[vacancy.slot]);
        let correlations = Basis::reopened(&self.basis.correlations, leaving, &vacancy.along);
        let mut scores = ranking::row_strengths(&correlations, prepared.is_nonnegative());
        let own_score = scores[incumbent];
        prepared.bar(&mut scores, &self.basis.members);
        scores[incumbent] = own_score;
        let tie =
            ranking::tie::<T>(self.basis.residual_norm.hypot(norm_squared(&vacancy.along).sqrt()));
        let list = List { features: ranking::top(&scores, list_size, tie), prepared };

        if self.surely_stays(vacancy, leaving, &list.features)? {
            return Ok(false);
        }
        let mut winner = list.features.first().copied();
        if list.features.len() > 1 {
            winner =
                list.winner_by_gram(self.projected_gram(&list.features, leaving)?, &correlations);
            if winner.is_none() {
                winner = list.winner_by_qr(&self.basis, vacancy, &scores, tie)?;
            }
        }
        match winner {
            Some(winner) if winner != incumbent => self.replace(vacancy, leaving, winner),
            _ => Ok(false),
        }
    }

    fn surely_stays(
        &mut self,
        vacancy: &Vacancy<T>,
        leaving: &[T],
        list: &[usize],
    ) -> Result<bool> {
        let incumbent = self.basis.members[vacancy.slot];
        let (Some(coordinates), Ok(place)) = (&self.coordinates, list.binary_search(&incumbent))
        else {
            return Ok(false);
        };
        let rivals = [&list[..place], &list[place + 1..]].concat();
        let claim = Claim {
            overlaps: rivals
                .iter()
                .map(|&rival| leaving[rival].times(vacancy.dual_length))
                .collect(),
            standing: norm_squared(&vacancy.along).sqrt() * vacancy.dual_length
                / self.basis.residual_norm,
            rivals: &rivals,
        };
        self.certifier.proves(self.prepared, &self.basis.q, coordinates, claim)
    }

    /// The lower triangle of the list's Gram matrix once the other slots are projected out.
    fn projected_gram(&self, list: &[usize], leaving: &[T]) -> Result<Mat<T>> {
        let computed;
        let inside: Vec<&[T]> = if let Some(coordinates) = &self.coordinates {
            list.iter().map(|&feature| coordinates.col(feature)).collect()
        } else {
            let products = self.prepared.gram(&self.basis.members, list, Part::All)?;
            let mut solved = Mat::zeros(products.rows(), products.cols());
            matmul(solved.values_mut(), self.basis.duals.view(), products.view());
            computed = solved;
            computed.values().chunks(computed.rows()).collect()
        };
        let mut gram = self.prepared.gram(list, list, Part::Lower)?;
        let mut spanned = vec![T::ZERO; gram.values().len()];
        dots(Columns::listed(&inside), Columns::listed(&inside), Part::Lower, &mut spanned);
        axpy(gram.values_mut(), -T::ONE, &spanned);
        let lost: Vec<T> = list.iter().map(|&feature| leaving[feature]).collect();
        matmul_add(gram.values_mut(), T::ONE, column(&lost), column(&lost).adjoint());
        Ok(gram)
    }

    fn replace(&mut self, vacancy: &Vacancy<T>, leaving: &[T], winner: usize) -> Result<bool> {
        let (prepared, context) = (self.prepared, self.context);
        let Some(exchange) = self.basis.preview(prepared, vacancy, winner)? else {
            return Ok(false);
        };
        if prepared.is_nonnegative() {
            // The constrained fit is no better than the free one.
            let pair = (self.basis.members[vacancy.slot], winner);
            if exchange.residual_norm < self.basis.residual_norm
                && let Some(better) =
                    nonnegative_exchange(prepared, &self.fit, pair, self.most, context)?
            {
                return self.restart(better).map(|()| true);
            }
            return Ok(false);
        }
        let change = self.basis.exchange(prepared, vacancy, leaving, exchange, context)?;
        if self.basis.has_drifted() {
            self.restart(Fit::of(prepared, &self.support())?)?;
        } else if let Some(coordinates) = &mut self.coordinates {
            self.certifier.update(&change.directions, leaving, &change.entering);
            let mut turn = change.entering;
            axpy(&mut turn, -T::ONE, leaving);
            matmul_add(
                coordinates.values_mut(),
                T::ONE,
                column(&vacancy.direction),
                column(&turn).adjoint(),
            );
        }
        Ok(true)
    }
}
