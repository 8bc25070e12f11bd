//! The throughput of the softmax kernel, beside the most that the same instructions can do.

use std::hint::black_box;

use pulp::{Simd, WithSimd};

use super::kernel::{Want, sweep};
use super::sites::{Role, Sites};
use super::tests::{instruction_sets, tangents};
use crate::benches::seconds;
use crate::testing::normal_rows;

/// Those of the last round for 10,000 points.
const PLANES: usize = 220;
const GAMMA: f64 = 0.0096;

/// So soft a minimum culls nothing, which makes the operations easy to count.
const SOFTEST: f64 = 100.0;

const SITES: usize = 8192;

/// Enough independent sums to hide the latency of two units, and few enough to stay in registers.
const CHAINS: usize = 12;
const LINKS: usize = 50_000;

/// Nothing but multiplications and additions. It returns how many.
struct Peak;

impl WithSimd for Peak {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let half = simd.splat_f32s(black_box(0.5));
        let mut sums = black_box([half; CHAINS]);
        for _ in 0..LINKS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f32s(*sum, half, half);
            }
        }
        black_box(sums);
        2 * CHAINS * LINKS * size_of::<S::f32s>() / size_of::<f32>()
    }
}

#[test]
#[ignore = "a benchmark"]
fn softmax() {
    for (name, arch) in instruction_sets() {
        let peak = arch.dispatch(Peak) as f64 / seconds(&|| arch.dispatch(Peak)) / 1e9;
        println!("\n{name}: peak {peak:.1} GFLOP/s");
        for dim in [2, 3, 4, 6] {
            let sites = Sites::sorted(
                Role::Node,
                dim,
                &normal_rows(SITES, dim, 0),
                &[0.0; SITES],
                &crate::monitor::Unmonitored,
            )
            .unwrap();
            let planes = tangents(dim, PLANES);
            let [dense, culled] = [SOFTEST, GAMMA].map(|gamma| {
                let time = seconds(&|| sweep(arch, &sites, &planes, gamma, Want::Gradient));
                (SITES * PLANES) as f64 / time / 1e9
            });
            // The height, three operations to compare it, 18 for the share, and the gradient.
            let flops = dense * (2 * dim + 3 + 18 + 2 * dim + 2) as f64;
            println!(
                "d = {dim}: {flops:.1} GFLOP/s, {:.0}% of peak; {dense:.2} billion pairs of plane \
                 and site a second, or {culled:.2} with culling",
                100.0 * flops / peak
            );
        }
    }
}
