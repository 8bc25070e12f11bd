//! Exact draws from the exponential of an affine function on a simplex, however steep.
//!
//! Let vertex `i` lie `r_i` below the highest. Shares `t_i` in proportion to `E_i / (c + r_i)`, for
//! standard exponentials `E_i`, have a density in proportion to `(c + r.t)^-(d + 1)`, which is an
//! envelope for `exp(-r.t)`. With the best `c`, at least 54% of the proposals are accepted in two
//! dimensions and 31% in eight, and nearly all on a gentle slope.

use crate::numeric::linalg::small::Row;
use crate::numeric::random::Uniforms;

/// Newton steps towards the best envelope. Any positive `c` gives exact draws.
const ENVELOPE_STEPS: usize = 5;

/// The `c` that wastes the fewest proposals, at which the `1 / (c + r_i)` sum to one.
pub(crate) fn envelope(drops: &[f64]) -> f64 {
    (0..ENVELOPE_STEPS).fold(1.0, |c, _| {
        let scales = drops.iter().map(|r| 1.0 / (c + r));
        let (sum, squares) = scales.fold((0.0, 0.0), |(a, b), s| (a + s, b + s * s));
        c + sum * (sum - 1.0) / squares
    })
}

/// The share of each vertex in one draw. The least of the `drops` is zero.
#[inline(always)]
pub(crate) fn draw_shares(drops: &[f64], envelope: f64, uniforms: &mut Uniforms) -> Row {
    let width = drops.len() as f64;
    let mut shares = Row::default();
    loop {
        let (mut plain, mut scaled) = (0.0, 0.0);
        for (share, drop) in shares.iter_mut().zip(drops) {
            let exponential = -uniforms.draw().ln();
            *share = exponential / (envelope + drop);
            plain += exponential;
            scaled += *share;
        }
        // The chance of acceptance is `(u exp(1 - u))^width`; the first test is a lower bound.
        let (u, chance) = (plain / (scaled * width), uniforms.draw());
        if (1.0 - chance) * u >= width * (u - 1.0) * (u - 1.0)
            || chance.ln() <= width * (u.ln() + 1.0 - u)
        {
            let inverse = 1.0 / scaled;
            return shares.map(|share| share * inverse);
        }
    }
}
