//! The cumulative histograms of one chain.

use super::probe::Probe;
use super::quantity::{Point, Quantity};
use crate::analysis::statistics::{Blocks, Estimate, FEWEST_EFFECTIVE_SAMPLES, drifts};
use crate::state::TreeStateHandler;

const BLOCKS: usize = 1024;
const FIRST_CHECK: u64 = 1 << 14;
const PROLONGATION: u64 = 4;
/// This share of the blocks counts as warm-up, which thus grows with the run and outlasts any transient in the end.
const WARM_UP: usize = 10;

/// Counts states until every tested point is known well enough. When that is depends on the states alone.
pub struct Tally<'a> {
    probe: Probe<'a>,
    quantities: &'a [Quantity],
    /// For each channel of the probe, its quantity.
    places: Vec<Option<usize>>,
    /// For each quantity, the counts below the first edge, between two, and above the last.
    counts: Vec<Blocks>,
    precision: f64,
    samples: u64,
    next_check: u64,
    done: bool,
    /// The samples that the first prolongation asked for.
    prolonged_at: Option<u64>,
}

impl<'a> Tally<'a> {
    pub fn new(probe: Probe<'a>, quantities: &'a [Quantity], precision: f64) -> Self {
        let place = |channel: usize| quantities.iter().position(|quantity| quantity.channel == channel);
        let places = (0..probe.names.len()).map(place).collect();
        let counts = quantities.iter().map(|quantity| Blocks::new(quantity.edges.len() + 1, BLOCKS)).collect();
        Self {
            probe,
            quantities,
            places,
            counts,
            precision,
            samples: 0,
            next_check: FIRST_CHECK,
            done: false,
            prolonged_at: None,
        }
    }

    pub fn record(&mut self, state: &TreeStateHandler) {
        self.probe.measure(state, &mut |channel, value| {
            if let Some(place) = self.places[channel] {
                self.counts[place].add(self.quantities[place].edges.partition_point(|&edge| edge <= value), 1.0);
            }
        });
        self.counts.iter_mut().for_each(Blocks::end_sample);
        self.samples += 1;
        if self.samples == self.next_check {
            // Each look is a chance to stop on an error that is too small by luck, so there are few.
            self.next_check += self.next_check / 6;
            self.done = self.quantities.iter().zip(&self.counts).all(|(quantity, counts)| {
                quantity.tested.iter().all(|&edge| quantity.is_met(edge, point(counts, edge), self.precision))
            });
        }
    }

    /// Asks for several times the samples so far.
    pub fn prolong(&mut self) {
        (self.next_check, self.done) = (PROLONGATION * self.samples, false);
        self.prolonged_at.get_or_insert(self.next_check);
    }

    pub fn is_prolonged(&self) -> bool {
        self.prolonged_at.is_some_and(|samples| self.samples >= samples)
    }

    pub fn is_done(&self) -> bool {
        self.done
    }

    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// For each quantity, a point at each edge.
    pub fn curves(&self) -> Vec<Vec<Point>> {
        let curve = |(quantity, counts): (&Quantity, &Blocks)| {
            (0..quantity.edges.len()).map(|edge| point(counts, edge)).collect()
        };
        self.quantities.iter().zip(&self.counts).map(curve).collect()
    }
}

fn point(counts: &Blocks, edge: usize) -> Point {
    let kept = counts.rows().skip(counts.rows().len() / WARM_UP);
    let (below, all): (Vec<f64>, Vec<f64>) =
        kept.map(|row| (row[..=edge].iter().sum::<f64>(), row.iter().sum::<f64>())).unzip();
    let total: f64 = all.iter().sum();
    if total == 0.0 {
        return Point { estimate: Estimate { mean: f64::NAN, error: f64::NAN, freedom: 0.0 }, trusted: false };
    }
    // States may give different numbers of values, so this is a ratio, whose error follows from its linear part.
    let mean = below.iter().sum::<f64>() / total;
    let scale = all.len() as f64 / total;
    let residuals: Vec<f64> = below.iter().zip(&all).map(|(below, all)| (below - mean * all) * scale).collect();
    let point = Point { estimate: Estimate { mean, ..Estimate::of(&residuals) }, trusted: false };
    let samples = point.effective_samples();
    // An error is Gaussian only if the rarer side, too, was visited often enough.
    let enough = samples >= FEWEST_EFFECTIVE_SAMPLES && samples * mean.min(1.0 - mean) >= 10.0;
    Point { trusted: enough && all.len() >= BLOCKS / 4 && point.estimate.is_reliable() && !drifts(&residuals), ..point }
}
