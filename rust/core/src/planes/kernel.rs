//! The soft minimum of the planes at every site, and the sums that the solver needs of it.
//!
//! Each box of the tree passes on only the planes that can matter inside it. The lists are made
//! afresh in every sweep, so no step can outrun them.

use std::f64::consts::LOG2_E;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::lanes::{Lanes, Unit};
use super::sites::{Region, Role, Sites};
use crate::linalg::vector::add_scaled;
use crate::sketch::with_width;

/// A plane's share fades to nothing at this many halvings below that of the least plane.
pub(super) const CUTOFF: f32 = 13.0;

/// The binary logarithm of a node's mass is held within this, so that sums stay normal numbers.
const MASS_RANGE: f32 = 60.0;

/// What a sweep collects beside the value. Here `u = (z, 1)`, `p` is a plane's share of a site
/// and `m` is the site's weight or mass.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Want {
    /// The log-density at each site.
    Heights,
    /// For each plane, the sum of `m p u`.
    Gradient,
    /// For each plane, the lower triangle of the sum of `m p u u'` over nodes, or of
    /// `m p (1 - p) u u'` over observations.
    Moments,
}

impl Want {
    /// The sums for each plane.
    pub fn width(self, dim: usize) -> usize {
        match self {
            Self::Heights => 0,
            Self::Gradient => dim + 1,
            Self::Moments => (dim + 1) * (dim + 2) / 2,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Sweep {
    /// The weighted sum of the log-density over observations, or the total mass of nodes.
    pub value: f64,
    /// What was wanted. Heights run on to the end of the last block.
    pub table: Vec<f64>,
}

/// Sweeps `sites` with the log-density `-gamma log sum exp(-plane / gamma)`.
pub(super) fn sweep(arch: Arch, sites: &Sites, planes: &[f64], gamma: f64, want: Want) -> Sweep {
    with_width!(sites.dim, sweep_tasks(arch, sites, planes, gamma, want))
}

fn sweep_tasks<const W: usize>(
    arch: Arch,
    sites: &Sites,
    planes: &[f64],
    gamma: f64,
    want: Want,
) -> Sweep {
    let in_halvings = |plane: &[f64; W]| plane.map(|term| (term * (LOG2_E / gamma)) as f32);
    let planes: Vec<[f32; W]> = planes.as_chunks().0.iter().map(in_halvings).collect();
    let all: Vec<u32> = (0..planes.len() as u32).collect();
    let run = |region| {
        let mut listed = Vec::new();
        cull(&planes, &all, region, &mut listed);
        let task = Task {
            sites,
            region,
            planes: listed.iter().map(|&k| planes[k as usize]).collect(),
            gamma: gamma as f32,
            want,
            sums: vec![Lanes::splat(0.0); listed.len() * want.width(W - 1)],
            shares: vec![Lanes::splat(0.0); listed.len()],
            near: vec![(0, 0); listed.len()],
            result: Sweep::default(),
        };
        (arch.dispatch(task), listed)
    };
    let parts: Vec<_> = sites.tasks.par_iter().map(run).collect();

    let width = want.width(W - 1);
    let mut whole = Sweep {
        value: 0.0,
        table: vec![0.0; planes.len() * width],
    };
    for (part, listed) in parts {
        whole.value += part.value;
        if want == Want::Heights {
            whole.table.extend(part.table);
            continue;
        }
        for (sums, k) in part.table.chunks_exact(width).zip(listed) {
            add_scaled(&mut whole.table[k as usize * width..], 1.0, sums);
        }
    }
    whole
}

/// Keeps those `listed` that come within the cutoff of the least at the centre, somewhere in the box.
#[inline(always)]
fn cull<const W: usize>(planes: &[[f32; W]], listed: &[u32], region: &Region, kept: &mut Vec<u32>) {
    let at_centre = |plane: &[f32; W]| {
        (0..W - 1).fold(plane[W - 1], |sum, j| sum + plane[j] * region.centre[j])
    };
    let (mut least, mut lowest) = (listed[0], f32::INFINITY);
    for &k in listed {
        let height = at_centre(&planes[k as usize]);
        if height < lowest {
            (least, lowest) = (k, height);
        }
    }
    let base = planes[least as usize];
    kept.resize(listed.len(), 0);
    let mut count = 0;
    for &k in listed {
        let gap: [f32; W] = std::array::from_fn(|j| planes[k as usize][j] - base[j]);
        let reach: f32 = (0..W - 1).map(|j| gap[j].abs() * region.radius[j]).sum();
        kept[count] = k;
        count += usize::from(k == least || at_centre(&gap) - reach < CUTOFF);
    }
    kept.truncate(count);
}

struct Task<'a, const W: usize> {
    sites: &'a Sites,
    region: &'a Region,
    planes: Vec<[f32; W]>,
    gamma: f32,
    want: Want,
    sums: Vec<Lanes>,
    /// For each listed plane its heights on one block, and then its unnormalised shares.
    shares: Vec<Lanes>,
    /// The planes with a share of that block: each one's place in the list, and its number.
    near: Vec<(u32, u32)>,
    result: Sweep,
}

impl<const W: usize> WithSimd for Task<'_, W> {
    type Output = Sweep;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Sweep {
        // Recursion would leave the scope in which the instructions are enabled.
        let mut lists = vec![Vec::from_iter(0..self.planes.len() as u32)];
        let mut pending = vec![(self.region, 0)];
        while let Some((region, depth)) = pending.pop() {
            if depth > 0 {
                lists.resize(lists.len().max(depth + 1), Vec::new());
                let (outer, inner) = lists.split_at_mut(depth);
                cull(&self.planes, &outer[depth - 1], region, &mut inner[0]);
            }
            if let Some(halves) = &region.halves {
                pending.extend([(&halves[1], depth + 1), (&halves[0], depth + 1)]);
                continue;
            }
            for block in &self.sites.lanes.as_chunks::<W>().0[region.blocks.clone()] {
                self.visit(Unit(simd), block, &lists[depth]);
            }
        }
        self.result.table.extend(self.sums.iter().map(Lanes::total));
        self.result
    }
}

impl<const W: usize> Task<'_, W> {
    #[inline(always)]
    fn visit<S: Simd>(&mut self, unit: Unit<S>, block: &[Lanes; W], listed: &[u32]) {
        let (block, dim) = (*block, W - 1);
        let mut least = Lanes::splat(f32::INFINITY);
        for (&k, out) in listed.iter().zip(&mut self.shares) {
            let plane = &self.planes[k as usize];
            let mut height = Lanes::splat(plane[dim]);
            for j in 0..dim {
                height = unit.mul_add(Lanes::splat(plane[j]), block[j], height);
            }
            least = unit.min(least, height);
            *out = height;
        }
        let mut count = 0;
        for (place, (&k, &height)) in listed.iter().zip(&self.shares).enumerate() {
            self.near[count] = (place as u32, k);
            count += usize::from(unit.peak(unit.sub(least, height)) > -CUTOFF);
        }
        let near = &self.near[..count];

        let mut total = Lanes::splat(0.0);
        for &(place, _) in near {
            let share = &mut self.shares[place as usize];
            let power = unit.exp2(unit.max(unit.sub(least, *share), Lanes::splat(-CUTOFF)));
            *share = unit.sub(power, Lanes::splat((-CUTOFF).exp2()));
            total = unit.add(total, *share);
        }
        let halvings = unit.mul(unit.sub(least, unit.log2(total)), Lanes::splat(self.gamma));
        let height = unit.mul(halvings, Lanes::splat(std::f32::consts::LN_2));
        let (mass, term) = match self.sites.role {
            Role::Observation => (block[dim], unit.mul(block[dim], height)),
            Role::Node => {
                let power = unit.max(unit.add(halvings, block[dim]), Lanes::splat(-MASS_RANGE));
                let mass = unit.exp2(unit.min(power, Lanes::splat(MASS_RANGE)));
                (mass, mass)
            }
        };
        self.result.value += term.total();

        let (factor, mut u) = (unit.div(mass, total), block);
        u[dim] = Lanes::splat(1.0);
        match self.want {
            Want::Heights => self.result.table.extend(height.0.map(f64::from)),
            Want::Gradient => {
                for &(place, k) in near {
                    let part = unit.mul(factor, self.shares[place as usize]);
                    let sums = &mut self.sums[k as usize * W..][..W];
                    for j in 0..W {
                        sums[j] = unit.mul_add(part, u[j], sums[j]);
                    }
                }
            }
            Want::Moments => {
                for &(place, k) in near {
                    let share = self.shares[place as usize];
                    let mut part = unit.mul(factor, share);
                    if self.sites.role == Role::Observation {
                        part = unit.mul(part, unit.sub(u[dim], unit.div(share, total)));
                    }
                    let sums = &mut self.sums[k as usize * (W * (W + 1) / 2)..];
                    for i in 0..W {
                        let row = unit.mul(part, u[i]);
                        for (sum, &u) in sums[i * (i + 1) / 2..].iter_mut().zip(&u[..=i]) {
                            *sum = unit.mul_add(row, u, *sum);
                        }
                    }
                }
            }
        }
    }
}
