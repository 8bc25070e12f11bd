//! Integrals of `exp(tent + c |x|^2)` against the hat of each vertex, and against its square.
//!
//! At barycentric coordinates `t` the log-density is `sum t_j u_j - sum_{j<k} t_j t_k s_jk`, where
//! `u` are its values at the vertices and the *sag* `s_jk` is `c` times the edge's squared length.

use std::array::from_fn;
use std::f64::consts::LOG2_E;

use pulp::{Arch, Simd, WithSimd};

use crate::geometry::triangulation::Triangulation;
use crate::numeric::cubature;
use crate::numeric::halving::BLOCK;
use crate::numeric::lanes::{Lanes, Unit};
use crate::numeric::linalg::vector::largest;

/// The nodes along each axis of a product rule, for an error of about 1e-4: this many, half a node
/// for each dimension, and a multiple of the root of the roughness.
const FLAT_ORDER: f64 = 1.0;
const ORDER_PER_ROOT: f64 = 1.4;

/// A piece that needs more is cut in two, which locations in on the bumps at its vertices.
const MOST_ORDER: usize = 12;

/// The log-density is convex on a piece, so one whose corners are all this far below the
/// simplex's top has no mass to speak of.
const NEGLIGIBLE_DEPTH: f64 = 25.0;

/// The least power of two that `exp2` takes, with room to multiply by a weight and two shares.
const LEAST_POWER: f32 = -60.0;

/// For each point, the integrals against its hat and against the square of its hat.
pub(super) struct Integrals {
    pub masses: Vec<f64>,
    pub curvatures: Vec<f64>,
}

pub(super) struct Integrator<'a> {
    /// Row by row, in the coordinates that the tilt is measured in.
    pub points: &'a [f64],
    /// By order, blocks of nodes: the share of each vertex but the first, then the weight.
    rules: Vec<Vec<Lanes>>,
}

impl<'a> Integrator<'a> {
    pub fn new(points: &'a [f64], dim: usize) -> Self {
        let rule = |order: usize| {
            let (mut blocks, mut count) = (Vec::new(), 0);
            cubature::visit(&vec![0.0; dim + 1], order, &mut |shares, weight| {
                let (first, lane) = (count / BLOCK * (dim + 1), count % BLOCK);
                blocks.resize(first + dim + 1, Lanes::splat(0.0));
                let values = shares[1..=dim].iter().chain([&weight]);
                (blocks[first..].iter_mut().zip(values)).for_each(|(b, &v)| b.0[lane] = v as f32);
                count += 1;
            });
            blocks
        };
        Self {
            points,
            rules: (0..=MOST_ORDER).map(rule).collect(),
        }
    }

    /// The integrals when the log-density has these finite values at the vertices.
    pub fn integrate(&self, simplices: &Triangulation, log_densities: &[f64], c: f64) -> Integrals {
        Arch::new().dispatch(Job {
            integrator: self,
            simplices,
            log_densities,
            c,
        })
    }
}

struct Job<'a> {
    integrator: &'a Integrator<'a>,
    simplices: &'a Triangulation,
    log_densities: &'a [f64],
    c: f64,
}

impl WithSimd for Job<'_> {
    type Output = Integrals;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Integrals {
        match self.simplices.width {
            3 => self.run::<S, 3>(Unit(simd)),
            4 => self.run::<S, 4>(Unit(simd)),
            _ => self.run::<S, 5>(Unit(simd)),
        }
    }
}

impl Job<'_> {
    #[inline(always)]
    fn run<S: Simd, const W: usize>(&self, unit: Unit<S>) -> Integrals {
        let mut masses = vec![0.0; self.log_densities.len()];
        let mut curvatures = masses.clone();
        let mut pieces = Vec::new();
        let simplices = self.simplices.vertices.as_chunks::<W>().0;
        for (simplex, size) in simplices.iter().zip(&self.simplices.sizes) {
            let (mut piece, top) = self.whole(simplex);
            let mut sums = [[Lanes::splat(0.0); 2]; W];
            loop {
                let (roughness, edge) = piece.roughest_edge();
                let flat = FLAT_ORDER + 0.5 * (W - 1) as f64;
                let order = (flat + ORDER_PER_ROOT * roughness.sqrt() + 0.5) as usize;
                if let Some(rule) = self.integrator.rules.get(order) {
                    piece.add_to(&mut sums, rule, unit);
                } else {
                    let halves = [piece.half(edge), piece.half([edge[1], edge[0]])];
                    let matters = |half: &Piece<W>| largest(half.values) > -NEGLIGIBLE_DEPTH;
                    pieces.extend(halves.into_iter().filter(matters));
                }
                let Some(next) = pieces.pop() else { break };
                piece = next;
            }
            let factor = size * top.exp();
            for (&vertex, [mass, curvature]) in simplex.iter().zip(&sums) {
                masses[vertex as usize] += factor * mass.total();
                curvatures[vertex as usize] += factor * curvature.total();
            }
        }
        Integrals { masses, curvatures }
    }

    /// A simplex as one piece, and its greatest log-density.
    #[inline(always)]
    fn whole<const W: usize>(&self, simplex: &[u32; W]) -> (Piece<W>, f64) {
        let point = |j: usize| &self.integrator.points[simplex[j] as usize * (W - 1)..][..W - 1];
        let mut piece = Piece {
            values: from_fn(|j| self.log_densities[simplex[j] as usize]),
            sags: [[0.0; W]; W],
            corners: from_fn(|j| from_fn(|k| f32::from(j == k))),
            volume: 1.0,
        };
        let top = largest(piece.values);
        for j in 0..W {
            piece.values[j] -= top;
            for k in 0..j {
                let squares = point(j)
                    .iter()
                    .zip(point(k))
                    .map(|(a, b)| (a - b) * (a - b));
                piece.sags[j][k] = self.c * squares.sum::<f64>();
                piece.sags[k][j] = piece.sags[j][k];
            }
        }
        (piece, top)
    }
}

/// A simplex, or a part of one that is a simplex too.
#[derive(Clone, Copy)]
struct Piece<const W: usize> {
    /// The log-density at the corners, less the top of the whole simplex.
    values: [f64; W],
    sags: [[f64; W]; W],
    /// The barycentric coordinates of each corner in the whole simplex.
    corners: [[f32; W]; W],
    /// As a share of the whole.
    volume: f32,
}

impl<const W: usize> Piece<W> {
    /// The greatest slope of the log-density along an edge times its length, and that edge.
    #[inline(always)]
    fn roughest_edge(&self) -> (f64, [usize; 2]) {
        let mut roughest = (0.0, [0, 1]);
        for j in 0..W {
            for k in 0..j {
                let roughness = (self.values[j] - self.values[k]).abs() + self.sags[j][k];
                if roughness > roughest.0 {
                    roughest = (roughness, [j, k]);
                }
            }
        }
        roughest
    }

    /// What is left when corner `moved` goes half way to corner `kept`.
    fn half(mut self, [kept, moved]: [usize; 2]) -> Self {
        let sag = 0.25 * self.sags[kept][moved];
        self.values[moved] = 0.5 * (self.values[kept] + self.values[moved]) - sag;
        for k in (0..W).filter(|&k| k != moved) {
            self.sags[moved][k] = 0.5 * (self.sags[kept][k] + self.sags[moved][k]) - sag;
            self.sags[k][moved] = self.sags[moved][k];
        }
        self.corners[moved] = from_fn(|k| 0.5 * (self.corners[kept][k] + self.corners[moved][k]));
        self.volume *= 0.5;
        self
    }

    /// Adds the integrals against each hat of the whole simplex and against its square.
    #[inline(always)]
    fn add_to<S: Simd>(&self, sums: &mut [[Lanes; 2]; W], rule: &[Lanes], unit: Unit<S>) {
        let splat = Lanes::splat;
        let (mut values, mut sags) = ([0.0; W], [[0.0; W]; W]);
        for j in 0..W {
            values[j] = (LOG2_E * self.values[j]) as f32;
            (0..j).for_each(|k| sags[j][k] = (-LOG2_E * self.sags[j][k]) as f32);
        }
        for block in rule.as_chunks::<W>().0 {
            let mut shares = [splat(1.0); W];
            for j in 1..W {
                shares[j] = block[j - 1];
                shares[0] = unit.sub(shares[0], shares[j]);
            }
            let mut power = splat(0.0);
            for j in 0..W {
                let mut factor = splat(values[j]);
                for (&share, &sag) in shares[..j].iter().zip(&sags[j]) {
                    factor = unit.mul_add(share, splat(sag), factor);
                }
                power = unit.mul_add(shares[j], factor, power);
            }
            let mut mass = unit.mul(block[W - 1], unit.exp2(unit.max(power, splat(LEAST_POWER))));
            if self.volume < 1.0 {
                mass = unit.mul(mass, splat(self.volume));
                let own = std::mem::replace(&mut shares, [splat(0.0); W]);
                for (own, corner) in own.into_iter().zip(&self.corners) {
                    for (share, &part) in shares.iter_mut().zip(corner) {
                        *share = unit.mul_add(own, splat(part), *share);
                    }
                }
            }
            for ([first, second], share) in sums.iter_mut().zip(shares) {
                let part = unit.mul(mass, share);
                *first = unit.add(*first, part);
                *second = unit.mul_add(part, share, *second);
            }
        }
    }
}
