//! A caller's design, in any scalar and storage, as a factor.

use lire_core::{Design, Result, Scalar};

use crate::block::{Block, Direction};

/// A design without its scalar.
pub(crate) trait Matrix: Send + Sync {
    fn shape(&self) -> (usize, usize);
    fn is_complex(&self) -> bool;
    fn column_norms(&self) -> Option<&[f64]>;
    fn product(&self, block: &Block, direction: Direction) -> Result<Block>;
}

impl<T: Scalar> Matrix for Design<'_, T> {
    fn shape(&self) -> (usize, usize) {
        (self.rows(), self.cols())
    }

    fn is_complex(&self) -> bool {
        T::IS_COMPLEX
    }

    fn column_norms(&self) -> Option<&[f64]> {
        lire_core::internal::known_norms(self)
    }

    fn product(&self, block: &Block, direction: Direction) -> Result<Block> {
        let product = |vectors: Vec<T>| match direction {
            Direction::Forward => self.apply(&vectors).map(|made| Block::of(&made)),
            Direction::Adjoint => self.adjoint(&vectors).map(|made| Block::of(&made)),
        };
        if T::IS_COMPLEX {
            return product(block.to_vec());
        }
        let parts = product(block.values.iter().map(|&part| T::from_f64(part)).collect())?;
        Ok(Block { is_complex: block.is_complex, ..parts })
    }
}
