//! The triangulations seen so far, and their mixture.
//!
//! Interpolation on any triangulation lies under the tent, so the integral on any mixture of
//! triangulations is a smooth convex function that is nowhere above the tent's integral.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::options::OPTIONS;
use crate::data::order::gather;
use crate::geometry::triangulation::Triangulation;
use crate::numeric::linalg::vector::scale;

/// Simplices with a smaller share of a merged layer are forgotten. A mixture that covers the
/// hull less than once is still a minorant.
const NEGLIGIBLE_SHARE: f64 = 1e-13;

/// The most simplices in all layers together: half a gigabyte of indices.
const MOST_MEMBERS: usize = 1 << 27;

/// A triangulation, or a fixed mixture of several, as simplices of the pool.
struct Layer {
    members: Vec<u32>,
    /// The share of each member, or `None` if all are one.
    shares: Option<Vec<f64>>,
}

pub(super) struct Bundle {
    /// The simplices of all layers, each once.
    pub pool: Triangulation,
    table: HashTable<u32>,
    layers: Vec<Layer>,
    /// The weight of each layer in the mixture.
    pub weights: Vec<f64>,
}

impl Bundle {
    pub fn new(first: &Triangulation) -> Self {
        let mut bundle = Self {
            pool: Triangulation {
                width: first.width,
                ..Triangulation::default()
            },
            table: HashTable::new(),
            layers: Vec::new(),
            weights: Vec::new(),
        };
        bundle.push(first);
        bundle.weights[0] = 1.0;
        bundle
    }

    pub fn len(&self) -> usize {
        self.layers.len()
    }

    /// Adds a layer of weight zero. Its new simplices go to the end of the pool.
    pub fn push(&mut self, triangulation: &Triangulation) {
        let simplices = triangulation.simplices().zip(&triangulation.sizes);
        let members = simplices
            .map(|(simplex, &size)| self.intern(simplex, size))
            .collect();
        self.layers.push(Layer {
            members,
            shares: None,
        });
        self.weights.push(0.0);
    }

    fn intern(&mut self, simplex: &[u32], size: f64) -> u32 {
        let pool = &self.pool;
        let hash = |simplex: &[u32]| FxBuildHasher.hash_one(simplex);
        let stored = |&s: &u32| pool.simplex(s as usize);
        let entry =
            (self.table).entry(hash(simplex), |s| stored(s) == simplex, |s| hash(stored(s)));
        let index = *entry.or_insert(pool.len() as u32).get();
        if index as usize == pool.len() {
            self.pool.vertices.extend_from_slice(simplex);
            self.pool.sizes.push(size);
        }
        index
    }

    /// Adds the gradient of layer `k` to `totals`, given the masses of the pool's vertices.
    pub fn add_gradient(&self, k: usize, masses: &[f64], totals: &mut [f64]) {
        let width = self.pool.width;
        self.layers[k].for_each(|s, share| {
            for (&vertex, mass) in self.pool.simplex(s).iter().zip(&masses[s * width..]) {
                totals[vertex as usize] += share * mass;
            }
        });
    }

    /// The gradient of the mixture on `count` points, given the masses of the pool's vertices.
    pub fn gradient(&self, masses: &[f64], count: usize) -> Vec<f64> {
        let mut gradient = vec![0.0; count];
        let simplices = self
            .pool
            .simplices()
            .zip(masses.chunks_exact(self.pool.width));
        for ((simplex, masses), share) in simplices.zip(self.shares()) {
            for (&vertex, mass) in simplex.iter().zip(masses) {
                gradient[vertex as usize] += share * mass;
            }
        }
        gradient
    }

    /// Moves the weights a `fraction` of the way to `wanted`, which is zero past its end.
    pub fn reweigh(&mut self, wanted: &[f64], fraction: f64) {
        for (weight, &wanted) in self.weights.iter_mut().zip(wanted) {
            *weight += fraction * (wanted - *weight);
            if wanted == 0.0 && *weight < OPTIONS.faded_weight {
                *weight = 0.0;
            }
        }
        let total: f64 = self.weights.iter().sum();
        scale(&mut self.weights, 1.0 / total);
    }

    /// The share of each simplex of the pool in the mixture.
    pub fn shares(&self) -> Vec<f64> {
        self.mix(0..self.len(), 1.0)
    }

    /// The simplices of the mixture, with their sizes scaled by their shares.
    pub fn mixture(&self) -> Triangulation {
        let shares = self.mix(0..self.len(), self.weights.iter().sum());
        let present: Vec<u32> = (0..shares.len() as u32)
            .filter(|&s| shares[s as usize] > 0.0)
            .collect();
        Triangulation {
            width: self.pool.width,
            vertices: gather(&self.pool.vertices, self.pool.width, &present),
            sizes: present
                .iter()
                .map(|&s| shares[s as usize] * self.pool.sizes[s as usize])
                .collect(),
        }
    }

    fn mix(&self, layers: impl Iterator<Item = usize>, total: f64) -> Vec<f64> {
        let mut shares = vec![0.0; self.pool.len()];
        for k in layers.filter(|&k| self.weights[k] > 0.0) {
            let weight = self.weights[k] / total;
            self.layers[k].for_each(|s, share| shares[s] += weight * share);
        }
        shares
    }

    /// Sheds layers, after `age` triangulations, without changing the mixture: old idle layers
    /// go, and light ones merge.
    pub fn trim(&mut self, age: usize) {
        let affordable = MOST_MEMBERS / self.layers[self.len() - 1].members.len().max(1);
        let most = (OPTIONS.first_layers + age / OPTIONS.age_per_layer)
            .min(affordable.clamp(2, OPTIONS.most_layers));
        let count = self.len();
        let (mut heavy, light): (Vec<usize>, Vec<usize>) =
            (0..count).partition(|&k| self.weights[k] > 0.0);
        let mut keep = vec![true; count];
        let room = OPTIONS.idle_layers.min(most.saturating_sub(heavy.len()));
        light[..light.len().saturating_sub(room)]
            .iter()
            .for_each(|&k| keep[k] = false);
        if heavy.len() > most {
            heavy.sort_by(|&a, &b| self.weights[a].total_cmp(&self.weights[b]));
            let merged = &heavy[..=heavy.len() - most];
            let total = merged.iter().map(|&k| self.weights[k]).sum();
            let mixed = (0..).zip(self.mix(merged.iter().copied(), total));
            let (members, shares) = mixed
                .filter(|&(_, share): &(u32, f64)| share > NEGLIGIBLE_SHARE)
                .unzip();
            self.layers[merged[0]] = Layer {
                members,
                shares: Some(shares),
            };
            self.weights[merged[0]] = total;
            merged[1..].iter().for_each(|&k| keep[k] = false);
        }
        let (mut layers, mut weights) = (keep.iter(), keep.iter());
        self.layers.retain(|_| layers.next() == Some(&true));
        self.weights.retain(|_| weights.next() == Some(&true));
        self.compact();
    }

    /// Rebuilds the pool once a quarter of it belongs to no layer.
    fn compact(&mut self) {
        let mut used = vec![false; self.pool.len()];
        self.layers
            .iter()
            .for_each(|layer| layer.for_each(|s, _| used[s] = true));
        if 4 * used.iter().filter(|&&used| !used).count() < used.len() {
            return;
        }
        let old = self.pool.clone();
        self.pool.vertices.clear();
        self.pool.sizes.clear();
        self.table.clear();
        let renumber = |s: usize| {
            if used[s] {
                self.intern(old.simplex(s), old.sizes[s])
            } else {
                0
            }
        };
        let numbers: Vec<u32> = (0..old.len()).map(renumber).collect();
        for member in self.layers.iter_mut().flat_map(|layer| &mut layer.members) {
            *member = numbers[*member as usize];
        }
    }
}

impl Layer {
    #[inline(always)]
    fn for_each(&self, mut visit: impl FnMut(usize, f64)) {
        let members = self.members.iter().map(|&s| s as usize);
        match &self.shares {
            None => members.for_each(|s| visit(s, 1.0)),
            Some(shares) => members.zip(shares).for_each(|(s, &share)| visit(s, share)),
        }
    }
}
