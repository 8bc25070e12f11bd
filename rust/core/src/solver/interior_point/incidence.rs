//! Simplices listed by their vertices.

use crate::geometry::triangulation::Triangulation;

pub(super) struct Incidence {
    simplices: Vec<u32>,
    starts: Vec<usize>,
}

impl Incidence {
    /// Lists each of the `chosen` simplices of `pool` under the first `listed` of its vertices, which
    /// are among `count` points.
    pub fn new(pool: &Triangulation, chosen: &[u32], listed: usize, count: usize) -> Self {
        let vertices = |s: u32| {
            pool.simplex(s as usize)[..listed]
                .iter()
                .map(|&i| i as usize)
        };
        let mut starts = vec![0; count + 1];
        (chosen.iter().flat_map(|&s| vertices(s))).for_each(|i| starts[i] += 1);
        (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut simplices = vec![0; starts[count]];
        for &s in chosen {
            for i in vertices(s) {
                starts[i] -= 1;
                simplices[starts[i]] = s;
            }
        }
        Self { simplices, starts }
    }

    pub fn at(&self, i: usize) -> &[u32] {
        &self.simplices[self.starts[i]..self.starts[i + 1]]
    }
}
