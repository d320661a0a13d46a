//! Whether a method samples the distribution of the reference.

use super::findings::{Chain, Comparison, Violation};
use super::quantity::Point;
use crate::analysis::statistics::{Estimate, threshold};

/// The chance that a command finds a mismatch where there is none, however much it compares.
pub const FALSE_ALARMS: f64 = 1e-3;

/// Ordered so that the verdict on several things is the greatest of theirs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Agree,
    Undecided,
    Disagree,
}

/// The comparison of one quantity between one method and the reference.
#[derive(Clone, Copy, Debug)]
pub struct Finding {
    pub verdict: Verdict,
    /// The largest deviation in standard deviations, and its edge, among the points whose errors can be believed.
    pub largest: Option<(f64, usize)>,
    /// The largest standard error of a difference.
    pub error: f64,
}

impl Violation {
    /// Whether the bound fails so often that the chain is wrong, even if the histograms are too coarse to show it.
    pub fn is_gross(&self) -> bool {
        self.count >= 100 && 20 * self.count > self.events
    }
}

/// Judges the comparisons of one command.
#[derive(Clone, Copy, Debug)]
pub struct Judge {
    pub tests: usize,
    /// The deviation that counts as a mismatch, by Bonferroni's rule.
    pub threshold: f64,
}

impl Judge {
    pub fn new(comparisons: &[Comparison]) -> Self {
        let points = |one: &Comparison| one.quantities.iter().map(|quantity| quantity.tested.len()).sum::<usize>();
        let tests: usize = comparisons.iter().map(|one| points(one) * one.methods.len()).sum();
        Self { tests, threshold: threshold(FALSE_ALARMS / tests.max(1) as f64) }
    }

    /// The methods whose difference from the reference needs a longer look, after so many have been taken.
    ///
    /// A chain that has not yet left its first basin finds errors that are too small, and nothing in it shows that.
    /// With more samples such a difference fades, whereas a bias stands out more.
    pub fn suspects(comparison: &Comparison, looks: usize) -> Vec<usize> {
        let judge = Self::new(std::slice::from_ref(comparison));
        let is_suspect = |method: &Chain| {
            let findings = (0..comparison.quantities.len()).map(|one| judge.finding(comparison, method, one));
            let largest = findings.filter_map(|finding| finding.largest).fold(0.0, |most, (one, _)| one.max(most));
            largest > judge.threshold && (looks == 0 || looks == 1 && largest <= 2.0 * judge.threshold)
        };
        (0..comparison.methods.len()).filter(|&method| is_suspect(&comparison.methods[method])).collect()
    }

    pub fn finding(&self, comparison: &Comparison, method: &Chain, quantity: usize) -> Finding {
        let (reference, tested) = (&comparison.reference, &comparison.quantities[quantity].tested);
        let pairs = tested.iter().map(|&edge| (method.curves[quantity][edge], reference.curves[quantity][edge], edge));
        let trusted = pairs.clone().filter(|(one, other, _)| one.trusted && other.trusted);
        let deviations = trusted.map(|(one, other, edge)| (deviation(&one, &other), edge));
        let largest = deviations.max_by(|one, other| one.0.total_cmp(&other.0));
        // One slow quantity casts doubt on the errors of all others, in which it may hide as a weak tail.
        let certain = |chain: &Chain| {
            let mut curves = comparison.quantities.iter().zip(&chain.curves);
            chain.prolonged && curves.all(|(quantity, curve)| quantity.tested.iter().all(|&edge| curve[edge].trusted))
        };
        let decisive = if certain(method) && certain(reference) { self.threshold } else { 2.0 * self.threshold };
        let meets =
            |point: Point, edge, chain: &Chain| comparison.quantities[quantity].is_met(edge, point, chain.precision);
        let precise = pairs.clone().all(|(one, other, edge)| meets(one, edge, method) && meets(other, edge, reference));
        let verdict = match largest {
            Some((deviation, _)) if deviation > decisive => Verdict::Disagree,
            Some((deviation, _)) if deviation <= self.threshold && precise => Verdict::Agree,
            _ => Verdict::Undecided,
        };
        let error = pairs.map(|(one, other, _)| one.estimate.error.hypot(other.estimate.error)).fold(0.0, f64::max);
        Finding { verdict, largest, error }
    }

    /// Whether a deviation above the threshold was seen, confirmed or not.
    pub fn is_significant(&self, finding: &Finding) -> bool {
        finding.largest.is_some_and(|(deviation, _)| deviation > self.threshold)
    }

    pub fn findings<'a>(&'a self, comparison: &'a Comparison) -> impl Iterator<Item = Finding> {
        let of = move |method| (0..comparison.quantities.len()).map(move |one| self.finding(comparison, method, one));
        comparison.methods.iter().flat_map(of)
    }
}

/// A chain that visits a rare side too seldom also finds too small an error. So both errors are scaled to what they
/// would be at the common probability.
fn deviation(one: &Point, other: &Point) -> f64 {
    let samples = [one, other].map(Point::effective_samples);
    let common = (samples[0] * one.estimate.mean + samples[1] * other.estimate.mean) / (samples[0] + samples[1]);
    let scaled = |point: &Point| Estimate {
        error: (common * (1.0 - common) / point.effective_samples()).sqrt(),
        ..point.estimate
    };
    scaled(one).deviation_from(&scaled(other)).abs()
}
