//! Where the first shell of neighbours ends, in a radial distribution function that is noisy.

/// g is averaged over this share of the radius to either side.
const SMOOTHING: f64 = 0.025;
/// g counts as rising or falling if it changes by so many standard errors, and by this much besides.
const SIGNIFICANCE: f64 = 3.0;
const LEAST_CHANGE: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub struct Bin {
    pub g: f64,
    /// The pairs that were counted in it.
    pub pairs: f64,
    /// The standard error of g, if it is known.
    pub error: Option<f64>,
}

/// The mean of g over neighbouring bins, and its error. The noise of counting averages out. Whatever the bins' errors
/// hold beyond it comes from slow changes of the structure, which all these bins share.
fn smoothed(bins: &[Bin]) -> [f64; 2] {
    let mean = |value: &dyn Fn(&Bin) -> f64| bins.iter().map(value).sum::<f64>() / bins.len() as f64;
    let counting = mean(&|bin| bin.g * bin.g / bin.pairs.max(1.0));
    let slow = (mean(&|bin| bin.error.unwrap_or(0.0).powi(2)) - counting).max(0.0);
    [mean(&|bin| bin.g), (counting / bins.len() as f64 + slow).sqrt()]
}

/// The lowest bin after g has first been clearly above 1, and before it clearly rises again. The bins are equally wide,
/// and begin at 0. It comes between the first and the last bin whose g is within an error of its own.
pub fn first_minimum(bins: &[Bin]) -> Option<[usize; 3]> {
    let around = |place: usize| {
        let reach = (SMOOTHING * place as f64) as usize;
        bins.get(place - reach..=place + reach).map(smoothed)
    };
    let curve: Vec<[f64; 2]> = (0..bins.len()).map_while(around).collect();
    let is_above =
        |high: [f64; 2], low: [f64; 2]| high[0] - low[0] > SIGNIFICANCE * high[1].hypot(low[1]) + LEAST_CHANGE;
    let rise = curve.iter().position(|&point| is_above(point, [1.0, 0.0]))?;
    let (mut peak, mut valley) = (rise, rise);
    for place in rise..curve.len() {
        if is_above(curve[peak], curve[valley]) && is_above(curve[place], curve[valley]) {
            // Between two shells that are far apart g is 0, and the gap has a middle.
            let flat = curve[valley..].iter().take_while(|point| point[0] == curve[valley][0]).count();
            let is_level = |place: &usize| curve[*place][0] <= curve[valley][0] + curve[valley][1];
            let [first, last] =
                [(peak..valley).rev().take_while(is_level).last(), (valley..place).take_while(is_level).last()];
            return Some([first.unwrap_or(valley), valley + flat / 2, last.unwrap_or(valley)]);
        } else if curve[place][0] > curve[peak][0] && !is_above(curve[peak], curve[valley]) {
            (peak, valley) = (place, place);
        } else if curve[place][0] < curve[valley][0] {
            valley = place;
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    /// 500 bins out to 5, with the noise of so many pairs in a bin at r = 1 and g = 1.
    fn counted(g: impl Fn(f64) -> f64, pairs: f64, seed: u64) -> Vec<Bin> {
        let mut random = Random::new(seed);
        let bin = |place: i32| {
            let r = 0.01 * (f64::from(place) + 0.5);
            let expected = pairs * r * r * g(r);
            let found = (expected + expected.sqrt() * random.normal()).round().max(0.0);
            Bin { g: found / (pairs * r * r), pairs: found, error: None }
        };
        (0..500).map(bin).collect()
    }

    #[test]
    fn the_first_minimum_is_found_through_noise_and_a_gas_has_none() {
        // Its slope is 0 where tan(2π (r − 1)) = −1/2π, at r = 1.475.
        let liquid = |r: f64| if r < 0.85 { 0.0 } else { 1.0 + (1.0 - r).exp() * (std::f64::consts::TAU * r).cos() };
        let gas = |r: f64| (-4.0 * (r.powi(-12) - r.powi(-6))).exp();
        let mut widths = [0; 2];
        for seed in 0..20 {
            for (pairs, tolerance) in [(100.0, 8), (1e6, 1)] {
                let [first, found, last] = first_minimum(&counted(liquid, pairs, seed)).unwrap();
                assert!((first..=last).contains(&found), "{first} {found} {last}");
                widths[usize::from(pairs > 100.0)] += last - first;
                assert!(found.abs_diff(147) <= tolerance, "{found} with {pairs} pairs");
                assert_eq!(first_minimum(&counted(|_| 1.0, pairs, seed)), None);
            }
            assert_eq!(first_minimum(&counted(gas, 1e5, seed)), None);
        }
        assert!(widths[0] > 2 * widths[1], "noise must blur the minimum: {widths:?}");
    }
}
