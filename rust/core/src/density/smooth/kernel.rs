//! The Gaussian kernel of a convolution.

use crate::density::tent::Tent;
use crate::error::{Error, Result};
use crate::numeric::linalg::small::Row;
use crate::numeric::linalg::vector::dot;

/// The map from data on some axes to coordinates in which the kernel is standard normal.
#[derive(Debug, Clone)]
pub struct Kernel {
    pub(super) axes: Vec<usize>,
    pub(super) centre: Vec<f64>,
    /// A lower triangle with a positive diagonal, stored as a square, row by row.
    pub(super) whitener: Vec<f64>,
}

impl Kernel {
    /// The kernel on these `axes` of `tent` whose Cholesky factor has the inverse `whitener`.
    pub fn new(tent: &Tent, axes: Vec<usize>, whitener: Vec<f64>) -> Result<Self> {
        let rank = axes.len();
        let whole = (1..=tent.dim()).contains(&rank)
            && axes.iter().all(|&axis| axis < tent.dim())
            && whitener.len() == rank * rank
            && whitener.iter().all(|w| w.is_finite())
            && whitener.iter().step_by(rank + 1).all(|&w| w > 0.0);
        if !whole {
            return Err(Error::Input(
                "the tables do not describe a Gaussian kernel for this density".into(),
            ));
        }
        let centre = tent.frame().centre.clone();
        Ok(Self {
            centre: axes.iter().map(|&axis| centre[axis]).collect(),
            axes,
            whitener,
        })
    }

    pub(super) fn rank(&self) -> usize {
        self.axes.len()
    }

    pub(super) fn apply(&self, x: &[f64]) -> Row {
        let (mut centred, mut y) = (Row::default(), Row::default());
        for (k, row) in self.whitener.chunks_exact(self.rank()).enumerate() {
            centred[k] = x[k] - self.centre[k];
            y[k] = dot(&row[..=k], &centred);
        }
        y
    }

    pub(super) fn log_determinant(&self) -> f64 {
        let diagonal = self.whitener.iter().step_by(self.rank() + 1);
        diagonal.map(|w| w.ln()).sum()
    }
}
