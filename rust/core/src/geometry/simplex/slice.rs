//! Cuts a simplex where one coordinate is zero, and triangulates the slice or the part below.
//!
//! With `p` vertices below and `q` above, the slice has a corner on each of the `p q` edges that
//! cross. Each monotone path through that table of corners is one simplex, whose size is a product
//! of the shares into which its corners divide their edges. Nothing is subtracted, so thin slices
//! keep their relative accuracy. Neighbours that list their common vertices in the same order
//! get the same corners, to the last bit.

use crate::numeric::linalg::small::MAX_DIM;

/// Coordinates, padded with zeros, and last of all a height.
pub(crate) type Vertex<const W: usize> = [f64; W];

/// Room for the vertices of any simplex.
pub(crate) type Vertices<const W: usize> = [Vertex<W>; MAX_DIM + 1];

/// A vertex this near a cut, in units of the support's width, is always on it. A triangulation has
/// gaps and overlaps as wide as rounding, and gridded data put cuts exactly along them.
pub(crate) const ON_CUT: f64 = 1e-13;

/// Slices simplices where their leading coordinates are all zero.
pub(crate) struct Slicer {
    /// For each of those coordinates, whether the cut is the limit of cuts from above. A face that
    /// lies in the cut then belongs to the simplex on that side alone.
    from_above: [bool; MAX_DIM],
    cuts: usize,
    /// A vertex this near a cut is on it.
    on_cut: f64,
    /// Whether any vertex was on a cut.
    pub grazed: bool,
}

impl Slicer {
    pub fn new(sides: impl Iterator<Item = bool>, on_cut: f64) -> Self {
        let (mut from_above, mut cuts) = ([false; MAX_DIM], 0);
        for side in sides {
            from_above[cuts] = side;
            cuts += 1;
        }
        Self {
            from_above,
            cuts,
            on_cut,
            grazed: false,
        }
    }

    /// Calls `visit` with each simplex of the slice, and its determinant over that of `simplex`.
    pub fn slice<const W: usize>(
        &mut self,
        simplex: &[Vertex<W>],
        visit: &mut impl FnMut(&[Vertex<W>], f64),
    ) {
        self.cut(0, simplex, 1.0, visit);
    }

    fn cut<const W: usize>(
        &mut self,
        axis: usize,
        simplex: &[Vertex<W>],
        size: f64,
        visit: &mut impl FnMut(&[Vertex<W>], f64),
    ) {
        if axis == self.cuts {
            return visit(simplex, size);
        }
        let on_cut = self.on_cut;
        let beyond = |k: usize| {
            simplex.iter().all(|v| v[k] > on_cut) || simplex.iter().all(|v| v[k] < -on_cut)
        };
        if (axis..self.cuts).any(beyond) {
            return;
        }
        let mut sides = Sides::new(axis);
        for mut vertex in simplex.iter().copied() {
            let mut is_below = vertex[axis] < 0.0;
            if vertex[axis].abs() <= on_cut {
                (vertex[axis], is_below, self.grazed) = (0.0, self.from_above[axis], true);
            }
            sides.push(vertex, is_below);
        }
        if sides.counts.contains(&0) {
            return;
        }
        let mut path = [[0.0; W]; MAX_DIM + 1];
        let size = size / (sides.above[0][axis] - sides.below[0][axis]);
        path[0] = sides.corner(0, 0).0;
        self.follow(&sides, [0, 0], &mut path, size, visit);
    }

    /// Continues `path`, which ends at the corner between vertex `i` below and `j` above.
    fn follow<const W: usize>(
        &mut self,
        sides: &Sides<W>,
        [i, j]: [usize; 2],
        path: &mut Vertices<W>,
        size: f64,
        visit: &mut impl FnMut(&[Vertex<W>], f64),
    ) {
        if [i + 1, j + 1] == sides.counts {
            return self.cut(sides.axis + 1, &path[..=i + j], size, visit);
        }
        for (side, next) in [[i + 1, j], [i, j + 1]].into_iter().enumerate() {
            if next[side] < sides.counts[side] {
                let (corner, shares) = sides.corner(next[0], next[1]);
                if shares[side] > 0.0 {
                    path[i + j + 1] = corner;
                    self.follow(sides, next, path, size * shares[side], visit);
                }
            }
        }
    }
}

/// Calls `visit` with each simplex of the part of `simplex` whose first coordinate is negative,
/// and its share of the volume.
pub(crate) fn clip(
    simplex: &mut [Vertex<2>],
    share: f64,
    visit: &mut impl FnMut(&[Vertex<2>], f64),
) {
    let Some(i) = simplex.iter().position(|v| v[0] < 0.0) else {
        return;
    };
    let Some(j) = simplex.iter().position(|v| v[0] > 0.0) else {
        return visit(simplex, share);
    };
    let (corner, shares) = crossing(&simplex[i], &simplex[j], 0);
    for (replaced, part) in [i, j].into_iter().zip(shares) {
        let vertex = std::mem::replace(&mut simplex[replaced], corner);
        clip(simplex, share * part, visit);
        simplex[replaced] = vertex;
    }
}

/// The vertices of a simplex on either side of a cut.
struct Sides<const W: usize> {
    axis: usize,
    below: Vertices<W>,
    above: Vertices<W>,
    /// How many are below, and how many above.
    counts: [usize; 2],
}

impl<const W: usize> Sides<W> {
    fn new(axis: usize) -> Self {
        Self {
            axis,
            below: [[0.0; W]; MAX_DIM + 1],
            above: [[0.0; W]; MAX_DIM + 1],
            counts: [0, 0],
        }
    }

    fn push(&mut self, vertex: Vertex<W>, is_below: bool) {
        let (side, count) = match is_below {
            true => (&mut self.below, &mut self.counts[0]),
            false => (&mut self.above, &mut self.counts[1]),
        };
        side[*count] = vertex;
        *count += 1;
    }

    fn corner(&self, i: usize, j: usize) -> (Vertex<W>, [f64; 2]) {
        crossing(&self.below[i], &self.above[j], self.axis)
    }
}

/// The point of an edge at which coordinate `axis` is zero, and the share of each end in it.
#[inline(always)]
fn crossing<const W: usize>(
    below: &Vertex<W>,
    above: &Vertex<W>,
    axis: usize,
) -> (Vertex<W>, [f64; 2]) {
    let length = above[axis] - below[axis];
    let shares = [above[axis] / length, -below[axis] / length];
    // Stepping from the nearer end is exact at that end, and in coordinates that the ends share.
    let (near, far, step) = match shares[1] <= shares[0] {
        true => (below, above, shares[1]),
        false => (above, below, shares[0]),
    };
    let mut point: Vertex<W> = std::array::from_fn(|k| near[k] + step * (far[k] - near[k]));
    point[axis] = 0.0;
    (point, shares)
}
