//! The upper hull of lifted points, built by inserting them one at a time in floating point.
//!
//! With the origin inside the hull, a facet is `normal . p = 1`. The normal of a new facet is a
//! convex combination of the two that met at its ridge, so it costs O(d) and errors do not grow.
//! A vertex infinitely far down closes the hull with vertical walls.

use std::hint::select_unpredictable;

use crate::linalg::small::{Row, eliminate, substitute};
use crate::linalg::vector::{add_scaled, dot, largest, scale};
use crate::{Monitor, Result};

use super::scramble;

/// Marks a missing neighbour, and the vertex that is infinitely far down.
pub(super) const NONE: u32 = u32::MAX;

/// Facets made between looks at the monitor: a few milliseconds' worth.
const FACETS_PER_CHECK: usize = 1 << 15;

/// The facets that face upwards, as tables with `d + 1` entries for each.
pub(super) struct Roof {
    pub vertices: Vec<u32>,
    /// The facet opposite each vertex.
    pub neighbours: Vec<u32>,
    /// The slope, then the intercept.
    pub planes: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Facet<const W: usize> {
    normal: [f64; W],
    vertices: [u32; W],
    neighbours: [u32; W],
    /// Whether a point has been found above it, which ends its life.
    buried: bool,
}

#[derive(Default)]
struct Builder<const W: usize> {
    facets: Vec<Facet<W>>,
    free: Vec<u32>,
    buried: Vec<u32>,
    /// The facets of the latest insertion, each with the place of the new vertex in it.
    fresh: Vec<(u32, u32)>,
    /// Ridges that await their second facet: a hash of the vertices, a facet and a place in it.
    /// A hash of zero marks an empty slot.
    ridges: Vec<(u64, u32, u32)>,
}

/// The roof over `lifted`, whose rows are a label and `W - 1` coordinates followed by a height.
///
/// It is `None` if the points span no volume. Rounding can spoil it, so callers check its volume.
pub(super) fn build<const W: usize>(
    lifted: &[(u32, [f64; W])],
    monitor: &dyn Monitor,
) -> Result<Option<Roof>> {
    let Some(first) = spanning_simplex(lifted) else {
        return Ok(None);
    };
    let (mut builder, origin) = Builder::around(first.map(|i| lifted[i]));
    let (mut near, mut made) = (0, 0);
    for (i, (label, point)) in lifted.iter().enumerate() {
        let point = std::array::from_fn(|k| point[k] - origin[k]);
        near = builder.climb(near, &point);
        if builder.excess(near, &point) > 0.0 && !first.contains(&i) {
            builder.bury(near, *label, &point);
            if builder.fresh.is_empty() || !builder.link() {
                return Ok(None);
            }
            near = builder.fresh[0].0;
            made += builder.fresh.len();
        }
        if made > FACETS_PER_CHECK {
            made = 0;
            monitor.check()?;
        }
    }
    Ok(Some(builder.roof(&origin)))
}

/// The highest point, then again and again the farthest from the span of those before it.
fn spanning_simplex<const W: usize>(lifted: &[(u32, [f64; W])]) -> Option<[usize; W]> {
    let dim = W - 1;
    let best = |score: &dyn Fn(usize) -> f64| {
        (0..lifted.len()).max_by(|&i, &j| score(i).total_cmp(&score(j)))
    };
    let mut chosen = [best(&|i| lifted[i].1[dim])?; W];
    let apex = lifted[chosen[0]].1;
    let offset = |(_, p): &(u32, [f64; W])| std::array::from_fn(|k| p[k] - apex[k]);
    let mut rests: Vec<[f64; W]> = lifted.iter().map(offset).collect();
    for choice in &mut chosen[1..] {
        *choice = best(&|i| dot(&rests[i][..dim], &rests[i]))?;
        let axis = rests[*choice];
        let square = Some(dot(&axis[..dim], &axis)).filter(|&square| square > 0.0)?;
        for rest in &mut rests {
            let overlap = dot(&axis[..dim], rest) / square;
            add_scaled(rest, -overlap, &axis);
        }
    }
    Some(chosen)
}

impl<const W: usize> Builder<W> {
    /// The hull of one simplex, and its origin. That lies near the top, where precision matters.
    fn around(simplex: [(u32, [f64; W]); W]) -> (Self, [f64; W]) {
        let dim = W - 1;
        let top = largest(simplex.iter().map(|(_, p)| p[dim]));
        let mut shares = simplex.map(|(_, p)| 1.0 / (1.0 + top - p[dim]));
        let total: f64 = shares.iter().sum();
        scale(&mut shares, 1.0 / total);
        let mut origin = [0.0; W];
        (0..W).for_each(|k| add_scaled(&mut origin, shares[k], &simplex[k].1));
        origin[dim] -= 1.0;

        let facet = |values: [f64; W], upward: f64| {
            let mut rows = [Row::default(); W];
            for k in 0..dim {
                (0..dim).for_each(|j| rows[k][j] = simplex[k + 1].1[j] - simplex[0].1[j]);
                rows[k][dim] = values[k + 1] - values[0];
            }
            eliminate(&mut rows, dim, W);
            let slope = substitute(&rows, dim);
            Facet {
                normal: std::array::from_fn(|j| if j < dim { -slope[j] } else { upward }),
                vertices: simplex.map(|(label, _)| label),
                neighbours: std::array::from_fn(|k| k as u32),
                buried: false,
            }
        };
        let mut builder = Self::default();
        for k in 0..W {
            let mut values = [0.0; W];
            values[k] = 1.0 / shares[k];
            let mut wall = facet(values, 0.0);
            (wall.vertices[k], wall.neighbours[k]) = (NONE, W as u32);
            builder.facets.push(wall);
        }
        (builder.facets).push(facet(simplex.map(|(_, p)| p[dim]), 1.0));
        (builder, origin)
    }

    /// Positive if `point` lies beyond the facet.
    #[inline(always)]
    fn excess(&self, facet: u32, point: &[f64; W]) -> f64 {
        dot(&self.facets[facet as usize].normal, point) - 1.0
    }

    /// A facet that `point` lies beyond, if there is one. The normals are the vertices of the
    /// polar polytope, so the excess has no false summit.
    fn climb(&self, mut facet: u32, point: &[f64; W]) -> u32 {
        let mut excess = self.excess(facet, point);
        while excess <= 0.0 {
            let from = facet;
            for next in self.facets[from as usize].neighbours {
                let there = self.excess(next, point);
                facet = select_unpredictable(there > excess, next, facet);
                excess = if there > excess { there } else { excess };
            }
            if facet == from {
                break;
            }
        }
        facet
    }

    /// Replaces the facets that `point` lies beyond by a cone from their horizon to it.
    fn bury(&mut self, first: u32, label: u32, point: &[f64; W]) {
        self.fresh.clear();
        self.facets[first as usize].buried = true;
        self.buried.push(first);
        let mut done = 0;
        while let Some(&index) = self.buried.get(done) {
            done += 1;
            let (old, above) = (self.facets[index as usize], self.excess(index, point));
            for (place, &across) in old.neighbours.iter().enumerate() {
                let other = &mut self.facets[across as usize];
                if other.buried {
                    continue;
                }
                let below = dot(&other.normal, point) - 1.0;
                if below > 0.0 {
                    other.buried = true;
                    self.buried.push(across);
                    continue;
                }
                let inverse = 1.0 / (above - below);
                let (own, others) = (-below * inverse, above * inverse);
                let mut new = Facet {
                    normal: std::array::from_fn(|k| own * old.normal[k] + others * other.normal[k]),
                    buried: false,
                    ..old
                };
                new.vertices[place] = label;
                let slot = self.free.pop().unwrap_or(self.facets.len() as u32);
                let back = &mut self.facets[across as usize].neighbours;
                for facet in back {
                    *facet = select_unpredictable(*facet == index, slot, *facet);
                }
                match self.facets.get_mut(slot as usize) {
                    Some(facet) => *facet = new,
                    None => self.facets.push(new),
                }
                self.fresh.push((slot, place as u32));
            }
        }
        self.free.append(&mut self.buried);
    }

    /// Joins the fresh facets to each other, and tells whether every ridge found its pair.
    fn link(&mut self) -> bool {
        let size = (2 * self.fresh.len() * W).next_power_of_two();
        self.ridges.clear();
        self.ridges.resize(size, (0, 0, 0));
        let mut open = 0_isize;
        for &(facet, apex) in &self.fresh {
            let mut keys = [0; W];
            let vertices = &self.facets[facet as usize].vertices;
            (0..W).for_each(|k| keys[k] = scramble(vertices[k].into()));
            let whole = keys.iter().fold(0, |whole, key| whole ^ key);
            // Half the ridges are new, at random, so nothing here branches on that or on the apex.
            for other_place in 0..W as u32 - 1 {
                let place = other_place + u32::from(other_place >= apex);
                let key = whole ^ keys[place as usize];
                let mut slot = key as usize & (size - 1);
                while self.ridges[slot].0.min(self.ridges[slot].0 ^ key) != 0 {
                    slot = (slot + 1) & (size - 1);
                }
                let (found, twin, twin_place) = self.ridges[slot];
                let twin = select_unpredictable(found == 0, facet, twin);
                let twin_place = select_unpredictable(found == 0, place, twin_place);
                self.ridges[slot] = (key, facet, place);
                self.facets[facet as usize].neighbours[place as usize] = twin;
                self.facets[twin as usize].neighbours[twin_place as usize] = facet;
                open += 2 * isize::from(found == 0) - 1;
            }
        }
        open == 0
    }

    fn roof(&self, origin: &[f64; W]) -> Roof {
        let dim = W - 1;
        let mut numbers = vec![NONE; self.facets.len()];
        let is_upper = |(_, f): &(usize, &Facet<W>)| !f.buried && !f.vertices.contains(&NONE);
        let upper = || self.facets.iter().enumerate().filter(is_upper);
        (upper().zip(0..)).for_each(|((index, _), number)| numbers[index] = number);
        let room = self.facets.len() * W;
        let mut roof = Roof {
            vertices: Vec::with_capacity(room),
            neighbours: Vec::with_capacity(room),
            planes: Vec::with_capacity(room),
        };
        for (_, facet) in upper() {
            let inverse = 1.0 / facet.normal[dim].max(f64::MIN_POSITIVE.sqrt());
            let mut plane = facet.normal;
            scale(&mut plane, -inverse);
            plane[dim] = origin[dim] + inverse - dot(&plane[..dim], origin);
            roof.planes.extend(plane);
            roof.vertices.extend(facet.vertices);
            (roof.neighbours).extend(
                facet
                    .neighbours
                    .iter()
                    .map(|&index| numbers[index as usize]),
            );
        }
        roof
    }
}
