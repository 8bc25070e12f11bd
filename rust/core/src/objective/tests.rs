//! The derivatives of the likelihood against finite differences.

use crate::geometry::joggled::Joggled;
use crate::monitor::Unmonitored;
use crate::testing::{everyone, rough_heights, simplex_points};

#[test]
fn load_less_mass_is_the_slope_of_the_likelihood() {
    let (data, hull) = simplex_points(3, 80);
    let mut joggled = Joggled::new(&data, &hull, &Unmonitored);
    let mut score = |heights: &[f64]| {
        let tent = joggled.tent(heights, &everyone(&data)).unwrap();
        joggled.score(tent).unwrap()
    };
    let heights = rough_heights(&data);
    let here = score(&heights);
    assert!(here.tent.vertices.len() < data.len());
    for (rank, &i) in here.tent.vertices.iter().enumerate() {
        let mut raised = heights.clone();
        raised[i as usize] += 1e-6;
        let slope = (score(&raised).likelihood - here.likelihood) / 1e-6;
        assert!((slope - (here.loads[rank] - here.masses[rank])).abs() < 1e-6);
    }
}

#[test]
fn the_masses_of_a_batch_are_those_of_each_simplex_alone() {
    for (dim, steepness) in [(2, 1e-3), (2, 60.0), (3, 10.0), (5, 30.0)] {
        let (data, hull) = simplex_points(dim, 40);
        let mut joggled = Joggled::new(&data, &hull, &Unmonitored);
        let heights = Vec::from_iter(rough_heights(&data).iter().map(|y| steepness * y));
        let tent = joggled.tent(&heights, &everyone(&data)).unwrap();
        let score = joggled.score(tent).unwrap();
        let alone = score.tent.triangulation.point_masses(&score.tent.heights);
        for (&i, mass) in score.tent.vertices.iter().zip(&score.masses) {
            assert!((mass / alone[i as usize] - 1.0).abs() < 1e-6);
        }
    }
}
