//! The binary, as its users meet it.
#![allow(clippy::unwrap_used, reason = "in a test, a panic is the report")]

mod analyze;
mod audit;
mod clusters;
mod compare;
mod configuration;
mod folder;
mod imports;
mod instruction_sets;
mod lattices;
mod layers;
mod liquids;
mod observables;
mod old_checkpoints;
mod replicas;
mod results;
mod resume;
mod run;
mod scans;
mod short_form;
mod short_form_faults;
mod slips;
mod tables;
mod tutorial;
mod workers;
