//! Upper hulls large enough for two inserters, against the definition of a tent.

use super::{NONE, UpperHull};
use crate::data::points::PointSet;
use crate::geometry::triangulation::Triangulation;
use crate::monitor::Unmonitored;
use crate::numeric::linalg::vector::dot;
use crate::numeric::random::uniform;
use crate::testing::simplex_points;

/// A paraboloid with enough noise to sink some of the points.
fn height(data: &PointSet, i: u32) -> f64 {
    let z = data.point(i as usize);
    1e-3 * uniform(i.into()) - 3.0 * dot(z, z)
}

fn upper(data: &PointSet) -> UpperHull {
    let all = Vec::from_iter(0..data.len() as u32);
    let upper = UpperHull::new(data, &|i| height(data, i), &all, &Unmonitored);
    upper.unwrap().unwrap()
}

#[test]
fn an_upper_hull_fills_the_hull_and_no_point_is_above_it() {
    for (dim, count) in [(2, 4000), (3, 2000), (4, 900), (5, 420)] {
        let (data, _) = simplex_points(dim, count);
        let (upper, width) = (upper(&data), dim + 1);
        assert!(!upper.has_ties);
        let triangulation =
            Triangulation::new(&data, upper.vertices.clone(), &crate::monitor::Unmonitored)
                .unwrap();
        assert!((triangulation.sizes.iter().sum::<f64>() - 1.0).abs() < 1e-10);
        let heights = Vec::from_iter((0..data.len() as u32).map(|i| height(&data, i)));
        for (s, plane) in upper.planes.chunks_exact(width).enumerate() {
            let gap = |i: usize| dot(data.point(i), plane) + plane[dim] - heights[i];
            let (simplex, margin) = (triangulation.simplex(s), 1e-11 * dot(plane, plane).sqrt());
            assert!((0..data.len()).all(|i| gap(i) >= -margin));
            assert!(simplex.iter().all(|&v| gap(v as usize) <= margin));
            for &next in upper.neighbours[s * width..][..width]
                .iter()
                .filter(|&&n| n != NONE)
            {
                let other = triangulation.simplex(next as usize);
                assert_eq!(other.iter().filter(|v| simplex.contains(v)).count(), dim);
            }
        }
    }
}

#[test]
fn an_upper_hull_has_the_same_bits_on_any_number_of_threads() {
    for (dim, count) in [(2, 20_000), (3, 6000), (4, 2000)] {
        let (data, _) = simplex_points(dim, count);
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
            let upper = pool.build().unwrap().install(|| upper(&data));
            (upper.vertices, upper.neighbours, upper.planes)
        });
        assert!(one == three);
    }
}
