//! One thread's insertions into the hull.

use std::array::from_fn;
use std::hint::select_unpredictable;

use super::facet::Facet;
use super::sides::{Side, Sides};
use crate::{Monitor, Result};

/// Facets made between looks at the monitor: a few milliseconds' worth.
const FACETS_PER_CHECK: usize = 1 << 15;

/// Bits enough for the place of a vertex in its facet.
const PLACE_BITS: u32 = 4;

/// Excesses this close, relative to their terms, could be a tie. It is hundreds of roundings.
const TIE: f64 = 1e-13;

/// The hull as it grows.
pub(super) struct Shell<const W: usize> {
    pub facets: Vec<Facet<W>>,
    /// Relative to the origin inside the hull.
    pub points: Vec<[f64; W]>,
    /// For each point, and last for the vertex that is infinitely far down: a hash and its sides.
    pub keys: Vec<u64>,
    pub sides: Vec<Sides>,
}

/// A ridge between a facet that a point lies beyond and one that it does not.
#[derive(Clone, Copy, Default)]
struct Brink {
    /// The buried facet, and once that is replaced, its successor.
    facet: u32,
    /// The place of its vertex opposite the ridge.
    place: u32,
    /// The excess of the point over the buried facet, and over the other.
    above: f64,
    below: f64,
}

/// Aligned so that two masons share no cache line.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Mason {
    /// The points still to insert, the next one last.
    pub queue: Vec<u32>,
    /// Those that would have disturbed facets beyond the mason's side.
    pub deferred: Vec<u32>,
    /// The slots that it may fill.
    pub vacant: Vec<u32>,
    /// How many the next point needs, if they ran out.
    pub wanted: usize,
    /// A standing facet that the opposite side does not own.
    pub near: u32,
    /// Whether rounding has left a hole in the hull.
    pub has_failed: bool,
    /// Whether rounding may have decided something.
    pub has_met_tie: bool,
    made: usize,
    buried: Vec<u32>,
    horizon: Vec<Brink>,
    /// Ridges that await their second facet: the high bits of a hash of the vertices, then a
    /// position in the horizon and a place. Zero marks an empty slot.
    ridges: Vec<u64>,
}

impl<const W: usize> Shell<W> {
    #[inline(always)]
    fn facet(&self, index: u32) -> &Facet<W> {
        &self.facets[index as usize]
    }

    #[inline(always)]
    pub fn is_owned(&self, facet: &Facet<W>, side: Side) -> bool {
        let sides = facet.look_up(&self.sides);
        side.holds(sides.iter().fold(Sides::MAX, |all, one| all & one))
    }

    /// A facet that `point` lies beyond, if there is one and no facet of the opposite side is in
    /// the way. The normals are the vertices of the polar polytope, so the excess has no false summit.
    fn climb(&self, mut index: u32, point: &[f64; W], side: Side) -> (u32, f64) {
        let mut excess = self.facet(index).excess(point);
        while excess <= 0.0 {
            let (from, facet) = (index, self.facet(index));
            let sides = facet.look_up(&self.sides);
            let beyond = sides.iter().filter(|&&one| side.faces(one)).count();
            for (place, &one) in sides.iter().enumerate() {
                // The opposite side can own a neighbour only if it has all the ridge's vertices.
                if beyond - usize::from(side.faces(one)) < W - 1 {
                    let next = facet.neighbour(place);
                    let there = self.facet(next).excess(point);
                    index = select_unpredictable(there > excess, next, index);
                    excess = if there > excess { there } else { excess };
                }
            }
            if index == from {
                break;
            }
        }
        (index, excess)
    }
}

impl Mason {
    /// Inserts or defers the points of the queue, until slots run out.
    pub fn work<const W: usize>(
        &mut self,
        shell: &Shell<W>,
        side: Side,
        monitor: &dyn Monitor,
    ) -> Result<()> {
        self.wanted = 0;
        while !self.has_failed
            && let Some(vertex) = self.queue.pop()
        {
            let point = &shell.points[vertex as usize];
            let (near, excess) = shell.climb(self.near, point, side);
            self.near = near;
            if excess <= 0.0 && shell.is_owned(shell.facet(near), side) {
                // Coplanar facets make a plateau, on which a climb can stop short.
                let facet = shell.facet(near);
                let rise = |k| shell.facet(facet.neighbour(k)).excess(point) - excess;
                self.has_met_tie |= (0..W).any(|k| rise(k) > -TIE * facet.terms(point));
                continue;
            }
            let found = (excess > 0.0).then(|| self.bury(shell, point, side));
            let Some((buried, brinks)) = found.flatten() else {
                self.deferred.push(vertex);
                continue;
            };
            if brinks > self.vacant.len() {
                self.unbury(shell, buried);
                self.queue.push(vertex);
                self.wanted = brinks;
                break;
            }
            self.cover(shell, vertex, brinks);
            self.has_failed = brinks == 0 || !self.link(shell, brinks);
            self.vacant.extend(&self.buried[..buried]);
            self.near = self.horizon[0].facet;
            self.made += brinks;
            if self.made > FACETS_PER_CHECK {
                self.made = 0;
                monitor.check()?;
            }
        }
        Ok(())
    }

    /// Buries the facets that `point` lies beyond, unless `side` does not own them all. Returns
    /// how many there are, and how many brinks around them.
    fn bury<const W: usize>(
        &mut self,
        shell: &Shell<W>,
        point: &[f64; W],
        side: Side,
    ) -> Option<(usize, usize)> {
        // Only what borders on this side's own facets is out of the other thread's reach.
        if !shell.is_owned(shell.facet(self.near), side) {
            return None;
        }
        let (mut done, mut buried, mut brinks) = (0, 1, 0);
        let first = shell.facet(self.near);
        let (tie, mut closest) = (TIE * first.terms(point), first.excess(point));
        make_room(&mut self.buried, 1)[0] = self.near;
        first.set_standing(false);
        while done < buried {
            let index = self.buried[done];
            let facet = shell.facet(index);
            if !shell.is_owned(facet, side) {
                self.unbury(shell, buried);
                return None;
            }
            let above = facet.excess(point);
            let list = make_room(&mut self.buried, buried + W);
            let horizon = make_room(&mut self.horizon, brinks + W);
            // What lies across a ridge is a toss-up, so nothing here branches on it.
            for place in 0..W {
                let across = facet.neighbour(place);
                let other = shell.facet(across);
                let below = other.excess(point);
                closest = select_unpredictable(below.abs() < closest, below.abs(), closest);
                let is_seen = below > 0.0;
                list[buried] = across;
                buried += usize::from(is_seen & other.is_standing());
                other.set_standing(!is_seen);
                horizon[brinks] = Brink {
                    facet: index,
                    place: place as u32,
                    above,
                    below,
                };
                brinks += usize::from(!is_seen);
            }
            done += 1;
        }
        self.has_met_tie |= closest < tie;
        Some((buried, brinks))
    }

    fn unbury<const W: usize>(&self, shell: &Shell<W>, buried: usize) {
        for &index in &self.buried[..buried] {
            shell.facet(index).set_standing(true);
        }
    }

    /// Erects a cone from the horizon to `vertex`.
    fn cover<const W: usize>(&mut self, shell: &Shell<W>, vertex: u32, brinks: usize) {
        let slots = self.vacant.drain(self.vacant.len() - brinks..);
        for (brink, slot) in self.horizon.iter_mut().zip(slots) {
            let (old, place) = (shell.facet(brink.facet), brink.place as usize);
            let across = old.neighbour(place);
            let (other, new) = (shell.facet(across), shell.facet(slot));
            let inverse = 1.0 / (brink.above - brink.below);
            let (own, others) = (-brink.below * inverse, brink.above * inverse);
            let (inner, outer) = (old.normal(), other.normal());
            new.erect(
                from_fn(|k| own * inner[k] + others * outer[k]),
                old.vertices(),
            );
            new.set_vertex(place, vertex);
            new.set_neighbour(place, across);
            let back = (1..W).fold(0, |back, k| {
                select_unpredictable(other.neighbour(k) == brink.facet, k, back)
            });
            other.set_neighbour(back, slot);
            brink.facet = slot;
        }
    }

    /// Joins the facets of the cone to each other, and tells whether every ridge found its pair.
    fn link<const W: usize>(&mut self, shell: &Shell<W>, brinks: usize) -> bool {
        let size = (4 * brinks * (W - 1)).next_power_of_two();
        self.ridges.clear();
        self.ridges.resize(size, 0);
        let (ridges, horizon) = (&mut self.ridges[..size], &self.horizon[..brinks]);
        let low = ((brinks.next_power_of_two() as u64) << PLACE_BITS) - 1;
        let mut unpaired = 0_isize;
        for (position, brink) in horizon.iter().enumerate() {
            let facet = shell.facet(brink.facet);
            let keys = facet.look_up(&shell.keys);
            let whole = keys.iter().fold(0, |whole, key| whole ^ key);
            // Half the ridges are new, at random, so nothing here branches on that or on the apex.
            for other_place in 0..W as u32 - 1 {
                let place = (other_place + u32::from(other_place >= brink.place)) as usize;
                let key = whole ^ keys[place];
                let mut slot = key as usize & (size - 1);
                while ridges[slot].min((ridges[slot] ^ key) & !low) != 0 {
                    slot = (slot + 1) & (size - 1);
                }
                let (found, entry) = (ridges[slot], (position << PLACE_BITS | place) as u64);
                ridges[slot] = key & !low | entry;
                let pair = select_unpredictable(found == 0, entry, found & low) as usize;
                let twin = horizon[pair >> PLACE_BITS].facet;
                facet.set_neighbour(place, twin);
                (shell.facet(twin)).set_neighbour(pair % (1 << PLACE_BITS), brink.facet);
                unpaired += 2 * isize::from(found == 0) - 1;
            }
        }
        unpaired == 0
    }
}

/// `list`, at least `length` long.
#[inline(always)]
fn make_room<T: Clone + Default>(list: &mut Vec<T>, length: usize) -> &mut [T] {
    if list.len() < length {
        list.resize(2 * length, T::default());
    }
    list
}
