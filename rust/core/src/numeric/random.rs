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

/// Uniform numbers from the SplitMix64 generator, so that a seed means the same in every release.
pub(crate) struct Uniforms(pub u64);

impl Uniforms {
    /// The next number, strictly between 0 and 1.
    #[inline]
    pub fn draw(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let bits = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        (((bits ^ (bits >> 31)) >> 12) as f64 + 0.5) * f64::EPSILON
    }
}
