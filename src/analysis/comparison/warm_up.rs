//! The warm-up of the Metropolis chain, which also finds where each distribution is worth comparing.

use std::f64::consts::PI;
use std::time::Instant;

use super::Quote;
use super::probe::Probe;
use super::quantity::Quantity;
use crate::analysis::metropolis::Metropolis;
use crate::random::Random;

const FIRST_STAGE: u64 = 256;
const KEPT_VALUES: usize = 1 << 14;
/// The warm-up ends when no cumulative histogram moves by more than this from one stage to the next.
const LARGEST_CHANGE: f64 = 0.1;
const INTERVALS: usize = 64;
/// The cumulative probabilities at which the chains are compared.
const TESTED: [f64; 6] = [0.05, 0.2, 0.4, 0.6, 0.8, 0.95];

/// A uniform sample of the finite values of one channel.
#[derive(Clone, Default)]
struct Reservoir {
    values: Vec<f64>,
    count: usize,
    squares: f64,
}

/// Tunes the chain in stages of doubling length until two in a row look alike, and says whether that happened
/// before the deadline.
pub fn warm_up(
    chain: &mut Metropolis,
    probe: &mut Probe,
    quotes: &[Quote],
    deadline: Instant,
) -> (Vec<Quantity>, bool) {
    // This only thins the values, so it needs no stream of its own.
    let mut random = Random::new(0);
    let mut earlier: Vec<Reservoir> = Vec::new();
    let mut sweeps = 0;
    loop {
        let mut stage = vec![Reservoir::default(); probe.names.len()];
        let end = 2 * sweeps + FIRST_STAGE;
        while sweeps < end && (sweeps < 2 || Instant::now() < deadline) {
            chain.tuning_sweep(sweeps);
            probe.measure(chain.state(), &mut |channel, value| stage[channel].push(value, &mut random));
            sweeps += 1;
        }
        stage.iter_mut().for_each(|reservoir| reservoir.values.sort_by(f64::total_cmp));
        if sweeps < end {
            return (quantities(if earlier.is_empty() { &stage } else { &earlier }, probe, quotes), false);
        }
        if !earlier.is_empty() && stage.iter().zip(&earlier).all(|(now, before)| now.resembles(before)) {
            log::debug!("Metropolis warmed up in {sweeps} sweeps");
            return (quantities(&stage, probe, quotes), true);
        }
        earlier = stage;
    }
}

fn quantities(stage: &[Reservoir], probe: &Probe, quotes: &[Quote]) -> Vec<Quantity> {
    // A file may well sample one of the quantities that are always added.
    let is_new = |channel: usize| !stage[..channel].iter().any(|other| other.repeats(&stage[channel]));
    let quantity = |channel: usize| {
        let name = &probe.names[channel];
        stage[channel].quantity(name, channel, quotes.iter().find(|quote| quote.channel == name))
    };
    (0..stage.len()).filter(|&channel| stage[channel].varies() && is_new(channel)).filter_map(quantity).collect()
}

impl Reservoir {
    fn push(&mut self, value: f64, random: &mut Random) {
        if value.is_finite() {
            self.count += 1;
            self.squares += value * value;
            if self.values.len() < KEPT_VALUES {
                self.values.push(value);
            } else if let Some(kept) = self.values.get_mut(random.below(self.count)) {
                *kept = value;
            }
        }
    }

    fn quantile(&self, share: f64) -> f64 {
        self.values[(share * self.values.len() as f64) as usize]
    }

    fn share_below(&self, edge: f64) -> f64 {
        self.values.partition_point(|&value| value < edge) as f64 / self.values.len() as f64
    }

    /// Whether the bulk of the values differ by more than rounding.
    fn varies(&self) -> bool {
        !self.values.is_empty() && self.quantile(0.95) - self.quantile(0.05) > 1e-10 * self.quantile(0.5).abs()
    }

    fn repeats(&self, other: &Self) -> bool {
        self.count == other.count && (self.squares - other.squares).abs() <= 1e-12 * self.squares
    }

    fn resembles(&self, other: &Self) -> bool {
        let change = |edge: f64| (self.share_below(edge) - other.share_below(edge)).abs();
        !self.varies() || TESTED.iter().all(|&share| change(self.quantile(share)) <= LARGEST_CHANGE)
    }

    fn quantity(&self, name: &str, channel: usize, quote: Option<&Quote>) -> Option<Quantity> {
        // The edges crowd into the tails, where a cumulative histogram bends. They are rounded, to be quotable.
        let digit = ((self.quantile(0.95) - self.quantile(0.05)) / 500.0).log10().floor();
        let round = |edge: f64| format!("{}e{digit}", (edge / 10.0_f64.powf(digit)).round()).parse().unwrap_or(edge);
        let shares = (1..INTERVALS).map(|edge| 0.5 - 0.5 * (PI * edge as f64 / INTERVALS as f64).cos());
        let mut edges: Vec<f64> = shares.map(|share| round(self.quantile(share)) + 0.0).collect();
        edges.extend(quote.map(|quote| quote.below));
        edges.sort_by(f64::total_cmp);
        edges.dedup();

        let miss = |edge: usize, share: f64| (self.share_below(edges[edge]) - share).abs();
        let inside = (0..edges.len()).filter(|&edge| miss(edge, 0.5) < 0.47);
        let nearest =
            |share: f64| inside.clone().min_by(|&one, &other| miss(one, share).total_cmp(&miss(other, share)));
        let quoted = quote.map_or(nearest(0.5), |quote| edges.iter().position(|&edge| edge == quote.below))?;
        let mut tested: Vec<usize> = TESTED.into_iter().filter_map(nearest).chain([quoted]).collect();
        tested.sort_unstable();
        tested.dedup();
        Some(Quantity {
            name: name.to_owned(),
            unit: quote.map_or("", |quote| quote.unit),
            channel,
            edges,
            tested,
            quoted,
            only_quoted: quote.is_some(),
        })
    }
}
