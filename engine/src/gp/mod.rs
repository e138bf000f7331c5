//! Exact Gaussian-process regression. It predicts maps from point measurements, and scores batches of candidate paths
//! by the information that measurements along them would add.
//!
//! The training points' covariance is factored once as L L', in f64 on the host. A backend then *whitens* candidate
//! points, which means that it multiplies their covariances with the training points by L⁻¹. Finally it factors each
//! path's own covariance.

mod checked;
mod cpu;
mod evidence;
mod fit;
mod gpu;
mod kernel;
mod precision;
mod process;
pub(crate) mod self_test;
mod sites;
mod training;

pub use evidence::{evidence_gradient, log_evidence};
pub use fit::{Fit, FitSettings, fit};
pub use kernel::{Kernel, Term};
pub use process::{GaussianProcess, Prediction};
pub use sites::Sites;
