//! The members' columns, many to an allocation.
//!
//! An allocator hands a large block back to the system and keeps a small one. Columns allocated one by
//! one would stay resident beside the next solver's arrays, and together pass the memory budget.

use lire_linalg::Mat;

/// The doubles in a page: 128 KiB, from which common allocators map a block on its own.
const PAGE: usize = 1 << 14;
/// The doubles in a cache line, on which each column starts.
const LINE: usize = 8;

/// A list of columns of one length.
pub(super) struct PagedColumns {
    rows: usize,
    per_page: usize,
    pages: Vec<Mat<f64>>,
    /// Where each column lies, counted through the pages.
    places: Vec<usize>,
    vacant: Vec<usize>,
}

impl PagedColumns {
    pub fn new(rows: usize) -> Self {
        let per_page = PAGE.div_ceil(rows.max(1));
        Self { rows, per_page, pages: Vec::new(), places: Vec::new(), vacant: Vec::new() }
    }

    pub fn get(&self, slot: usize) -> &[f64] {
        let place = self.places[slot];
        &self.pages[place / self.per_page].col(place % self.per_page)[..self.rows]
    }

    pub fn listed(&self) -> Vec<&[f64]> {
        (0..self.places.len()).map(|slot| self.get(slot)).collect()
    }

    pub fn push(&mut self, column: &[f64]) {
        let place = self.vacant.pop().unwrap_or(self.places.len());
        if place == self.pages.len() * self.per_page {
            self.pages.push(Mat::zeros(self.rows.next_multiple_of(LINE), self.per_page));
        }
        let page = &mut self.pages[place / self.per_page];
        page.col_mut(place % self.per_page)[..self.rows].copy_from_slice(column);
        self.places.push(place);
    }

    pub fn remove(&mut self, slot: usize) {
        self.vacant.push(self.places.remove(slot));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_a_list_that_reuses_its_places() {
        const ROWS: usize = PAGE / 3 + 1;
        let (mut paged, mut plain) = (PagedColumns::new(ROWS), Vec::new());
        for step in 0..60 {
            if plain.len() > 6 || (step % 4 == 3 && !plain.is_empty()) {
                paged.remove(step % plain.len());
                plain.remove(step % plain.len());
            } else {
                plain.push([step as f64; ROWS]);
                paged.push(&[step as f64; ROWS]);
            }
            assert_eq!(paged.listed(), plain);
        }
        assert_eq!(paged.pages.len(), 3);
    }
}
