//! All integration tests, in one binary so that they link once.

mod cases;
mod checker;
mod commands;
mod examples;
mod files;
mod habits;
mod layers;
mod listings;
mod mistakes;
mod names;
mod operators;
mod oracle;
mod random;
mod rare;
mod reading;
mod readme;
mod released;
mod rules;
mod screening;
mod session;
mod sketches;
mod stakes;
mod support;
mod sweeps;
mod verify;
mod writing;
