//! Static analyses of a graph. Each is a [`Domain`](fixpoint::Domain) for the one [`fixpoint`] iteration.

mod fixpoint;
pub mod intervals;
pub mod liveness;
