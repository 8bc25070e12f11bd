//! Numbers that look random but depend on their seed alone, so that a fit can be repeated.

/// Bits that look random, and differ for different seeds.
#[inline(always)]
pub(crate) fn scramble(seed: u64) -> u64 {
    let mixed = (seed + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93);
    mixed ^ (mixed >> 32)
}

/// A number between zero and one that looks random.
pub(crate) fn uniform(seed: u64) -> f64 {
    (scramble(seed) >> 11) as f64 / (1_u64 << 53) as f64
}
