//! The kernel of the Cholesky factor and its solves: vectors less combinations of other vectors.
//!
//! Sparse factors consist of blocks that are too small to repay the packing of a library's product.

use pulp::{Arch, Scalar, Simd, WithSimd};

/// Targets that share one pass over the sources. With three registers each they fit any processor.
pub(super) const GROUP: usize = 4;

/// Target `c` loses the sum over `p < depth` of `factors[p * factor_step + c]` times the vector
/// that starts at `sources[p * source_step]`. All vectors are `length` long.
#[derive(Clone, Copy)]
pub(super) struct Update<'a> {
    pub sources: &'a [f64],
    pub source_step: usize,
    pub factors: &'a [f64],
    pub factor_step: usize,
    pub depth: usize,
    pub length: usize,
}

impl Update<'_> {
    /// Updates the vectors that begin at these `starts` in `targets`.
    pub fn apply(self, targets: &mut [f64], starts: &[usize]) {
        if self.depth > 0 {
            Arch::new().dispatch(Call(self, targets, starts));
        }
    }

    /// The same for the entries from `row` on that fill `V` registers, but for the first `skip`.
    #[inline(always)]
    fn band<S: Simd, const V: usize>(
        self,
        simd: S,
        targets: &mut [f64],
        starts: &[usize],
        (row, skip): (usize, usize),
    ) {
        let (groups, rest) = starts.as_chunks::<GROUP>();
        for (k, &starts) in groups.iter().enumerate() {
            self.tile::<S, V, GROUP>(simd, targets, starts, (row, skip), k * GROUP);
        }
        for (first, &start) in (groups.len() * GROUP..).zip(rest) {
            self.tile::<S, V, 1>(simd, targets, [start], (row, skip), first);
        }
    }

    /// The same for `C` targets from the `first` on.
    #[inline(always)]
    fn tile<S: Simd, const V: usize, const C: usize>(
        self,
        simd: S,
        targets: &mut [f64],
        starts: [usize; C],
        (row, skip): (usize, usize),
        first: usize,
    ) {
        let width = V * S::F64_LANES;
        let mut sums = [[simd.splat_f64s(0.0); V]; C];
        for p in 0..self.depth {
            let source = S::as_simd_f64s(&self.sources[p * self.source_step + row..][..width]).0;
            let factors = &self.factors[p * self.factor_step + first..][..C];
            for c in 0..C {
                let factor = simd.splat_f64s(factors[c]);
                for v in 0..V {
                    sums[c][v] = simd.mul_add_e_f64s(source[v], factor, sums[c][v]);
                }
            }
        }
        for c in 0..C {
            let target = &mut targets[starts[c] + row..][..width];
            if skip == 0 {
                for (v, target) in S::as_mut_simd_f64s(target).0.iter_mut().enumerate() {
                    *target = simd.sub_f64s(*target, sums[c][v]);
                }
            } else {
                let sums = sums[c];
                let sums: &[f64] = pulp::bytemuck::cast_slice(&sums);
                (skip..width).for_each(|k| target[k] -= sums[k]);
            }
        }
    }
}

struct Call<'a>(Update<'a>, &'a mut [f64], &'a [usize]);

impl WithSimd for Call<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Call(update, targets, starts), lanes) = (self, S::F64_LANES);
        let (mut row, length) = (0, update.length);
        while row + 3 * lanes <= length {
            update.band::<S, 3>(simd, targets, starts, (row, 0));
            row += 3 * lanes;
        }
        while row < length && lanes <= length {
            // The last register overlaps the one before it.
            let first = row.min(length - lanes);
            update.band::<S, 1>(simd, targets, starts, (first, row - first));
            row += lanes;
        }
        for row in row..length {
            update.band::<Scalar, 1>(Scalar, targets, starts, (row, 0));
        }
    }
}
