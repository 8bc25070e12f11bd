//! A tent as a mixture of its simplices, from which its draws and summaries follow (Cule 2009,
//! sections 3.6.1 and 4.3).

mod level;
mod mixture;
mod moments;
mod nodes;

pub use mixture::Measure;
