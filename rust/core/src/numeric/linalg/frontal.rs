//! A sparse Cholesky factor by nested dissection, for a matrix that is a sum of small cliques.
//!
//! Clique `i` belongs to unknown `i`, and unknowns are in k-d order, so halving a range of
//! cliques halves a region of space. Each unknown is eliminated in the smallest range that
//! holds all the cliques touching it.

use std::ops::Range;

use super::dense;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::halving::halve;

/// Ranges this short are one dense block: smaller ones cost more to merge than they save.
const LEAF_CLIQUES: usize = 48;

/// Ranges this short are not worth handing to another thread.
const SERIAL_CLIQUES: usize = 128;

/// A symmetric positive definite matrix, given as a sum of cliques.
pub(crate) trait Cliques: Sync {
    /// The number of unknowns, and of cliques.
    fn count(&self) -> usize;

    /// The unknowns that clique `i` touches. One of them is `i`.
    fn members(&self, i: usize) -> impl Iterator<Item = u32>;

    /// Adds clique `i` to `block`.
    fn add_to(&self, i: usize, block: &mut Block);
}

/// A dense symmetric matrix on some of the unknowns.
pub(crate) struct Block<'a> {
    entries: &'a mut [f64],
    size: usize,
    places: &'a [u32],
}

impl Block<'_> {
    /// Where `unknown` stands in this block.
    pub fn place(&self, unknown: u32) -> usize {
        self.places[unknown as usize] as usize
    }

    /// Adds `value` to the entry at two places, and so to its mirror image.
    #[inline(always)]
    pub fn add(&mut self, a: usize, b: usize, value: f64) {
        self.entries[a.min(b) * self.size + a.max(b)] += value;
    }
}

/// The columns of the factor that one range eliminates.
struct Front {
    /// Those eliminated here come first; the rest follow in the order they will be.
    unknowns: Vec<u32>,
    columns: Vec<f64>,
}

/// What a range leaves for the range around it: a front before it sheds its Schur complement.
struct Remainder {
    unknowns: Vec<u32>,
    eliminated: usize,
    matrix: Vec<f64>,
}

/// The factor `L` of a matrix `L L'`, up to the order of the unknowns.
pub(crate) struct Factor {
    /// In the order of elimination.
    fronts: Vec<Front>,
    count: usize,
}

impl Factor {
    pub fn new(matrix: &impl Cliques, monitor: &dyn Monitor) -> Result<Self> {
        let count = matrix.count();
        let mut spans: Vec<[u32; 2]> = (0..count as u32).map(|i| [i, i]).collect();
        for i in 0..count {
            for member in matrix.members(i) {
                let [first, last] = &mut spans[member as usize];
                (*first, *last) = ((*first).min(i as u32), (*last).max(i as u32));
            }
        }
        let depths = spans.iter().map(|&span| depth(0..count, span)).collect();
        let dissection = Dissection {
            matrix,
            depths,
            monitor,
        };
        let mut fronts = Vec::new();
        let root = dissection.factor(0..count, 0, &mut vec![0; count], &mut fronts)?;
        fronts.extend(root.into_front());
        Ok(Self { fronts, count })
    }

    /// Replaces each column of `sides` with `L^-1` times it.
    pub fn forward(&self, sides: &mut [f64]) {
        let mut local = Vec::new();
        for front in &self.fronts {
            local.clear();
            for side in sides.chunks_exact(self.count) {
                local.extend(front.unknowns.iter().map(|&u| side[u as usize]));
            }
            let size = front.unknowns.len();
            dense::forward(&front.columns, size, &mut local);
            for (side, solved) in sides.chunks_exact_mut(self.count).zip(local.chunks(size)) {
                front.scatter(solved, side);
            }
        }
    }

    /// Replaces `side` with `L'^-1` times it.
    pub fn backward(&self, side: &mut [f64]) {
        let mut local = Vec::new();
        for front in self.fronts.iter().rev() {
            local.clear();
            local.extend(front.unknowns.iter().map(|&u| side[u as usize]));
            dense::backward(&front.columns, &mut local);
            front.scatter(&local[..front.columns.len() / local.len()], side);
        }
    }
}

impl Front {
    fn scatter(&self, local: &[f64], side: &mut [f64]) {
        for (&unknown, &value) in self.unknowns.iter().zip(local) {
            side[unknown as usize] = value;
        }
    }
}

impl Remainder {
    fn add_to(&self, block: &mut Block) {
        let size = self.unknowns.len();
        let places: Vec<usize> = self.left().iter().map(|&u| block.place(u)).collect();
        for (k, &place) in places.iter().enumerate() {
            let j = self.eliminated + k;
            let source = &self.matrix[j * size + j..(j + 1) * size];
            // Every front lists its unknowns in one order, so lower triangles stay lower.
            let target = &mut block.entries[place * block.size..(place + 1) * block.size];
            for (&row, value) in places[k..].iter().zip(source) {
                target[row] += value;
            }
        }
    }

    fn left(&self) -> &[u32] {
        &self.unknowns[self.eliminated..]
    }

    fn into_front(self) -> Option<Front> {
        (self.eliminated > 0).then(|| Front {
            columns: self.matrix[..self.eliminated * self.unknowns.len()].to_vec(),
            unknowns: self.unknowns,
        })
    }
}

/// How many halvings of `range` keep `span` in one piece.
fn depth(mut range: Range<usize>, [first, last]: [u32; 2]) -> u8 {
    let mut depth = 0;
    while range.len() > LEAF_CLIQUES {
        let (left, right) = halve(range);
        range = match (
            left.contains(&(last as usize)),
            right.contains(&(first as usize)),
        ) {
            (true, _) => left,
            (_, true) => right,
            _ => break,
        };
        depth += 1;
    }
    depth
}

struct Dissection<'a, M> {
    matrix: &'a M,
    /// The depth of the range that eliminates each unknown.
    depths: Vec<u8>,
    monitor: &'a dyn Monitor,
}

impl<M: Cliques> Dissection<'_, M> {
    /// Eliminates what lies wholly in `range`. `places` is scratch, one entry for each unknown.
    fn factor(
        &self,
        range: Range<usize>,
        depth: u8,
        places: &mut [u32],
        fronts: &mut Vec<Front>,
    ) -> Result<Remainder> {
        self.monitor.check()?;
        // Where halving would eliminate next to nothing, as in high dimensions, it only copies.
        let deeper = self.depths[range.clone()].iter().filter(|&&d| d > depth);
        let split = range.len() > LEAF_CLIQUES && 8 * deeper.count() > range.len();
        let mut halves = Vec::new();
        let mut unknowns = Vec::new();
        if split {
            halves.extend(self.factor_halves(range.clone(), depth + 1, places, fronts)?);
            unknowns.extend(halves.iter().flat_map(Remainder::left));
        } else {
            for member in range.clone().flat_map(|i| self.matrix.members(i)) {
                let place = &mut places[member as usize];
                if unknowns.get(*place as usize) != Some(&member) {
                    *place = unknowns.len() as u32;
                    unknowns.push(member);
                }
            }
        }
        unknowns.sort_unstable_by_key(|&u| (u8::MAX - self.depths[u as usize], u));
        unknowns.dedup();
        for (place, &unknown) in unknowns.iter().enumerate() {
            places[unknown as usize] = place as u32;
        }

        let size = unknowns.len();
        let mut matrix = vec![0.0; size * size];
        let mut block = Block {
            entries: &mut matrix,
            size,
            places,
        };
        for half in halves {
            half.add_to(&mut block);
            fronts.extend(half.into_front());
        }
        if !split {
            range.for_each(|i| self.matrix.add_to(i, &mut block));
        }
        let eliminated = unknowns.partition_point(|&u| self.depths[u as usize] >= depth);
        dense::partial_cholesky(&mut matrix, size, eliminated);
        Ok(Remainder {
            unknowns,
            eliminated,
            matrix,
        })
    }

    fn factor_halves(
        &self,
        range: Range<usize>,
        depth: u8,
        places: &mut [u32],
        fronts: &mut Vec<Front>,
    ) -> Result<[Remainder; 2]> {
        let serial = range.len() <= SERIAL_CLIQUES;
        let (left, right) = halve(range);
        if serial {
            let left = self.factor(left, depth, places, fronts)?;
            return Ok([left, self.factor(right, depth, places, fronts)?]);
        }
        let mut right_places = vec![0; places.len()];
        let mut right_fronts = Vec::new();
        let (left, right) = rayon::join(
            || self.factor(left, depth, places, fronts),
            || self.factor(right, depth, &mut right_places, &mut right_fronts),
        );
        fronts.append(&mut right_fronts);
        Ok([left?, right?])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::monitor::Unmonitored;

    /// The identity plus a spring from each unknown to the next one and to a distant one.
    struct Springs(usize);

    impl Cliques for Springs {
        fn count(&self) -> usize {
            self.0
        }

        fn members(&self, i: usize) -> impl Iterator<Item = u32> {
            [0, 1, 19]
                .into_iter()
                .map(move |k| ((i + k) % self.0) as u32)
        }

        fn add_to(&self, i: usize, block: &mut Block) {
            let own = block.place(i as u32);
            block.add(own, own, 1.0);
            for other in self.members(i).skip(1) {
                let other = block.place(other);
                block.add(own, own, 3.0);
                block.add(other, other, 3.0);
                block.add(own, other, -3.0);
            }
        }
    }

    #[test]
    fn solves_one_side_or_many() {
        for (count, sides) in [(21, 1), (50, 6), (700, 1), (700, 9)] {
            let springs = Springs(count);
            let wanted: Vec<f64> = (0..count * sides).map(|k| (k as f64).sin()).collect();
            let mut found = wanted.clone();
            for (b, x) in found.chunks_mut(count).zip(wanted.chunks(count)) {
                for i in 0..count {
                    for j in springs.members(i).map(|j| j as usize) {
                        b[i] += 3.0 * (x[i] - x[j]);
                        b[j] -= 3.0 * (x[i] - x[j]);
                    }
                }
            }
            let factor = Factor::new(&springs, &Unmonitored).unwrap();
            factor.forward(&mut found);
            found.chunks_mut(count).for_each(|x| factor.backward(x));
            assert!(
                found
                    .iter()
                    .zip(&wanted)
                    .all(|(a, b)| (a - b).abs() < 1e-12)
            );
        }
    }
}
