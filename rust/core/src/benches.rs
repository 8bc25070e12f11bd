//! Micro-benchmarks of the kernels, as tests that run only on request. See `benches/README.md`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use crate::data::points::PointSet;
use crate::geometry::upper_hull::UpperHull;
use crate::monitor::Unmonitored;
use crate::numeric::linalg::vector::dot;
use crate::objective::divided::divided_exp_gradient;
use crate::testing::normal_rows;

/// Each job is repeated for this long.
const PATIENCE: Duration = Duration::from_millis(200);

/// The shortest time that `job` takes on one thread. Other work on the machine only adds to it.
pub(crate) fn seconds<T>(job: &(dyn Fn() -> T + Sync)) -> f64 {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    pool.unwrap().install(|| {
        let (begun, mut shortest) = (Instant::now(), Duration::MAX);
        while begun.elapsed() < PATIENCE {
            let start = Instant::now();
            black_box(job());
            shortest = shortest.min(start.elapsed());
        }
        shortest.as_secs_f64()
    })
}

#[test]
#[ignore = "a benchmark"]
fn insertion() {
    println!();
    for (dim, count) in [(2, 4000), (3, 1000), (4, 300), (6, 60)] {
        let data = PointSet::new(
            &normal_rows(count, dim, 0),
            dim,
            &vec![1.0; count],
            &crate::monitor::Unmonitored,
        )
        .unwrap();
        let height = |i: u32| -0.5 * dot(data.point(i as usize), data.point(i as usize));
        let all = Vec::from_iter(0..count as u32);
        let upper = || {
            UpperHull::new(&data, &height, &all, &Unmonitored)
                .unwrap()
                .unwrap()
        };
        let simplices = upper().vertices.len() / (dim + 1);
        let each = 1e9 * seconds(&upper) / simplices as f64;
        println!("d = {dim}, {count} points: {each:.0} ns for each of {simplices} simplices");
    }
}

#[test]
#[ignore = "a benchmark"]
fn simplex_integral() {
    println!();
    for dim in [2, 3, 4, 6] {
        let heights = normal_rows(1000, dim + 1, 0);
        let integrate = || -> f64 {
            let mut gradient = vec![0.0; dim + 1];
            let rows = heights.chunks_exact(dim + 1);
            rows.map(|y| divided_exp_gradient(y, &mut gradient)).sum()
        };
        let each = 1e6 * seconds(&integrate);
        println!("d = {dim}: {each:.0} ns for an integral and its gradient");
    }
}
