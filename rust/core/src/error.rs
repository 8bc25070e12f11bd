//! Why a call was refused or abandoned. Failing to converge is a status, not an error.

/// An error whose text names the cause and, where there is one, the remedy.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// The input cannot be used.
    #[error("{0}")]
    Input(String),
    /// The [`Monitor`](crate::Monitor) has no room for this many more bytes.
    #[error(
        "this does not fit in memory: it needs about {:.0} MB more, which this process cannot \
         have. Use fewer columns or fewer points (a subsample, or in one or two dimensions a \
         histogram given to fit_binned), or raise the limit on memory.",
        (*.0 as f64 / 1e6).ceil()
    )]
    Memory(usize),
    /// The [`Monitor`](crate::Monitor) asked the solver to stop.
    #[error("the fit was interrupted")]
    Interrupted,
}

/// The result of every fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// The refusal of data whose density cannot be written in floating point.
pub(crate) fn out_of_range() -> Error {
    Error::Input(
        "the spread of the data is too large or too small for their density to be held in \
         float64; multiply them by a constant that brings it nearer to 1"
            .into(),
    )
}
