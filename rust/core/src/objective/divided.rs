//! G_d, the divided difference of `exp`, and its gradient (Cule 2009, sections 3.2.1 and 3.2.2).
//!
//! `G(y_0..y_d)` is the integral over the unit simplex of `exp` of the affine function with
//! these values at the vertices. Repeating an argument differentiates it.

/// Third moments in eight dimensions need twelve.
pub const MAX_ARGUMENTS: usize = 12;

/// A step of the recursion magnifies rounding errors by about `2 * order / spread`, so the
/// series takes over below this spread per order.
const SERIES_SPREAD_PER_ORDER: f64 = 1.5;

/// The series stops once its next term is below this fraction of its sum.
const SERIES_TOLERANCE: f64 = 5e-17;

/// Reaches the tolerance at the widest spread the series is given, with room for the order.
const MAX_TERMS: usize = 96;

const INVERSE_FACTORIALS: [f64; MAX_TERMS + MAX_ARGUMENTS + 1] = {
    let mut table = [1.0; MAX_TERMS + MAX_ARGUMENTS + 1];
    let mut k = 1;
    while k < table.len() {
        table[k] = table[k - 1] / k as f64;
        k += 1;
    }
    table
};

/// G at `heights`: between one and [`MAX_ARGUMENTS`] finite values in any order.
///
/// The relative error is below 1e-12 for ties, near ties and wide spreads alike.
pub fn divided_exp(heights: &[f64]) -> f64 {
    evaluate::<false>(heights, &mut [])
}

/// G at `heights`, as [`divided_exp`], with its partial derivatives written to `gradient`.
///
/// The derivatives are positive and sum to G: they share the integral among the vertices.
pub fn divided_exp_gradient(heights: &[f64], gradient: &mut [f64]) -> f64 {
    evaluate::<true>(heights, gradient)
}

fn evaluate<const GRADIENT: bool>(y: &[f64], gradient: &mut [f64]) -> f64 {
    let (low, high) = y
        .iter()
        .fold((y[0], y[0]), |(low, high), &v| (low.min(v), high.max(v)));
    if is_narrow(high - low, y.len() - 1) {
        return series::<GRADIENT>(y, gradient);
    }
    match y.len() {
        ..=3 => recursion::<GRADIENT, 3>(y, gradient),
        4..=6 => recursion::<GRADIENT, 6>(y, gradient),
        _ => recursion::<GRADIENT, MAX_ARGUMENTS>(y, gradient),
    }
}

fn is_narrow(spread: f64, order: usize) -> bool {
    spread <= SERIES_SPREAD_PER_ORDER * order as f64 || spread.is_nan()
}

/// The recursion on sorted runs of at most `N` arguments, cut off at runs that are narrow.
///
/// Entry `[order][first]` of each table belongs to the run `first..=first + order`.
fn recursion<const GRADIENT: bool, const N: usize>(y: &[f64], gradient: &mut [f64]) -> f64 {
    let count = y.len();
    let mut rank: [usize; N] = std::array::from_fn(|i| i);
    rank[..count].sort_unstable_by(|&a, &b| y[a].total_cmp(&y[b]));
    let mut z = [0.0; N];
    for i in 0..count {
        z[i] = y[rank[i]];
    }

    // Downwards: the coefficient of each run in the result. Signs within one entry agree.
    let mut coefficient = [[0.0; N]; N];
    let mut value = [[0.0; N]; N];
    let mut slope = [0.0; N];
    coefficient[count - 1][0] = 1.0;
    for order in (0..count).rev() {
        for first in 0..count - order {
            let factor = coefficient[order][first];
            let spread = z[first + order] - z[first];
            if factor == 0.0 {
                continue;
            }
            if is_narrow(spread, order) {
                let mut part = [0.0; N];
                value[order][first] = series::<GRADIENT>(&z[first..=first + order], &mut part);
                for i in 0..=order {
                    slope[first + i] += factor * part[i];
                }
            } else {
                coefficient[order - 1][first + 1] += factor / spread;
                coefficient[order - 1][first] -= factor / spread;
            }
        }
    }

    // Upwards: the values, and what each denominator adds to the gradient.
    for order in 1..count {
        for first in 0..count - order {
            let factor = coefficient[order][first];
            let spread = z[first + order] - z[first];
            if factor != 0.0 && !is_narrow(spread, order) {
                let quotient = (value[order - 1][first + 1] - value[order - 1][first]) / spread;
                value[order][first] = quotient;
                slope[first] += factor * quotient / spread;
                slope[first + order] -= factor * quotient / spread;
            }
        }
    }
    if GRADIENT {
        for i in 0..count {
            gradient[rank[i]] = slope[i];
        }
    }
    value[count - 1][0]
}

fn series<const GRADIENT: bool>(y: &[f64], gradient: &mut [f64]) -> f64 {
    match y.len() {
        1 => {
            let value = y[0].exp();
            if GRADIENT {
                gradient[0] = value;
            }
            value
        }
        2 => taylor::<GRADIENT, 2>(y, gradient),
        3 => taylor::<GRADIENT, 3>(y, gradient),
        4 => taylor::<GRADIENT, 4>(y, gradient),
        5..=6 => taylor::<GRADIENT, 6>(y, gradient),
        7..=8 => taylor::<GRADIENT, 8>(y, gradient),
        _ => taylor::<GRADIENT, MAX_ARGUMENTS>(y, gradient),
    }
}

/// The Taylor series about the mean: the sum over j of `h_j / (order + j)!`, where `h_j` is the
/// complete homogeneous polynomial of the centred arguments. Padding to `N` with zeros leaves
/// `h_j` unchanged and lets the loops unroll.
fn taylor<const GRADIENT: bool, const N: usize>(y: &[f64], gradient: &mut [f64]) -> f64 {
    let count = y.len();
    let centre = y.iter().sum::<f64>() / count as f64;
    let z: [f64; N] = std::array::from_fn(|i| y.get(i).map_or(0.0, |v| v - centre));
    let radius = z.iter().fold(0.0, |radius: f64, v| radius.max(v.abs()));

    // `prefix[i]` is h_j of the first i + 1 arguments, `repeated[i]` of all with the i-th twice.
    let mut prefix = [1.0; N];
    let mut repeated = [1.0; N];
    let mut sum = INVERSE_FACTORIALS[count - 1];
    let mut slope = [INVERSE_FACTORIALS[count]; N];
    let mut power = radius;
    for j in 1..MAX_TERMS {
        if power * INVERSE_FACTORIALS[j] < SERIES_TOLERANCE {
            break;
        }
        power *= radius;
        let mut h = 0.0;
        for i in 0..N {
            h += z[i] * prefix[i];
            prefix[i] = h;
        }
        sum += h * INVERSE_FACTORIALS[count - 1 + j];
        if GRADIENT {
            for i in 0..N {
                repeated[i] = h + z[i] * repeated[i];
                slope[i] += repeated[i] * INVERSE_FACTORIALS[count + j];
            }
        }
    }
    let scale = centre.exp();
    if GRADIENT {
        for i in 0..count {
            gradient[i] = scale * slope[i];
        }
    }
    scale * sum
}
