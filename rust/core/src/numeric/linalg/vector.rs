//! Operations on vectors.

/// The inner product of short vectors, such as points.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The inner product of long vectors, summed in lanes so that it vectorises.
#[inline(always)]
pub(crate) fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() < 8 {
        return dot(a, b);
    }
    let (a_lanes, a_rest) = a.as_chunks::<8>();
    let (b_lanes, b_rest) = b[..a.len()].as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for k in 0..8 {
            sums[k] += a[k] * b[k];
        }
    }
    sums.iter().sum::<f64>() + dot(a_rest, b_rest)
}

/// `target += factor * source`.
#[inline(always)]
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (t, s) in target.iter_mut().zip(source) {
        *t += factor * s;
    }
}

/// `target *= factor`.
#[inline(always)]
pub(crate) fn scale(target: &mut [f64], factor: f64) {
    for t in target {
        *t *= factor;
    }
}

/// The largest value, or minus infinity if there is none.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

/// The smallest value, or infinity if there is none.
pub(crate) fn smallest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

/// Makes the first `count` columns of a column-major matrix orthonormal, by Gram-Schmidt run
/// twice, and writes the triangle `R` with `before = after * R` to `triangle`, row by row.
pub(crate) fn orthonormalise(columns: &mut [f64], count: usize, triangle: &mut [f64]) {
    let rows = columns.len() / count;
    triangle.fill(0.0);
    for j in 0..count {
        let (done, rest) = columns.split_at_mut(j * rows);
        let column = &mut rest[..rows];
        for _ in 0..2 {
            for (i, earlier) in done.chunks_exact(rows).enumerate() {
                let overlap = long_dot(earlier, column);
                add_scaled(column, -overlap, earlier);
                triangle[i * count + j] += overlap;
            }
        }
        let norm = long_dot(column, column).sqrt();
        triangle[j * count + j] = norm;
        scale(column, 1.0 / norm);
    }
}
