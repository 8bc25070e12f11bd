//! Symmetric matrices no larger than a simplex, and their Cholesky factors.

use crate::numeric::linalg::small::{MAX_DIM, Row};
use crate::numeric::linalg::vector::dot;

/// Only the lower triangle is used.
pub(super) type Square = [Row; MAX_DIM + 1];

/// The matrix whose lower triangle is `packed`, row by row.
pub(super) fn unpack(packed: &[f64], size: usize) -> Square {
    let mut square = Square::default();
    (0..size).for_each(|i| square[i][..=i].copy_from_slice(&packed[i * (i + 1) / 2..][..=i]));
    square
}

/// Replaces `square` by its Cholesky factor. No pivot falls below `floor` times its diagonal entry.
pub(super) fn factorise(square: &mut Square, size: usize, floor: f64) {
    for i in 0..size {
        for j in 0..i {
            square[i][j] = (square[i][j] - dot(&square[i][..j], &square[j])) / square[j][j];
        }
        let pivot = square[i][i] - dot(&square[i][..i], &square[i]);
        square[i][i] = pivot.max(floor * square[i][i]).sqrt();
    }
}

/// Solves `L x = b` in place.
pub(super) fn solve_lower(factor: &Square, b: &mut [f64]) {
    for i in 0..b.len() {
        b[i] = (b[i] - dot(&factor[i][..i], b)) / factor[i][i];
    }
}

/// Solves `L L' x = b` in place.
pub(super) fn solve(factor: &Square, b: &mut [f64]) {
    solve_lower(factor, b);
    for i in (0..b.len()).rev() {
        b[i] /= factor[i][i];
        (0..i).for_each(|j| b[j] -= factor[i][j] * b[i]);
    }
}
