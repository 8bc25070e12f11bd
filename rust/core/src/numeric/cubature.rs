//! Products of Gauss-Legendre rules on a simplex that follow the exponential of an affine function.
//!
//! The share of the lowest vertex is integrated outermost, so that what remains for each rule is
//! no steeper than its own exponential.

use super::gauss::legendre;
use super::linalg::small::Row;

/// Each rule stops where the exponential has fallen by this much, to 2e-16.
const MAX_DROP: f64 = 36.0;

/// Nodes on a flat edge, which integrate polynomials of degree seven.
const FLAT_ORDER: f64 = 4.0;

/// The error of `n` nodes over a drop `r` is about `exp(-4 n^2 / r)`, hence a square root.
const ORDER_PER_ROOT_DROP: f64 = 2.0;

/// How many nodes [`visit`] gives.
pub(crate) fn count(drops: &[f64], least: usize) -> f64 {
    drops[1..].iter().map(|&r| order(r, least) as f64).product()
}

/// Calls `node` with the shares of all vertices but the first, and a weight. The weights sum to
/// about G. `drops` ascend from zero, and each rule has at least `least` nodes.
pub(crate) fn visit(drops: &[f64], least: usize, node: &mut impl FnMut(&Row, f64)) {
    nest(drops, least, &mut Row::default(), (1.0, 1.0), node);
}

fn nest(
    drops: &[f64],
    least: usize,
    shares: &mut Row,
    (left, weight): (f64, f64),
    node: &mut impl FnMut(&Row, f64),
) {
    let k = drops.len() - 1;
    if k == 0 {
        return node(shares, weight);
    }
    let length = left.min(MAX_DROP / drops[k].abs());
    for (t, w) in legendre(order(drops[k], least)).pairs() {
        shares[k] = length * t;
        let weight = weight * w * length * (-drops[k] * shares[k]).exp();
        nest(&drops[..k], least, shares, (left - shares[k], weight), node);
    }
}

fn order(drop: f64, least: usize) -> usize {
    let needed = FLAT_ORDER + ORDER_PER_ROOT_DROP * drop.min(MAX_DROP).sqrt();
    least.max(needed.round() as usize)
}
