//! The cheapest split that meets an accuracy.

use std::f64::consts::PI;

use super::own_images::OwnImages;
use super::window::Window;
use crate::cells::{MOST_WAVES, Smoothing};
use crate::geometry::PeriodicBox;

/// The costs are counted for vectors of this width on any processor, so that all sample the same split.
const LANES: usize = 8;
/// What a chain spends on a vector of near partners, in units of what it spends on one of waves.
const NEAR_COST: f64 = 12.0;
/// A shorter reach than so many mean distances between charges makes the waves so rough that their bound is loose.
const LEAST_REACH: f64 = 3.3;
/// The share of the thermal estimate below that the rms force is taken to be.
const CAUTION: f64 = 0.85;
/// A box with about so many charges or fewer has few waves, and its charges are far from random. The estimated error
/// then gets a margin, up to the second number.
const FEW_CHARGES: [f64; 2] = [160.0, 4.0];

/// The reach is a fixed share of the box, so a change of the volume only scales the split.
#[derive(Debug)]
pub struct Split {
    pub window: Window,
    pub own_images: OwnImages,
    share: f64,
    /// The estimate of the rms Coulomb force that the accuracy refers to, times β, in the first box.
    pub typical_force: f64,
}

impl Split {
    /// `bjerrum_length` is the distance at which two unit charges have the energy kT. No charge is 0.
    pub fn new(space: &PeriodicBox, charges: &[f64], bjerrum_length: f64, accuracy: f64) -> Self {
        let density = charges.len() as f64 / space.volume();
        let spacing = density.cbrt().recip();
        let contact = bjerrum_length * charges.iter().map(|charge| charge * charge).sum::<f64>() / charges.len() as f64;
        // In a plasma ⟨F²⟩ = kT ⟨∇²U⟩ exactly. Where it is hot, cores may keep the charges a spacing apart.
        let typical_force = CAUTION * contact * (4.0 * PI * density / contact.max(spacing)).sqrt();
        let margin = (1.0 + (FEW_CHARGES[0] / charges.len() as f64).powi(2)).min(FEW_CHARGES[1]);
        // The waves beyond the bandwidth, for charges at random places.
        let error = |bandwidth: f64, reach: f64| {
            let tail = (4.0 * (4.0 * bandwidth).ln() + 2.3) / (bandwidth * reach);
            margin * contact * (density * tail).sqrt() * Window::edge(bandwidth)
        };
        let bandwidth = |reach: f64| {
            let suffices = |bandwidth: &f64| error(*bandwidth, reach) <= accuracy * typical_force;
            (0..400).map(|step| 6.0 + 0.05 * f64::from(step)).find(suffices).unwrap_or(26.0)
        };
        let wave_numbers =
            |reach: f64| [0, 1, 2].map(|axis| bandwidth(reach) / reach * space.lengths()[axis] / (2.0 * PI));
        let cost = |reach: f64| {
            let [x, y, z] = wave_numbers(reach);
            let rows = |chunk: usize| PI * x * y * (1.0 - ((LANES / 2 * chunk) as f64 / z).powi(2)).max(0.0);
            let near = 4.0 * PI / 3.0 * (reach + 0.2 * spacing).powi(3) * density / LANES as f64;
            NEAR_COST * near + (0..MOST_WAVES / LANES).map(rows).sum::<f64>()
        };
        let least = (LEAST_REACH * spacing).min(0.5 * space.shortest());
        let fits = |reach: &f64| wave_numbers(*reach).iter().all(|&most| most < (MOST_WAVES / 2) as f64);
        let mut reaches = std::iter::successors(Some(least), |reach| Some(reach * 1.01)).filter(fits);
        let first = reaches.next().unwrap_or(least);
        let others = reaches.take_while(|&reach| reach <= 0.5 * space.shortest());
        let reach = others.fold(first, |best, reach| if cost(reach) < cost(best) { reach } else { best });
        let tolerance = 0.1 * accuracy * typical_force / contact * space.shortest().powi(2);
        let (window, own_images) = (Window::new(bandwidth(reach)), OwnImages::new(space, tolerance));
        Self { window, own_images, share: reach / space.shortest(), typical_force }
    }
}

impl Smoothing for Split {
    #[inline(always)]
    fn reach(&self, space: &PeriodicBox) -> f64 {
        self.share * space.shortest()
    }

    fn bandwidth(&self) -> f64 {
        self.window.bandwidth
    }

    fn share(&self, wave_number: f64) -> f64 {
        self.window.transform(wave_number)
    }
}
