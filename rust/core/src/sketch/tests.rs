//! Sketches against their definition, and clouds for the tests of the fast method.

use super::Sketcher;
use crate::cloud::Cloud;
use crate::linalg::vector::dot;
use crate::noise::uniform;
use crate::tent::hull::Hull;
use crate::{MAX_DIM, Unmonitored};

pub(crate) fn normal_rows(count: usize, dim: usize, seed: u64) -> Vec<f64> {
    let draw = |k: u64| uniform((seed << 32) + k);
    let normal =
        |k: u64| (-2.0 * draw(2 * k).ln()).sqrt() * (std::f64::consts::TAU * draw(2 * k + 1)).cos();
    (0..(count * dim) as u64).map(normal).collect()
}

/// The corners of the unit simplex, and `count` points inside it.
pub(crate) fn simplex_cloud(dim: usize, count: usize) -> (Cloud, Hull) {
    let mut points: Vec<f64> = (0..dim * (dim + 1))
        .map(|k| f64::from(k % (dim + 1) == 0))
        .collect();
    for row in normal_rows(count, dim + 1, 0).chunks_exact(dim + 1) {
        points.extend(row[..dim].iter().map(|z| z * z / dot(row, row)));
    }
    with_hull(&points, dim, 1.0, |z| {
        z.iter().all(|&z| z == 0.0 || z == 1.0)
    })
}

fn with_hull(
    points: &[f64],
    dim: usize,
    size: f64,
    is_corner: fn(&[f64]) -> bool,
) -> (Cloud, Hull) {
    let cloud = Cloud::new(
        points,
        dim,
        &vec![1.0; points.len() / dim],
        &crate::Unmonitored,
    )
    .unwrap();
    let corners = (0..cloud.len() as u32).filter(|&i| is_corner(cloud.point(i as usize)));
    let hull = Hull {
        corners: corners.collect(),
        walls: Vec::new(),
        size,
    };
    (cloud, hull)
}

fn everyone(cloud: &Cloud) -> Vec<u32> {
    (0..cloud.len() as u32).collect()
}

/// Concave but for some noise, so that some points are vertices and some are not.
fn rough_heights(cloud: &Cloud) -> Vec<f64> {
    (cloud.rows().zip(0..))
        .map(|(z, i)| uniform(i) - 3.0 * dot(z, z))
        .collect()
}

#[test]
fn a_sketch_is_the_least_concave_function_above_the_heights() {
    for dim in 2..=MAX_DIM {
        let (cloud, hull) = simplex_cloud(dim, 400 / dim / dim + 15);
        let heights = rough_heights(&cloud);
        let mut sketcher = Sketcher::new(&cloud, &hull, &Unmonitored);
        let sketch = sketcher.sketch(&heights, &everyone(&cloud)).unwrap();
        let triangulation = &sketch.triangulation;
        assert!((triangulation.sizes.iter().sum::<f64>() - 1.0).abs() < 1e-7);
        let planes = (0..triangulation.len()).map(|s| triangulation.plane(s, &cloud, &heights));
        let planes: Vec<_> = planes.collect();
        for (i, z) in cloud.rows().enumerate() {
            let least = planes
                .iter()
                .map(|plane| dot(z, plane) + plane[dim])
                .fold(f64::MAX, f64::min);
            assert!(least >= heights[i] - 1e-6);
            assert!((least - sketch.heights[i]).abs() < 1e-4, "{dim}");
        }
    }
}

#[test]
fn a_grid_is_sketched_whether_its_heights_are_flat_or_cospherical() {
    for (dim, side, factorial) in [(2, 30_usize, 2.0), (3, 9, 6.0), (4, 5, 24.0)] {
        let coordinate =
            |k: usize| (k / dim / side.pow((k % dim) as u32) % side) as f64 / (side - 1) as f64;
        let points: Vec<f64> = (0..side.pow(dim as u32) * dim).map(coordinate).collect();
        let (cloud, hull) = with_hull(&points, dim, factorial, |z| {
            z.iter().all(|&z| z == 0.0 || z == 1.0)
        });
        let mut sketcher = Sketcher::new(&cloud, &hull, &Unmonitored);
        for curvature in [0.0, 1.0] {
            let heights: Vec<f64> = cloud.rows().map(|z| -curvature * dot(z, z)).collect();
            let sketch = sketcher.sketch(&heights, &everyone(&cloud)).unwrap();
            assert!(
                sketch
                    .heights
                    .iter()
                    .zip(&heights)
                    .all(|(a, b)| (a - b).abs() < 1e-5)
            );
        }
    }
}

#[test]
fn load_less_mass_is_the_slope_of_the_likelihood() {
    let (cloud, hull) = simplex_cloud(3, 80);
    let mut sketcher = Sketcher::new(&cloud, &hull, &Unmonitored);
    let mut score = |heights: &[f64]| {
        let sketch = sketcher.sketch(heights, &everyone(&cloud)).unwrap();
        sketcher.score(sketch).unwrap()
    };
    let heights = rough_heights(&cloud);
    let here = score(&heights);
    assert!(here.sketch.vertices.len() < cloud.len());
    for (rank, &i) in here.sketch.vertices.iter().enumerate() {
        let mut raised = heights.clone();
        raised[i as usize] += 1e-6;
        let slope = (score(&raised).likelihood - here.likelihood) / 1e-6;
        assert!((slope - (here.loads[rank] - here.masses[rank])).abs() < 1e-6);
    }
}

#[test]
fn an_outline_keeps_close_with_few_vertices() {
    let (cloud, hull) = simplex_cloud(2, 5000);
    let heights: Vec<f64> = cloud.rows().map(|z| -5.0 * dot(z, z)).collect();
    let outline = Sketcher::new(&cloud, &hull, &Unmonitored)
        .outline(&heights, 0.01)
        .unwrap();
    assert!(outline.vertices.len() < cloud.len() / 10);
    assert!(
        heights
            .iter()
            .zip(&outline.heights)
            .all(|(y, tent)| y - tent < 0.04)
    );
}
