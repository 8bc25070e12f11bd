//! Picks the planes that can have a share of the soft minimum somewhere in a box.

use pulp::Simd;

use super::sites::Region;
use crate::numeric::halving::BLOCK;
use crate::numeric::lanes::{Lanes, Unit};

/// A plane's share fades to nothing at this many halvings below that of the least plane.
pub(super) const CUTOFF: f32 = 13.0;

/// Planes whose heights are in halvings, both one by one and a block at a time.
pub(super) struct Planes<const W: usize> {
    pub rows: Vec<[f32; W]>,
    /// The last is filled up with copies of the last plane.
    blocks: Vec<[Lanes; W]>,
}

impl<const W: usize> Planes<W> {
    pub fn new(rows: Vec<[f32; W]>) -> Self {
        let mut blocks = vec![[Lanes::splat(0.0); W]; rows.len().div_ceil(BLOCK)];
        for k in 0..blocks.len() * BLOCK {
            let row = &rows[k.min(rows.len() - 1)];
            (0..W).for_each(|j| blocks[k / BLOCK][j].0[k % BLOCK] = row[j]);
        }
        Self { rows, blocks }
    }

    /// Lists those that come within the cutoff of the least at the centre, somewhere in `region`.
    /// That is at least one. `heights` is scratch, as long as the planes.
    #[inline(always)]
    pub fn cull<S: Simd>(
        &self,
        unit: Unit<S>,
        region: &Region,
        heights: &mut [Lanes],
        listed: &mut Vec<u32>,
    ) {
        let (dim, heights) = (W - 1, &mut heights[..self.blocks.len()]);
        let mut least = Lanes::splat(f32::INFINITY);
        for (block, out) in self.blocks.iter().zip(&mut *heights) {
            let mut height = block[dim];
            for (&slope, &z) in block[..dim].iter().zip(&region.centre) {
                height = unit.mul_add(slope, Lanes::splat(z), height);
            }
            (*out, least) = (height, unit.min(least, height));
        }
        let (least, mut lowest) = (unit.least(least), 0);
        for (b, &height) in heights.iter().enumerate() {
            let bits = unit.at_most(height, least);
            if bits != 0 {
                lowest = b * BLOCK + bits.trailing_zeros() as usize;
                break;
            }
        }

        let base = self.rows[lowest];
        listed.clear();
        for (b, (block, &height)) in self.blocks.iter().zip(&*heights).enumerate() {
            let mut gap = unit.sub(height, Lanes::splat(least));
            for j in 0..dim {
                let tilt = unit.abs(unit.sub(block[j], Lanes::splat(base[j])));
                gap = unit.mul_add(tilt, Lanes::splat(-region.radius[j]), gap);
            }
            let real = (1 << BLOCK.min(self.rows.len() - b * BLOCK)) - 1;
            let mut bits = unit.at_most(gap, CUTOFF) & real;
            listed.extend((0..bits.count_ones()).map(|_| {
                let lane = bits.trailing_zeros();
                bits &= bits - 1;
                (b * BLOCK) as u32 + lane
            }));
        }
        // Only planes that have overflowed can leave none.
        if listed.is_empty() {
            listed.push(0);
        }
    }
}
