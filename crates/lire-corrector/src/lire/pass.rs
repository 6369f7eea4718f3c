//! One pass: each feature leaves, a list forms, and the list's winner takes the slot.

use lire_core::internal::{Fit, Prepared};
use lire_core::{Context, Result, Scalar, Status, Support};
use lire_subset::{Accept, Coordinates, Outcome, Subset, Vacancy};

use super::exact::ExactJudge;
use super::screen::Screen;
use super::verdict::{Decision, Verdict, until_change};
use crate::correction::Step;

/// The visits that are judged together. Without the screen their lost directions are first correlated
/// with the design, in one product that a swap wastes, so the window then grows while none comes.
const SCREENED_WINDOW: usize = 128;
const EXACT_WINDOWS: [usize; 4] = [12, 12, 24, 48];
/// An unsure visit costs about as much as the screen saves in this many, and it is given up once it
/// is so many of those behind.
const VISITS_PER_DOUBT: isize = 8;
const FIRST_DOUBTS: isize = 4;

/// A support that LiRE passes over, by feature or by group.
pub(super) trait Passes<T> {
    fn support(&self) -> Support;

    /// Makes pass number `pass`, with the size of each visit's list. Returns a status if the pass
    /// ended early.
    fn pass(&mut self, pass: usize, list_sizes: &[usize]) -> Result<Option<Status>>;

    /// The fit, and the exchanges that led to it.
    fn finish(self: Box<Self>) -> Result<(Fit<T>, Vec<Step>)>;
}

/// A visit that is still to come.
#[derive(Clone, Copy)]
struct Turn {
    /// Its place in the pass.
    place: usize,
    slot: usize,
    list_size: usize,
}

pub(super) struct Visitor<'v, T: Scalar> {
    subset: Subset<'v, T>,
    screen: Option<Screen>,
    /// What the screen has saved, in visits.
    credit: isize,
    /// It holds no coordinates while there is a screen.
    exact: ExactJudge<T>,
    /// For each slot, the size of the list that it has withstood since the last swap, or zero.
    withstood: Vec<usize>,
    steps: Vec<Step>,
}

impl<'v, T: Scalar> Visitor<'v, T> {
    pub(super) fn new(
        prepared: &'v Prepared<'v, T>,
        fit: Fit<T>,
        most: usize,
        context: &'v Context,
    ) -> Result<Self> {
        let mut visitor = Self {
            subset: Subset::new(prepared, fit, most, context)?,
            screen: None,
            credit: FIRST_DOUBTS * VISITS_PER_DOUBT,
            exact: ExactJudge::new(Coordinates::default()),
            withstood: vec![0; most],
            steps: Vec::new(),
        };
        visitor.choose_judge().map(|()| visitor)
    }

    /// Computes afresh what the visits read.
    fn choose_judge(&mut self) -> Result<()> {
        (self.screen, self.exact) = (None, ExactJudge::new(Coordinates::default()));
        if self.credit >= 0 {
            self.screen = Screen::new(&self.subset)?;
        }
        if self.screen.is_none() {
            self.exact = ExactJudge::new(Coordinates::new(&self.subset)?);
        }
        Ok(())
    }
}

impl<T: Scalar> Passes<T> for Visitor<'_, T> {
    fn support(&self) -> Support {
        self.subset.support()
    }

    fn finish(self: Box<Self>) -> Result<(Fit<T>, Vec<Step>)> {
        drop((self.screen, self.exact));
        Ok((self.subset.into_fit()?, self.steps))
    }

    fn pass(&mut self, pass: usize, list_sizes: &[usize]) -> Result<Option<Status>> {
        let (order, context) = (self.support(), self.subset.context());
        let (mut next, mut quiet_windows) = (0, 0);
        loop {
            let turn = |place: usize| {
                let (slot, list_size) = (self.subset.slot_of(order[place])?, list_sizes[place]);
                (self.withstood[slot] != list_size).then_some(Turn { place, slot, list_size })
            };
            let turns: Vec<Turn> = (next..order.len()).filter_map(turn).collect();
            if turns.is_empty() {
                context.report_progress("LiRE's pass", order.len(), order.len());
                return Ok(None);
            }
            self.anticipate(&turns);
            let (window, swaps) = (self.window(quiet_windows).min(turns.len()), self.steps.len());
            let Some(last) = self.visit(&turns[..window], pass, order.len())? else {
                return Ok(Some(Status::TimeLimit));
            };
            if self.subset.is_exact() {
                return Ok(Some(Status::Converged));
            }
            next = last.place + 1;
            quiet_windows = if self.steps.len() > swaps { 0 } else { quiet_windows + 1 };
        }
    }
}

impl<T: Scalar> Visitor<'_, T> {
    fn window(&self, quiet_windows: usize) -> usize {
        match (&self.screen, self.exact.coordinates.all()) {
            (Some(_), _) => SCREENED_WINDOW,
            (None, Some(_)) => EXACT_WINDOWS[quiet_windows.min(EXACT_WINDOWS.len() - 1)],
            (None, None) => 1,
        }
    }

    fn anticipate(&mut self, turns: &[Turn]) {
        let (subset, visits) = (&self.subset, turns.iter().map(|turn| (turn.slot, turn.list_size)));
        match &mut self.screen {
            Some(screen) => screen.certifier.anticipate(subset, &screen.coordinates, visits),
            None => self.exact.certifier.anticipate(subset, &self.exact.coordinates, visits),
        }
    }

    /// Takes the turns until the support or the judge changes. Returns the last that was taken, or
    /// `None` if the time ran out.
    fn visit(&mut self, turns: &[Turn], pass: usize, places: usize) -> Result<Option<Turn>> {
        let vacancies: Vec<_> = turns.iter().map(|turn| self.subset.vacancy(turn.slot)).collect();
        let unscreened = if self.screen.is_some() { &[] } else { &vacancies[..] };
        let leaving = self.exact.coordinates.correlate_lost(&self.subset, unscreened)?;
        let (context, mut at) = (self.subset.context(), 0);
        while at < turns.len() {
            let judge = |ahead: usize| {
                let (vacancy, size) = (&vacancies[at + ahead], turns[at + ahead].list_size);
                match &self.screen {
                    Some(screen) => Ok(screen.judge(&self.subset, vacancy, size)),
                    None => self.exact.judge(&self.subset, vacancy, leaving.col(at + ahead), size),
                }
            };
            for verdict in until_change(turns.len() - at, self.work(turns[at]), context, &judge)? {
                if verdict.decision == Decision::OutOfTime {
                    return Ok(None);
                }
                context.report_progress("LiRE's pass", turns[at].place + 1, places);
                let leaving = (at < leaving.cols()).then(|| leaving.col(at));
                if self.commit(verdict, turns[at], &vacancies[at], leaving, pass)? {
                    return Ok(Some(turns[at]));
                }
                at += 1;
            }
        }
        Ok(turns.last().copied())
    }

    /// About the multiply-adds of a visit. An operator is asked for no column that may be wasted.
    fn work(&self, turn: Turn) -> usize {
        let prepared = self.subset.prepared();
        let regression = turn.list_size.pow(2) * self.subset.members().len();
        if prepared.is_operator() { 0 } else { regression + prepared.cols() }
    }

    /// Acts on a verdict. True if the support or the judge changed.
    fn commit(
        &mut self,
        verdict: Verdict,
        turn: Turn,
        vacancy: &Vacancy<T>,
        leaving: Option<&[T]>,
        pass: usize,
    ) -> Result<bool> {
        self.withstood[turn.slot] = turn.list_size;
        match (verdict.proved, &mut self.screen) {
            (Some(proved), Some(screen)) => screen.certifier.record(proved),
            (Some(proved), None) => self.exact.certifier.record(proved),
            (None, _) => {}
        }
        self.credit += isize::from(self.screen.is_some());
        match verdict.decision {
            Decision::Stays | Decision::OutOfTime => Ok(false),
            Decision::Enters(entered) => self.exchange(turn, vacancy, leaving, entered, pass),
            Decision::Unsure => {
                let (subset, lone) = (&self.subset, std::slice::from_ref(vacancy));
                let leaving = self.exact.coordinates.correlate_lost(subset, lone)?;
                let verdict = self.exact.judge(subset, vacancy, leaving.col(0), turn.list_size)?;
                let swapped = self.commit(verdict, turn, vacancy, Some(leaving.col(0)), pass)?;
                self.credit -= VISITS_PER_DOUBT;
                if self.credit < 0 {
                    self.choose_judge()?;
                }
                Ok(swapped || self.credit < 0)
            }
        }
    }

    /// True unless the exchange is refused.
    fn exchange(
        &mut self,
        Turn { slot, list_size, .. }: Turn,
        vacancy: &Vacancy<T>,
        leaving: Option<&[T]>,
        entered: usize,
        pass: usize,
    ) -> Result<bool> {
        let left = self.subset.members()[slot];
        let outcome =
            self.subset.exchange(vacancy, leaving.map(<[T]>::to_vec), entered, Accept::Any);
        match (outcome?, &mut self.screen) {
            (Outcome::Refused, _) => return Ok(false),
            // Nothing reads the products of an exact fit.
            _ if self.subset.is_exact() => {}
            (Outcome::Updated(change), Some(screen)) => {
                screen.follow(&self.subset, vacancy, &change)
            }
            (Outcome::Updated(change), None) => self.exact.follow(&self.subset, vacancy, &change),
            (Outcome::Refactored, _) => self.choose_judge()?,
        }
        self.withstood.fill(0);
        let residual_norm = self.subset.prepared().callers_residual(self.subset.residual_norm());
        self.steps.push(Step { pass, left, entered, list_size, residual_norm });
        Ok(true)
    }
}
