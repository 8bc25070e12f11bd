//! Dense column-major matrices: products, and the first columns of a Cholesky factor.

use std::ops::Range;

use pulp::Arch;

use super::vector::{add_scaled, long_dot, scale};

/// Columns eliminated one by one between matrix products.
const PANEL: usize = 16;

/// Columns updated by one product. Narrow strips waste little on the unused upper triangle.
const STRIP: usize = 64;

/// A pivot that lost this much of its diagonal entry is rounding noise.
const PIVOT_FLOOR: f64 = 1e-14;

/// A matrix inside a slice: entry `(i, j)` is at `i * row_step + j * column_step`.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    entries: &'a [f64],
    rows: usize,
    columns: usize,
    row_step: usize,
    column_step: usize,
}

impl<'a> View<'a> {
    /// The matrix whose columns, each of `rows` entries, fill `entries`.
    pub fn new(entries: &'a [f64], rows: usize) -> Self {
        Self {
            entries,
            rows,
            columns: entries.len() / rows,
            row_step: 1,
            column_step: rows,
        }
    }

    pub fn part(self, rows: Range<usize>, columns: Range<usize>) -> Self {
        assert!(rows.end <= self.rows && columns.end <= self.columns);
        let first = rows.start * self.row_step + columns.start * self.column_step;
        Self {
            entries: &self.entries[first.min(self.entries.len())..],
            rows: rows.len(),
            columns: columns.len(),
            ..self
        }
    }

    pub fn transposed(self) -> Self {
        Self {
            entries: self.entries,
            rows: self.columns,
            columns: self.rows,
            row_step: self.column_step,
            column_step: self.row_step,
        }
    }
}

/// `target += factor * a * b`, where the columns of `target` start `step` entries apart.
pub(crate) fn add_product(target: &mut [f64], step: usize, factor: f64, a: View, b: View) {
    assert_eq!(a.columns, b.rows);
    if a.rows == 0 || a.columns == 0 || b.columns == 0 {
        return;
    }
    assert!(a.rows <= step && (b.columns - 1) * step + a.rows <= target.len());
    // SAFETY: a view never reaches outside its slice, the target was checked above, and the
    // borrows show that it overlaps neither factor.
    unsafe {
        matrixmultiply::dgemm(
            a.rows,
            a.columns,
            b.columns,
            factor,
            a.entries.as_ptr(),
            a.row_step as isize,
            a.column_step as isize,
            b.entries.as_ptr(),
            b.row_step as isize,
            b.column_step as isize,
            1.0,
            target.as_mut_ptr(),
            1,
            step as isize,
        );
    }
}

/// Eliminates the first `count` unknowns of a positive definite matrix of order `size`.
///
/// Only the lower triangle counts. The first `count` columns become those of the Cholesky
/// factor, and the rest the Schur complement. An unknown whose pivot drowns in rounding is
/// held still by restoring its diagonal entry, or if that has drowned too, by a huge one.
pub(crate) fn partial_cholesky(matrix: &mut [f64], size: usize, count: usize) {
    let diagonal: Vec<f64> = (0..count).map(|j| matrix[j * size + j]).collect();
    factor_columns(matrix, size, 0..count, &diagonal);
    update_columns(matrix, size, 0..count, count..size);
}

fn factor_columns(matrix: &mut [f64], size: usize, columns: Range<usize>, diagonal: &[f64]) {
    if columns.len() > PANEL {
        let middle = columns.start + (columns.len() / 2).next_multiple_of(PANEL / 2);
        factor_columns(matrix, size, columns.start..middle, diagonal);
        update_columns(matrix, size, columns.start..middle, middle..columns.end);
        return factor_columns(matrix, size, middle..columns.end, diagonal);
    }
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for j in columns.clone() {
                let (done, rest) = matrix.split_at_mut(j * size);
                let column = &mut rest[j..size];
                let earlier = |k: usize| &done[k * size + j..(k + 1) * size];
                let mut k = columns.start;
                while k + 4 <= j {
                    let four = [earlier(k), earlier(k + 1), earlier(k + 2), earlier(k + 3)];
                    subtract_four(
                        column,
                        [four[0][0], four[1][0], four[2][0], four[3][0]],
                        four,
                    );
                    k += 4;
                }
                for k in k..j {
                    add_scaled(column, -earlier(k)[0], earlier(k));
                }
                if column[0] <= PIVOT_FLOOR * diagonal[j] {
                    column[0] = if diagonal[j] > 0.0 {
                        diagonal[j]
                    } else {
                        f64::MAX
                    };
                }
                let pivot = column[0].sqrt();
                scale(column, 1.0 / pivot);
            }
        },
    );
}

/// Subtracts multiples of four columns in one pass. Short columns spend their time on the ends.
#[inline(always)]
fn subtract_four(target: &mut [f64], factors: [f64; 4], [a, b, c, d]: [&[f64]; 4]) {
    for ((((target, a), b), c), d) in target.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        *target -= (factors[0] * a + factors[1] * b) + (factors[2] * c + factors[3] * d);
    }
}

/// Subtracts what the factored columns `from` contribute to the later columns `to`.
fn update_columns(matrix: &mut [f64], size: usize, from: Range<usize>, to: Range<usize>) {
    let (done, rest) = matrix.split_at_mut(to.start * size);
    let factor = View::new(done, size);
    for first in to.clone().step_by(STRIP) {
        let strip = first..to.end.min(first + STRIP);
        let target = &mut rest[(first - to.start) * size + first..];
        let below = factor.part(first..size, from.clone());
        let beside = factor.part(strip, from.clone()).transposed();
        add_product(target, size, -1.0, below, beside);
    }
}

/// Forward substitution with the columns that [`partial_cholesky`] factored, on each column of
/// `sides`.
pub(crate) fn forward(factor: &[f64], size: usize, sides: &mut [f64]) {
    let count = factor.len() / size;
    // A product pays only when several right-hand sides share its packing.
    let panel = if sides.len() >= 4 * size { PANEL } else { size };
    let mut solved = Vec::new();
    for first in (0..count).step_by(panel) {
        let columns = first..count.min(first + panel);
        let last_row = if panel == size { size } else { columns.end };
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for side in sides.chunks_exact_mut(size) {
                    for j in columns.clone() {
                        let column = &factor[j * size..j * size + last_row];
                        let value = side[j] / column[j];
                        side[j] = value;
                        add_scaled(&mut side[j + 1..last_row], -value, &column[j + 1..]);
                    }
                }
            },
        );
        if last_row < size {
            solved.clear();
            for side in sides.chunks_exact(size) {
                solved.extend_from_slice(&side[columns.clone()]);
            }
            let known = View::new(&solved, columns.len());
            let below = View::new(factor, size).part(last_row..size, columns);
            add_product(&mut sides[last_row..], size, -1.0, below, known);
        }
    }
}

/// Backward substitution with the columns that [`partial_cholesky`] factored.
pub(crate) fn backward(factor: &[f64], side: &mut [f64]) {
    let size = side.len();
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for (j, column) in factor.chunks_exact(size).enumerate().rev() {
                side[j] = (side[j] - long_dot(&column[j + 1..], &side[j + 1..])) / column[j];
            }
        },
    );
}

/// Solves a positive definite system in place, and leaves its Cholesky factor in `matrix`.
pub(crate) fn solve(matrix: &mut [f64], side: &mut [f64]) {
    partial_cholesky(matrix, side.len(), side.len());
    forward(matrix, side.len(), side);
    backward(matrix, side);
}
