//! Joggled tents against the definition of a tent.

use super::Joggled;
use crate::monitor::Unmonitored;
use crate::numeric::linalg::small::MAX_DIM;
use crate::numeric::linalg::vector::dot;
use crate::testing::{everyone, rough_heights, simplex_points, with_hull};

#[test]
fn a_tent_is_the_least_concave_function_above_the_heights() {
    for dim in 2..=MAX_DIM {
        let (data, hull) = simplex_points(dim, 400 / dim / dim + 15);
        let heights = rough_heights(&data);
        let mut joggled = Joggled::new(&data, &hull, &Unmonitored);
        let tent = joggled.tent(&heights, &everyone(&data)).unwrap();
        let triangulation = &tent.triangulation;
        assert!((triangulation.sizes.iter().sum::<f64>() - 1.0).abs() < 1e-7);
        let planes = (0..triangulation.len()).map(|s| triangulation.plane(s, &data, &heights));
        let planes: Vec<_> = planes.collect();
        for (i, z) in data.rows().enumerate() {
            let least = planes
                .iter()
                .map(|plane| dot(z, plane) + plane[dim])
                .fold(f64::MAX, f64::min);
            assert!(least >= heights[i] - 1e-6);
            assert!((least - tent.heights[i]).abs() < 1e-4, "{dim}");
        }
    }
}

#[test]
fn a_grid_has_a_tent_whether_its_heights_are_flat_or_cospherical() {
    for (dim, side, factorial) in [(2, 30_usize, 2.0), (3, 9, 6.0), (4, 5, 24.0)] {
        let coordinate =
            |k: usize| (k / dim / side.pow((k % dim) as u32) % side) as f64 / (side - 1) as f64;
        let points: Vec<f64> = (0..side.pow(dim as u32) * dim).map(coordinate).collect();
        let (data, hull) = with_hull(&points, dim, factorial, |z| {
            z.iter().all(|&z| z == 0.0 || z == 1.0)
        });
        let mut joggled = Joggled::new(&data, &hull, &Unmonitored);
        for curvature in [0.0, 1.0] {
            let heights: Vec<f64> = data.rows().map(|z| -curvature * dot(z, z)).collect();
            let tent = joggled.tent(&heights, &everyone(&data)).unwrap();
            assert!(
                tent.heights
                    .iter()
                    .zip(&heights)
                    .all(|(a, b)| (a - b).abs() < 1e-5)
            );
        }
    }
}

#[test]
fn a_coarse_tent_keeps_close_with_few_vertices() {
    let (data, hull) = simplex_points(2, 5000);
    let heights: Vec<f64> = data.rows().map(|z| -5.0 * dot(z, z)).collect();
    let coarse = Joggled::new(&data, &hull, &Unmonitored)
        .coarse_tent(&heights, 0.01)
        .unwrap();
    assert!(coarse.vertices.len() < data.len() / 10);
    assert!(
        heights
            .iter()
            .zip(&coarse.heights)
            .all(|(y, tent)| y - tent < 0.04)
    );
}

#[test]
fn flips_from_the_last_tent_give_what_insertion_gives() {
    let (data, hull) = simplex_points(2, 300);
    let joggled = || Joggled::new(&data, &hull, &Unmonitored);
    let (mut fresh, mut carried) = (joggled(), joggled().by_flips());
    for (curvature, stride) in [(9.0, 1), (3.0, 7), (30.0, 2), (0.0, 3), (5.0, 300)] {
        let rough = rough_heights(&data).into_iter().zip(data.rows());
        let heights = Vec::from_iter(rough.map(|(y, z)| 0.1 * y - curvature * dot(z, z)));
        let chosen = Vec::from_iter((0..data.len() as u32).step_by(stride));
        let [a, b] = [&mut fresh, &mut carried].map(|j| j.tent(&heights, &chosen).unwrap());
        assert_eq!(a.vertices, b.vertices);
        assert!((a.heights.iter().zip(&b.heights)).all(|(a, b)| (a - b).abs() < 1e-9));
    }
}
