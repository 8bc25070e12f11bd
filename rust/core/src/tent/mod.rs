//! The tent: the least concave function above given heights, and the density it defines.

mod density;
mod grid;
pub(crate) mod hull;
mod measure;
mod planar;
mod rounding;
mod sigma;
pub mod slices;
mod slivers;
pub(crate) mod surface;
pub(crate) mod triangulation;
pub(crate) mod triangulator;
mod walk;
mod walls;

pub use density::{Tent, TentParts};
pub use hull::{ConvexHull, Facets};
pub use measure::Measure;
pub(crate) use sigma::Candidate;
pub use sigma::{Sigma, sigma};
