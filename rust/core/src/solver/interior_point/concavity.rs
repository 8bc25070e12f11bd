//! The constraints that keep the heights concave, grown from the edges of each triangulation.

use rayon::prelude::*;

use super::options::OPTIONS;
use super::support::{Pair, Support};
use crate::data::points::PointSet;
use crate::error::Result;
use crate::geometry::hull::Hull;
use crate::geometry::triangulation::Triangulation;
use crate::monitor::Monitor;
use crate::numeric::linalg::small::Row;
use crate::numeric::linalg::vector::largest;
use crate::objective::candidate::Candidate;

/// Points that one thread takes at a time.
pub(super) const SUPPORTS_PER_TASK: usize = 128;

/// The stiffest a constraint gets, in units of the mean weight. Near ties would otherwise
/// swamp the integral's curvature in the Cholesky factor.
const STIFFEST: f64 = 1e12;

pub(super) struct Concavity<'a> {
    data: &'a PointSet,
    pub supports: Vec<Support>,
    /// The extreme points, which any heights leave on the tent and which so need no constraint.
    is_corner: Vec<bool>,
    /// For each point, neighbours that have yet to become constraints.
    waiting: Vec<Vec<u32>>,
    softness: f64,
}

impl<'a> Concavity<'a> {
    pub fn new(data: &'a PointSet, hull: &Hull, slopes: Vec<Row>) -> Self {
        let mut is_corner = vec![false; data.len()];
        hull.corners
            .iter()
            .for_each(|&i| is_corner[i as usize] = true);
        Self {
            data,
            supports: slopes.into_iter().map(Support::new).collect(),
            is_corner,
            waiting: vec![Vec::new(); data.len()],
            softness: data.len() as f64 / STIFFEST,
        }
    }

    pub fn pairs(&self) -> impl Iterator<Item = &Pair> {
        self.supports.iter().flat_map(|support| &support.pairs)
    }

    pub fn count(&self) -> usize {
        self.supports
            .iter()
            .map(|support| support.pairs.len())
            .sum()
    }

    /// The sum over the constraints of slack times multiplier.
    pub fn complementarity(&self) -> f64 {
        self.pairs().map(|pair| pair.slack * pair.multiplier).sum()
    }

    /// Notes the edges of the simplices from `first` on, for [`admit`](Self::admit).
    pub fn notice(&mut self, pool: &Triangulation, first: usize) {
        for simplex in pool.simplices().skip(first) {
            for &i in simplex.iter().filter(|&&i| !self.is_corner[i as usize]) {
                self.waiting[i as usize].extend_from_slice(simplex);
            }
        }
    }

    /// Notes, for each point that is no vertex, the point nearby that most overtops its plane.
    pub fn notice_hidden(&mut self, candidate: &Candidate) {
        let heights = &candidate.heights;
        let used = candidate.triangulation.uses(self.data.len());
        for i in (0..used.len()).filter(|&i| !used[i] && !self.is_corner[i]) {
            let support = &self.supports[i];
            let nearby =
                (support.pairs.iter()).flat_map(|pair| &self.supports[pair.other as usize].pairs);
            let clearances = nearby.map(|pair| {
                (
                    support.clearance(self.data, heights, i, pair.other as usize),
                    pair.other,
                )
            });
            let worst = clearances.min_by(|a, b| a.0.total_cmp(&b.0));
            self.waiting[i].extend(
                worst
                    .filter(|&(clearance, _)| clearance < 0.0)
                    .map(|(_, j)| j),
            );
        }
    }

    /// Notes, for each point that is no vertex, the vertices of the simplex over it.
    pub fn notice_covers(
        &mut self,
        candidate: &mut Candidate,
        monitor: &dyn Monitor,
    ) -> Result<()> {
        let used = candidate.triangulation.uses(self.data.len());
        if !used.contains(&false) {
            return Ok(());
        }
        let surface = candidate.surface(self.data, monitor)?;
        for i in (0..used.len()).filter(|&i| !used[i] && !self.is_corner[i]) {
            monitor.check()?;
            let (_, cover) = surface.height(self.data.point(i));
            self.waiting[i].extend(candidate.triangulation.simplex(cover));
        }
        Ok(())
    }

    /// Turns the neighbours noticed into constraints whose slack and multiplier have `product`.
    pub fn admit(&mut self, heights: &[f64], product: f64) {
        let data = self.data;
        let least_slack = product * data.len() as f64 / OPTIONS.first_multiplier;
        let mut seen = vec![u32::MAX; data.len()];
        for (i, (support, waiting)) in self.supports.iter_mut().zip(&mut self.waiting).enumerate() {
            if waiting.is_empty() {
                continue;
            }
            seen[i] = i as u32;
            support
                .pairs
                .iter()
                .for_each(|pair| seen[pair.other as usize] = i as u32);
            waiting.retain(|&j| std::mem::replace(&mut seen[j as usize], i as u32) != i as u32);
            if waiting.is_empty() {
                continue;
            }
            let inverse: f64 = support.pairs.iter().map(|pair| 1.0 / pair.slack).sum();
            let typical = if inverse > 0.0 {
                OPTIONS.new_slack * support.pairs.len() as f64 / inverse
            } else {
                least_slack
            };
            for other in std::mem::take(waiting) {
                let slack = support
                    .clearance(data, heights, i, other as usize)
                    .abs()
                    .max(typical);
                support.pairs.push(Pair::new(other, slack, product / slack));
            }
        }
    }

    /// Prepares a Newton step from `heights`.
    pub fn linearise(&mut self, heights: &[f64], product: f64) {
        let leeway = OPTIONS.leeway * product * self.data.len() as f64;
        let supports = self.supports.par_iter_mut().with_min_len(SUPPORTS_PER_TASK);
        (supports.enumerate())
            .for_each(|(i, s)| s.linearise(self.data, heights, i, self.softness, leeway));
    }

    /// Aims the step at these products, and returns the forces on the heights that result.
    pub fn aim(&mut self, product: impl Fn(&Pair) -> f64) -> Vec<f64> {
        let (mut forces, mut scratch) = (vec![0.0; self.data.len()], Vec::new());
        for (i, support) in self.supports.iter_mut().enumerate() {
            support.aim(i, &product, &mut forces, &mut scratch);
        }
        forces
    }

    /// Completes `step`, and returns the fractions of the primal and dual steps to take.
    pub fn follow(&mut self, step: &[f64]) -> (f64, f64) {
        let supports = self.supports.par_iter_mut().with_min_len(SUPPORTS_PER_TASK);
        supports
            .enumerate()
            .for_each_init(Vec::new, |scratch, (i, support)| {
                support.follow(self.data, i, step, self.softness, scratch);
            });
        let primal = self.fraction(|pair| -pair.slack_step / pair.slack);
        (
            primal,
            self.fraction(|pair| -pair.multiplier_step / pair.multiplier),
        )
    }

    /// The fraction of a step that takes only a few constraints out of the interior.
    fn fraction(&self, shrinkage: impl Fn(&Pair) -> f64) -> f64 {
        let mut leaving: Vec<f64> = self
            .pairs()
            .map(shrinkage)
            .filter(|&s| s > OPTIONS.to_boundary)
            .collect();
        let allowed = (OPTIONS.overstepping * self.count() as f64) as usize;
        let worst = largest(leaving.iter().copied()) / OPTIONS.worst_overstep;
        let limit = match leaving.len().checked_sub(allowed + 1) {
            Some(rank) => *leaving.select_nth_unstable_by(rank, f64::total_cmp).1,
            None => OPTIONS.to_boundary,
        };
        OPTIONS.to_boundary / limit.max(worst)
    }

    /// Takes these fractions of the step, and returns the mean product after it.
    pub fn advance(&mut self, primal: f64, dual: f64) -> f64 {
        self.supports
            .iter_mut()
            .for_each(|support| support.advance(primal, dual, 1.0 - OPTIONS.to_boundary));
        let mean = self.complementarity() / self.count().max(1) as f64;
        let low = OPTIONS.lowest_product * mean;
        for pair in self
            .supports
            .iter_mut()
            .flat_map(|support| &mut support.pairs)
        {
            let lack = low / (pair.slack * pair.multiplier);
            if lack > 1.0 {
                if pair.slack_step / pair.slack < pair.multiplier_step / pair.multiplier {
                    pair.slack *= lack;
                } else {
                    pair.multiplier *= lack;
                }
            }
        }
        mean
    }
}
