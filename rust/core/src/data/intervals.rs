//! Censored observations on the line, sorted and merged so that their order leaves no trace.

use super::line::MIN_SHARE;
use super::sort::sort;
use crate::error::{Error, Result, out_of_range};
use crate::monitor::Monitor;

/// About the most memory that a censored fit takes for each row.
const BYTES_PER_ROW: usize = 320;

/// One distinct observation. It is exact if its ends are equal.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Interval {
    pub ends: [f64; 2],
    /// The ends as indices into the places. It covers the cells from the first up to the second.
    pub places: [usize; 2],
    /// Its share of the total weight.
    pub share: f64,
}

impl Interval {
    pub fn is_exact(&self) -> bool {
        self.places[0] == self.places[1]
    }

    pub fn is_right_censored(&self) -> bool {
        self.ends[1] == f64::INFINITY
    }
}

/// The distinct intervals of positive weight, in lexicographic order.
pub(crate) struct Intervals {
    pub rows: Vec<Interval>,
    /// The distinct ends, in increasing order. Cell `j` runs from place `j` to the next.
    pub places: Vec<f64>,
    /// The least upper end and the greatest lower end.
    pub core: [f64; 2],
    /// All places are in this unit, a power of two.
    pub unit: f64,
    /// The sum of the weights as given.
    pub total: f64,
}

impl Intervals {
    /// Drops rows of zero weight, and merges ties.
    pub fn new(
        low: &[f64],
        high: &[f64],
        weights: Option<&[f64]>,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let usable = |w: &[f64]| w.len() == low.len() && w.iter().all(|w| *w >= 0.0);
        let ordered = |(a, b): (&f64, &f64)| a < b || (a == b && a.is_finite());
        if !(low.len() == high.len()
            && low.iter().zip(high).all(ordered)
            && weights.is_none_or(usable))
        {
            return Err(Error::Input(
                "every interval must have its ends in order, and one non-negative weight".into(),
            ));
        }
        monitor.reserve(BYTES_PER_ROW * low.len())?;
        let rows = (0..low.len()).map(|i| [low[i], high[i], weights.map_or(1.0, |w| w[i])]);
        let mut rows: Vec<[f64; 3]> = rows.filter(|row| row[2] > 0.0).collect();
        let unit = unit(&rows)?;
        for row in &mut rows {
            // Adding zero makes both zeros sort alike.
            *row = [row[0] / unit + 0.0, row[1] / unit + 0.0, row[2]];
        }
        Self::merge(rows, unit, monitor)
    }

    /// The rows that need mass on the line: with a `cure`, those that are not right-censored.
    pub fn bounded(&self, cure: bool) -> impl DoubleEndedIterator<Item = &Interval> {
        (self.rows.iter()).filter(move |row| !(cure && row.is_right_censored()))
    }

    /// About `count` rows that stand for all, among them those that bound the support.
    pub fn thinned(&self, count: usize, monitor: &dyn Monitor) -> Result<Self> {
        let mut rows = Vec::with_capacity(count + 3);
        let (mut sum, mut taken) = (0.0, 0.0);
        for row in &self.rows {
            sum += row.share * count as f64;
            if sum.round() > taken {
                rows.push([
                    row.ends[0],
                    row.ends[1],
                    (sum.round() - taken) / count as f64,
                ]);
                taken = sum.round();
            }
        }
        let outermost = [
            self.rows.iter().min_by_key(|row| row.places[1]),
            self.bounded(true).next_back(),
            self.rows.last(),
        ];
        let outermost = outermost.into_iter().flatten();
        rows.extend(outermost.map(|row| [row.ends[0], row.ends[1], row.share]));
        Self::merge(rows, self.unit, monitor)
    }

    fn merge(mut given: Vec<[f64; 3]>, unit: f64, monitor: &dyn Monitor) -> Result<Self> {
        // A sum's last bit depends on the order of its terms, so the weights are sorted too.
        let order = |a: &[f64; 3], b: &[f64; 3]| {
            let by = |k: usize| a[k].total_cmp(&b[k]);
            by(0).then_with(|| by(1)).then_with(|| by(2))
        };
        sort(&mut given, &order, monitor)?;
        let ties = given.chunk_by(|a, b| a[..2] == b[..2]);
        let mut rows: Vec<Interval> = ties
            .map(|ties| Interval {
                ends: [ties[0][0], ties[0][1]],
                places: [0; 2],
                share: ties.iter().map(|row| row[2]).sum(),
            })
            .collect();
        let total: f64 = rows.iter().map(|row| row.share).sum();
        if total.is_infinite() {
            return Err(Error::Input(
                "the sum of the weights overflows; divide them by a constant".into(),
            ));
        }
        for row in &mut rows {
            row.share = (row.share / total).max(MIN_SHARE);
        }

        let mut ends: Vec<(f64, usize)> = rows.iter().flat_map(|row| row.ends).zip(0..).collect();
        sort(&mut ends, &|a, b| a.0.total_cmp(&b.0), monitor)?;
        let mut places = Vec::new();
        for (end, k) in ends {
            if places.last() != Some(&end) {
                places.push(end);
            }
            rows[k / 2].places[k % 2] = places.len() - 1;
        }
        Ok(Self {
            core: core(rows.iter().map(|row| row.ends)),
            rows,
            places,
            unit,
            total,
        })
    }
}

fn core(ends: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    ends.fold([f64::INFINITY, f64::NEG_INFINITY], |core, [low, high]| {
        [core[0].min(high), core[1].max(low)]
    })
}

/// A power of two near the width of the core, or near that of an interval if the core is a point.
fn unit(rows: &[[f64; 3]]) -> Result<f64> {
    let [start, stop] = core(rows.iter().map(|row| [row[0], row[1]]));
    let widths = rows.iter().map(|row| row[1] - row[0]);
    let narrowest = widths.fold(f64::INFINITY, f64::min);
    let width = if start < stop {
        stop - start
    } else if start == stop && 0.0 < narrowest && narrowest.is_finite() {
        narrowest
    } else {
        return Err(Error::Input(
            "one point is common to all the intervals, so they determine no density".into(),
        ));
    };
    if !width.is_normal() {
        return Err(out_of_range());
    }
    Ok(width.log2().floor().exp2())
}
