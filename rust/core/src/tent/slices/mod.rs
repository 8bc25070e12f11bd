//! Marginal and conditional densities of a tent, from exact slices of its simplices.

mod boxes;
mod conditional;
mod embedding;
mod marginal;
mod mass;
mod mesh;
mod section;
mod tail;

pub use conditional::{conditional_line, conditional_tent};
pub use marginal::Marginal;
pub use tail::Tail;
