//! Roofs large enough for two masons, against the definition of a tent.

use super::{NONE, Roof};
use crate::Unmonitored;
use crate::cloud::Cloud;
use crate::linalg::vector::dot;
use crate::noise::uniform;
use crate::sketch::tests::simplex_cloud;
use crate::tent::triangulation::Triangulation;

/// A dome with enough noise to sink some of the points.
fn height(cloud: &Cloud, i: u32) -> f64 {
    let z = cloud.point(i as usize);
    1e-3 * uniform(i.into()) - 3.0 * dot(z, z)
}

fn roof(cloud: &Cloud) -> Roof {
    let all = Vec::from_iter(0..cloud.len() as u32);
    let roof = Roof::new(cloud, &|i| height(cloud, i), &all, &Unmonitored);
    roof.unwrap().unwrap()
}

#[test]
fn a_roof_fills_the_hull_and_no_point_is_above_it() {
    for (dim, count) in [(2, 4000), (3, 2000), (4, 900), (5, 420)] {
        let (cloud, _) = simplex_cloud(dim, count);
        let (roof, width) = (roof(&cloud), dim + 1);
        assert!(!roof.has_ties);
        let triangulation =
            Triangulation::new(&cloud, roof.vertices.clone(), &crate::Unmonitored).unwrap();
        assert!((triangulation.sizes.iter().sum::<f64>() - 1.0).abs() < 1e-10);
        let heights = Vec::from_iter((0..cloud.len() as u32).map(|i| height(&cloud, i)));
        for (s, plane) in roof.planes.chunks_exact(width).enumerate() {
            let gap = |i: usize| dot(cloud.point(i), plane) + plane[dim] - heights[i];
            let (simplex, margin) = (triangulation.simplex(s), 1e-11 * dot(plane, plane).sqrt());
            assert!((0..cloud.len()).all(|i| gap(i) >= -margin));
            assert!(simplex.iter().all(|&v| gap(v as usize) <= margin));
            for &next in roof.neighbours[s * width..][..width]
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
fn a_roof_has_the_same_bits_on_any_number_of_threads() {
    for (dim, count) in [(2, 20_000), (3, 6000), (4, 2000)] {
        let (cloud, _) = simplex_cloud(dim, count);
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
            let roof = pool.build().unwrap().install(|| roof(&cloud));
            (roof.vertices, roof.neighbours, roof.planes)
        });
        assert!(one == three);
    }
}
