//! One Newton system: the heights' response to the constraints and to the choice of mixture.
//!
//! With `H = L L'` the curvature and `m_k` the gradient of layer `k`, the step for weights `x` is
//! `-H^-1 (sum x_k m_k - w - forces)`. The weights are those that promise the least decrease.

use rayon::prelude::*;

use super::bundle::Bundle;
use super::concavity::Concavity;
use super::curvature::Curvature;
use super::mixing::Mixing;
use crate::data::points::PointSet;
use crate::error::Result;
use crate::geometry::triangulation::Triangulation;
use crate::geometry::triangulator::Triangulator;
use crate::numeric::linalg::dense::{View, add_product};
use crate::numeric::linalg::frontal::{Block, Cliques, Factor};
use crate::numeric::linalg::small::MAX_DIM;
use crate::numeric::linalg::vector::{add_scaled, long_dot};

/// Layers that one thread solves for at a time.
const LAYERS_PER_TASK: usize = 16;

/// A point beside a near tie can be in no simplex at all, which leaves it no curvature. It is lent
/// this much, for its weight.
const LENT_CURVATURE: f64 = 1e-2;

pub(super) struct Newton {
    /// The mass of each vertex of each simplex of the pool.
    masses: Vec<f64>,
    /// The gradient of the mixture that the system was built on.
    gradient: Vec<f64>,
    factor: Factor,
    /// For each layer, `L^-1` times its gradient less the mixture's.
    cuts: Vec<f64>,
    /// For each layer, its integral less the mixture's.
    excesses: Vec<f64>,
    mixing: Mixing,
    /// `L^-1` times the imbalance of forces.
    imbalance: Vec<f64>,
}

impl Newton {
    /// The system at the heights where the pool has these `masses` and the mixture this
    /// `gradient`, and where `concavity` has been linearised.
    pub fn new(
        masses: Vec<f64>,
        gradient: Vec<f64>,
        bundle: &Bundle,
        concavity: &Concavity,
        triangulator: &Triangulator,
    ) -> Result<Self> {
        let count = gradient.len();
        let hessian = Hessian::new(triangulator.data, bundle, &masses, &gradient, concavity);
        let factor = Factor::new(&hessian, triangulator.monitor)?;
        let mut newton = Self {
            masses,
            gradient,
            factor,
            cuts: Vec::new(),
            excesses: Vec::new(),
            mixing: Mixing::new(Vec::new(), Vec::new()),
            imbalance: Vec::new(),
        };
        let mut cuts = vec![0.0; count * bundle.len()];
        let tasks = cuts.par_chunks_mut(count * LAYERS_PER_TASK).enumerate();
        let excesses =
            tasks.flat_map_iter(|(task, cuts)| newton.cut(bundle, task * LAYERS_PER_TASK, cuts));
        newton.excesses = excesses.collect();

        let layers = bundle.len();
        let mut gram = vec![0.0; layers * layers];
        let view = View::new(&cuts, count);
        let tasks = gram.par_chunks_mut(layers * LAYERS_PER_TASK).enumerate();
        tasks.for_each(|(task, gram)| {
            let (first, end) = (
                task * LAYERS_PER_TASK,
                layers.min((task + 1) * LAYERS_PER_TASK),
            );
            let earlier = view.part(0..count, 0..end).transposed();
            add_product(gram, layers, 1.0, earlier, view.part(0..count, first..end));
        });
        let rows = gram
            .chunks(layers)
            .enumerate()
            .map(|(k, row)| row[..=k].to_vec());
        newton.mixing = Mixing::new(rows.collect(), bundle.weights.clone());
        newton.cuts = cuts;
        Ok(newton)
    }

    /// Writes the cuts of the layers from `first` on, and returns their excesses.
    fn cut(&self, bundle: &Bundle, first: usize, cuts: &mut [f64]) -> Vec<f64> {
        let layers = (first..).zip(cuts.chunks_mut(self.gradient.len()));
        let excesses = layers.map(|(k, cut)| {
            bundle.add_gradient(k, &self.masses, cut);
            add_scaled(cut, -1.0, &self.gradient);
            cut.iter().sum()
        });
        let excesses = excesses.collect();
        self.factor.forward(cuts);
        excesses
    }

    /// Takes in the layer that `bundle` has just gained. `heights` are those of the system.
    pub fn push(&mut self, bundle: &Bundle, heights: &[f64]) {
        bundle.pool.extend_masses(heights, &mut self.masses);
        let mut cut = vec![0.0; heights.len()];
        let excess = self.cut(bundle, bundle.len() - 1, &mut cut);
        self.excesses.extend(excess);
        self.cuts.extend_from_slice(&cut);
        let row = self
            .cuts
            .chunks(cut.len())
            .map(|other| long_dot(other, &cut));
        self.mixing.push(row.collect());
    }

    /// Sets the forces that the constraints put on the heights.
    pub fn load(&mut self, data: &PointSet, forces: &[f64]) {
        self.imbalance.clone_from(&self.gradient);
        add_scaled(&mut self.imbalance, -1.0, &data.weights);
        add_scaled(&mut self.imbalance, -1.0, forces);
        self.factor.forward(&mut self.imbalance);
    }

    /// The step in the heights, for the best weights.
    pub fn solve(&mut self) -> Vec<f64> {
        let cuts = || self.cuts.chunks(self.gradient.len());
        let gain = |(cut, excess): (&[f64], &f64)| excess - long_dot(cut, &self.imbalance);
        let gains: Vec<f64> = cuts().zip(&self.excesses).map(gain).collect();
        self.mixing.solve(&gains);
        let mut step: Vec<f64> = self.imbalance.iter().map(|v| -v).collect();
        for (cut, &weight) in cuts().zip(&self.mixing.weights).filter(|&(_, &w)| w > 0.0) {
            add_scaled(&mut step, -weight, cut);
        }
        self.factor.backward(&mut step);
        step
    }

    /// The weights of the layers behind the last step.
    pub fn weights(&self) -> &[f64] {
        &self.mixing.weights
    }
}

/// The curvature of the mixture's integral, plus the stiffness of the constraints.
struct Hessian<'a> {
    pool: &'a Triangulation,
    masses: &'a [f64],
    shares: Vec<f64>,
    concavity: &'a Concavity<'a>,
    /// For each point, the simplices of the mixture that it is the first vertex of.
    owned: Vec<Vec<u32>>,
    /// Added to the diagonal.
    lent: Vec<f64>,
}

impl<'a> Hessian<'a> {
    fn new(
        data: &PointSet,
        bundle: &'a Bundle,
        masses: &'a [f64],
        gradient: &[f64],
        concavity: &'a Concavity,
    ) -> Self {
        let lend = |(w, &m): (&f64, &f64)| {
            if m == 0.0 { LENT_CURVATURE * w } else { 0.0 }
        };
        let shares = bundle.shares();
        let mut owned = vec![Vec::new(); data.len()];
        for (s, simplex) in bundle
            .pool
            .simplices()
            .enumerate()
            .filter(|&(s, _)| shares[s] > 0.0)
        {
            owned[simplex[0] as usize].push(s as u32);
        }
        Self {
            pool: &bundle.pool,
            masses,
            shares,
            concavity,
            owned,
            lent: data.weights.iter().zip(gradient).map(lend).collect(),
        }
    }
}

impl Cliques for Hessian<'_> {
    fn count(&self) -> usize {
        self.owned.len()
    }

    fn members(&self, i: usize) -> impl Iterator<Item = u32> {
        let neighbours = self.concavity.supports[i]
            .pairs
            .iter()
            .map(|pair| pair.other);
        // A point with constraints has one for every vertex that it shares a simplex with.
        let owned = if neighbours.len() == 0 {
            &self.owned[i][..]
        } else {
            &[]
        };
        let vertices = owned
            .iter()
            .flat_map(|&s| self.pool.simplex(s as usize))
            .copied();
        neighbours.chain(vertices).chain([i as u32])
    }

    fn add_to(&self, i: usize, block: &mut Block) {
        self.concavity.supports[i].add_to(i, block);
        let width = self.pool.width;
        for s in self.owned[i].iter().map(|&s| s as usize) {
            let curvature = Curvature::new(&self.masses[s * width..][..width], self.shares[s]);
            let mut places = [0; MAX_DIM + 1];
            for (a, &vertex) in self.pool.simplex(s).iter().enumerate() {
                places[a] = block.place(vertex);
                (0..=a).for_each(|b| block.add(places[a], places[b], curvature.entry(a, b)));
            }
        }
        let own = block.place(i as u32);
        block.add(own, own, self.lent[i]);
    }
}
