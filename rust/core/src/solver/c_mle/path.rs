//! The c-MLEs along a grid of `c`.

/// The estimate for one `c`.
#[derive(Debug, Clone)]
pub struct TiltedFit {
    /// At each point of the path.
    pub log_densities: Vec<f64>,
    /// Cule's statistic: the mean, under the estimate for `c = 0`, of how far the log-density
    /// lies below its least concave majorant.
    pub deviation: f64,
    /// Whether the solver met its stopping rule, rather than a limit.
    pub converged: bool,
}

/// The estimates along a grid of `c`.
#[derive(Debug, Clone)]
pub struct TiltedPath {
    /// The distinct observations, row by row.
    pub points: Vec<f64>,
    /// The estimate for `c = 0`, and then one for each scale.
    pub fits: Vec<TiltedFit>,
}
