//! Order statistics of a weighted sample.

/// Sums of shares are compared with this much allowance for rounding.
pub(super) const ALLOWANCE: f64 = 1.0 - 1e-9;

/// The indices at which the sum of `shares` from one `side` reaches each of the increasing `levels`.
pub(super) fn ranks(
    shares: &[f64],
    side: usize,
    levels: impl IntoIterator<Item = f64>,
) -> Vec<usize> {
    let last = shares.len() - 1;
    let index = |steps: usize| [steps, last - steps][side];
    let (mut steps, mut sum) = (0, shares[index(0)]);
    let rank = |level: f64| {
        while sum < ALLOWANCE * level && steps < last {
            steps += 1;
            sum += shares[index(steps)];
        }
        index(steps)
    };
    levels.into_iter().map(rank).collect()
}
