//! Simplices, convex hulls, the triangulations of tents, and point location in them.

pub(crate) mod boxes;
pub(crate) mod grid;
pub(crate) mod hull;
pub(crate) mod joggled;
mod planar;
pub(crate) mod polyline;
pub(crate) mod rounding;
pub(crate) mod simplex;
pub(crate) mod slivers;
pub(crate) mod surface;
pub(crate) mod triangulation;
pub(crate) mod triangulator;
pub(crate) mod upper_hull;
pub(crate) mod walk;
pub(crate) mod walls;
