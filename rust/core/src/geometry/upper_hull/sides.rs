//! Cuts through the points, on either side of which one thread can insert them undisturbed.
//!
//! A side owns the facets whose vertices all lie on it. Two such facets of opposite sides share at
//! most the vertex that is infinitely far down, so from three dimensions up no facet borders on
//! both. In the plane that vertex counts for neither side, to the same effect.

/// Enough points to place the quartiles of an axis.
const PROBES: usize = 256;

/// A set of sides, with two bits for each cut.
pub(super) type Sides = u16;

/// Where one thread may work.
#[derive(Clone, Copy)]
pub(super) struct Side {
    own: Sides,
    opposite: Sides,
}

impl Side {
    /// The side of a thread that works alone.
    pub const EVERYWHERE: Self = Self {
        own: 0,
        opposite: 0,
    };

    /// Sides `2k` and `2k + 1` are below and above cut `k`.
    pub fn new(number: usize) -> Self {
        Self {
            own: 1 << number,
            opposite: 1 << (number ^ 1),
        }
    }

    #[inline(always)]
    pub fn holds(self, sides: Sides) -> bool {
        sides & self.own == self.own
    }

    #[inline(always)]
    pub fn faces(self, sides: Sides) -> bool {
        sides & self.opposite != 0
    }
}

/// For each of the first few axes, the quartiles of the points. The cut is at the median.
pub(super) struct Cuts(Vec<[f64; 3]>);

impl Cuts {
    pub fn new<const W: usize>(points: &[[f64; W]]) -> Self {
        let quartiles = |axis: usize| {
            let probes = points.iter().step_by(points.len().div_ceil(PROBES));
            let mut values: Vec<f64> = probes.map(|point| point[axis]).collect();
            values.sort_unstable_by(f64::total_cmp);
            [1, 2, 3].map(|quarters| values[values.len() * quarters / 4])
        };
        // Each cut costs a meeting of the threads, and in few dimensions few points are near one.
        let dim = W - 1;
        let count = if dim <= 3 { dim - 1 } else { dim };
        Self((0..count).map(quartiles).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn sides(&self, point: &[f64]) -> Sides {
        let cuts = self.0.iter().zip(point).enumerate();
        cuts.map(|(k, (cut, &z))| 1 << (2 * k + usize::from(z > cut[1])))
            .sum()
    }

    /// The sides of the vertex that is infinitely far down.
    pub fn sides_of_infinite_vertex(dim: usize) -> Sides {
        if dim == 2 { 0 } else { Sides::MAX }
    }

    /// The number of the side that `point` lies deepest in.
    pub fn deepest(&self, point: &[f64]) -> usize {
        let (mut best, mut greatest) = (0, f64::NEG_INFINITY);
        for (k, (cut, &z)) in self.0.iter().zip(point).enumerate() {
            let above = usize::from(z > cut[1]);
            let depth = (z - cut[1]).abs() / (cut[above + 1] - cut[above] + f64::MIN_POSITIVE);
            best = std::hint::select_unpredictable(depth > greatest, 2 * k + above, best);
            greatest = greatest.max(depth);
        }
        best
    }
}
