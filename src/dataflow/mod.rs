//! Static analyses of a graph. Each is a [`Domain`](fixpoint::Domain) for the one fixpoint iteration.

pub mod intervals;
