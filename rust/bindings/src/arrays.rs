//! The types of arrays, and functions evaluated on each of their rows.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::{memory, run};

/// Rows evaluated between two looks for Ctrl-C: a few milliseconds' worth.
const ROWS_PER_CHECK: usize = 1 << 13;

/// A thread's task is this many times shorter than starting the threads.
const TASKS_PER_START: usize = 128;

pub type Vector<'py> = Bound<'py, PyArray1<f64>>;
pub type Query<'py> = PyReadonlyArray1<'py, f64>;

/// `f` at each of `x`, on the calling thread and without the GIL.
pub fn map<'py>(x: Query<'py>, f: impl Fn(f64) -> f64 + Sync) -> PyResult<Vector<'py>> {
    let (py, x) = (x.py(), x.as_slice()?);
    in_turn(py, x.iter(), |&x| f(x))
}

/// `f` at each row of `x`, without the GIL. More than `serial_rows` are shared among threads.
pub fn map_rows<'py>(
    py: Python<'py>,
    x: &[f64],
    dim: usize,
    serial_rows: usize,
    f: impl Fn(&[f64]) -> f64 + Sync,
) -> PyResult<Vector<'py>> {
    if x.len() <= serial_rows * dim {
        return in_turn(py, x.chunks_exact(dim), &f);
    }
    memory::check(size_of_val(x) / dim)?;
    let mut values = vec![0.0; x.len() / dim];
    run::in_pool(py, None, None, |monitor| {
        let task = serial_rows.div_ceil(TASKS_PER_START);
        let tasks = x.par_chunks(task * dim).zip(values.par_chunks_mut(task));
        tasks.try_for_each(|(x, values)| {
            (values.iter_mut().zip(x.chunks_exact(dim))).for_each(|(value, x)| *value = f(x));
            monitor.check()
        })
    })?;
    Ok(values.into_pyarray(py))
}

fn in_turn<T>(
    py: Python<'_>,
    mut rows: impl ExactSizeIterator<Item = T> + Send,
    f: impl Fn(T) -> f64 + Send,
) -> PyResult<Vector<'_>> {
    let values = run::in_place(py, None, move |monitor| {
        monitor.reserve(size_of::<f64>() * rows.len())?;
        let mut values = Vec::with_capacity(rows.len());
        while rows.len() > 0 {
            monitor.check()?;
            values.extend(rows.by_ref().take(ROWS_PER_CHECK).map(&f));
        }
        Ok(values)
    })?;
    Ok(values.into_pyarray(py))
}
