//! Verdicts on made-up findings.

use super::Outcome;
use super::findings::{Chain, Comparison};
use super::quantity::{Point, Quantity};
use super::verdict::*;
use crate::analysis::statistics::Estimate;

/// One tested point, at which a method lies so many standard errors above the reference. Its threshold is 3.3.
fn comparison(deviation: f64, change: impl Fn(&mut Chain)) -> Comparison {
    let chain = |mean: f64| {
        let point = Point { estimate: Estimate { mean, error: 0.002, freedom: 1e4 }, trusted: true };
        let curves = vec![vec![point]];
        Chain { name: String::new(), precision: 0.002, curves, prolonged: true, violations: Vec::new() }
    };
    let mut method = chain(0.5 + deviation * 0.002 * std::f64::consts::SQRT_2);
    change(&mut method);
    let (name, edges, tested) = (String::new(), vec![1.0], vec![0]);
    let quantities = vec![Quantity { name, unit: "", channel: 0, edges, tested, quoted: 0, only_quoted: false }];
    let (reference, methods) = (chain(0.5), vec![method]);
    Comparison { title: String::new(), stem: "", quantities, warmed_up: true, reference, methods }
}

fn verdict(deviation: f64, change: impl Fn(&mut Chain)) -> Verdict {
    let all = [comparison(deviation, change)];
    Judge::new(&all).finding(&all[0], &all[0].methods[0], 0).verdict
}

#[test]
fn only_precise_and_trusted_points_agree() {
    assert_eq!(verdict(-3.0, |_| {}), Verdict::Agree);
    assert_eq!(verdict(0.0, |chain| chain.precision = 0.001), Verdict::Undecided);
    assert_eq!(verdict(0.0, |chain| chain.curves[0][0].trusted = false), Verdict::Undecided);
    assert_eq!(verdict(-3.6, |chain| chain.precision = 0.001), Verdict::Disagree);
}

#[test]
fn a_mismatch_that_is_not_yet_confirmed_is_told() {
    let text = |deviation| {
        let cut_short = comparison(deviation, |chain| (chain.prolonged, chain.precision) = (false, 0.001));
        Outcome::new("", 1, vec![cut_short]).text()
    };
    assert!(text(5.0).contains("a significant difference was seen"));
    assert!(text(1.0).contains("too little data"));
}

#[test]
fn a_small_mismatch_counts_only_after_a_longer_look() {
    assert_eq!(verdict(5.0, |chain| chain.prolonged = false), Verdict::Undecided);
    assert_eq!(verdict(7.0, |chain| chain.prolonged = false), Verdict::Disagree);
    let looks = |deviation| (0..).find(|&looks| Judge::suspects(&comparison(deviation, |_| {}), looks).is_empty());
    assert_eq!([3.0, 5.0, 7.0].map(looks), [0, 2, 1].map(Some));
}
