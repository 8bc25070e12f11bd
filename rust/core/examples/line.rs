//! Fits a log-concave density to a few numbers, and prints its knots.

use logconcave_core::{Result, Unmonitored, fit_linear};

fn main() -> Result<()> {
    let x = [0.3, 1.1, 1.4, 1.5, 1.9, 2.0, 2.2, 2.9, 4.5];
    let fit = fit_linear(&x, None, None, None, &Unmonitored)?;
    println!(
        "log-likelihood {:.6}, at most {:.1e} below the maximum",
        fit.log_likelihood, fit.gap
    );
    for (knot, height) in fit.density.knots().iter().zip(fit.density.heights()) {
        println!("density {:.4} at {knot}", height.exp());
    }
    Ok(())
}
