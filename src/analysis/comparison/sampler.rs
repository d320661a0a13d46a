//! A chain of either kind, with its tally.

use std::time::Instant;

use super::Method;
use super::findings::{Chain, Violation};
use super::tally::Tally;
use crate::analysis::metropolis::Metropolis;
use crate::error::Result;

/// Where states come from.
pub trait Source: Send {
    /// Records states until the tally is done or the time is up. Another call goes on with the same chain.
    fn fill(&mut self, tally: &mut Tally, deadline: Instant) -> Result<()>;

    fn violations(&self) -> Vec<Violation> {
        Vec::new()
    }
}

impl Source for Metropolis<'_> {
    fn fill(&mut self, tally: &mut Tally, deadline: Instant) -> Result<()> {
        while !tally.is_done() && Instant::now() < deadline {
            self.sweep();
            tally.record(self.state());
        }
        Ok(())
    }
}

pub struct Sampler<'a> {
    pub method: &'a Method,
    pub source: Box<dyn Source + 'a>,
    pub tally: Tally<'a>,
}

impl Sampler<'_> {
    pub fn fill(&mut self, title: &str, deadline: Instant) -> Result<()> {
        if !self.tally.is_done() {
            self.source.fill(&mut self.tally, deadline)?;
            log::info!("{title}: {} has {} samples", self.method.name, self.tally.samples());
        }
        Ok(())
    }

    pub fn chain(&self) -> Chain {
        Chain {
            name: self.method.name.clone(),
            precision: self.method.precision,
            curves: self.tally.curves(),
            prolonged: self.tally.is_prolonged(),
            violations: self.source.violations(),
        }
    }
}
