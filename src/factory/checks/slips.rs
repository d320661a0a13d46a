//! Systems that can be sampled, but are hardly what was meant.

use super::interactions::groups;
use crate::error::{Diagnostic, Result};
use crate::factory::build::Tag;
use crate::factory::schema::{Node, warn};
use crate::geometry::Vector;
use crate::potential::{MergedImageCoulomb, PairPotential};
use crate::state::Mode;
use crate::system::{System, Terms};

/// A well of this many kT holds two leaves together.
const BINDING: f64 = 5.0;
/// No liquid has a Lennard-Jones well of this many kT, or charges with this coupling at their mean distance.
const DEEPEST_WELL: f64 = 20.0;
const STRONGEST_COUPLING: f64 = 1000.0;
/// Soft cores can fill a little more than the box.
const FULLEST: f64 = 1.1;
/// The usual temperatures in kelvin, and the usual lengths of bonds and cores in ångströms.
const TEMPERATURES: std::ops::Range<f64> = 20.0..10_000.0;
const LENGTHS: std::ops::Range<f64> = 0.38..9.0;

/// A system of units, which its Coulomb constant gives away.
struct Units {
    coulomb: f64,
    boltzmann: f64,
    inverse_energy: &'static str,
    length: &'static str,
    angstroms: f64,
}

const UNITS: [Units; 4] = [
    Units { coulomb: 332.06, boltzmann: 0.001_987_2, inverse_energy: "mol/kcal", length: "Å", angstroms: 1.0 },
    Units { coulomb: 1389.35, boltzmann: 0.008_314_5, inverse_energy: "mol/kJ", length: "Å", angstroms: 1.0 },
    Units { coulomb: 138.935, boltzmann: 0.008_314_5, inverse_energy: "mol/kJ", length: "nm", angstroms: 10.0 },
    Units { coulomb: 14.3996, boltzmann: 8.617_3e-5, inverse_energy: "1/eV", length: "Å", angstroms: 1.0 },
];

/// An interaction of pairs, with the section of its potential.
struct Pairs<'a> {
    node: &'a Node,
    potential: &'a (dyn PairPotential + 'static),
    charges: &'a [f64],
    within: &'a [[usize; 2]],
    between: &'a [[usize; 2]],
    system: &'a System,
}

/// Warns of each likely slip, and refuses what cannot be right. The system has the interactions of these tags.
pub fn check_slips(tags: &[Tag], setting: &Node, system: &System) -> Result<()> {
    let groups = groups(tags, Mode::Leaf);
    let cores = groups.iter().filter_map(|group| Some(group.factors.core?.0));
    let nodes = groups.iter().map(|group| group.factors.potential).chain(cores);
    let all = nodes.zip(&system.interactions).filter_map(|(node, interaction)| {
        let Terms::Pairs { potential, charges, within, between } = &interaction.terms else { return None };
        Some(Pairs { node, potential: &**potential, charges, within, between, system })
    });
    let all: Vec<Pairs> = all.collect();
    all.iter().try_for_each(Pairs::check_own_image)?;
    let is_near =
        |units: &&Units| all.iter().filter_map(Pairs::coulomb).any(|k| (k / units.coulomb - 1.0).abs() < 2e-3);
    let units = UNITS.iter().find(is_near);
    let mut warnings = Vec::from_iter(tags.first().and_then(|tag| loose_leaves(&all, tag.tagger, system)));
    warnings.extend(temperature(&all, units, setting, system.beta));
    for pairs in &all {
        warnings.extend(pairs.crowding().or_else(|| pairs.beyond_half_the_box()));
        warnings.extend(pairs.net_charge());
        warnings.extend(units.and_then(|units| pairs.odd_length(units)));
    }
    // Several tags may share a potential.
    let mut seen = std::collections::HashSet::new();
    warnings.iter().filter(|warning| seen.insert(warning.to_string())).for_each(warn);
    Ok(())
}

/// A number to four significant digits.
pub(super) fn rounded(value: f64) -> String {
    let value = format!("{value:.3e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// Leaves that no path of bonds joins to the rest of their root.
fn loose_leaves(all: &[Pairs], tagger: &Node, system: &System) -> Option<Diagnostic> {
    let mut pieces: Vec<usize> = (0..system.leaves_per_root()).collect();
    for pairs in all {
        for &[one, other] in pairs.within {
            let (kept, joined) = (pieces[one], pieces[other]);
            if kept != joined && pairs.binds(pairs.charges[one] * pairs.charges[other]) {
                pieces.iter_mut().filter(|piece| **piece == joined).for_each(|piece| *piece = kept);
            }
        }
    }
    let size = |piece: usize| pieces.iter().filter(|&&other| other == piece).count();
    let main = pieces.iter().copied().rev().max_by_key(|&piece| size(piece))?;
    let loose = pieces.iter().position(|&piece| piece != main)?;
    Some(match size(main) {
        1 => tagger.blame("no factor holds the leaves of a root together").help("is the tag of a bond missing?"),
        held => {
            let count = pieces.len();
            let message =
                format!("no bond holds leaf {loose} to its molecule: only {held} of {count} leaves hang together");
            tagger.blame(message).help(format!("is a pair with {loose} missing from the `factors` of a bond?"))
        }
    })
}

/// A β that looks like a temperature, or like the inverse of one in kelvin.
fn temperature(all: &[Pairs], units: Option<&Units>, setting: &Node, beta: f64) -> Option<Diagnostic> {
    let Some(units) = units else {
        let help = "beta is 1/kT, in the inverse of the potentials' unit of energy, and not a temperature";
        return Some(setting.fault("beta", all.iter().find_map(Pairs::frozen)?).help(help));
    };
    let (kelvin, unit) = (1.0 / (units.boltzmann * beta), units.inverse_energy);
    let meant = [beta, 1.0 / beta].into_iter().find(|meant| TEMPERATURES.contains(meant)).unwrap_or(300.0);
    let message = format!("beta = {beta} {unit} is a temperature of {} K", rounded(kelvin));
    let mend = rounded(1.0 / (units.boltzmann * meant));
    let help = format!("beta is 1/kT in {unit}: for {} K it is {mend}", rounded(meant));
    (!TEMPERATURES.contains(&kelvin)).then(|| setting.fault("beta", message).help(help))
}

impl Pairs<'_> {
    /// In units of kT, for a charge product of 1.
    fn energy(&self, distance: f64) -> f64 {
        self.system.beta * self.potential.energy(Vector::along(0, distance))
    }

    fn half_box(&self) -> f64 {
        self.system.space.shortest() / 2.0
    }

    /// Falling distances, from half the box down over six decades.
    fn distances(&self) -> impl Iterator<Item = f64> {
        (0..1400).map(|step| self.half_box() * 0.99f64.powi(step))
    }

    /// The Coulomb constant, if this is the Coulomb potential.
    fn coulomb(&self) -> Option<f64> {
        self.potential.periodic_sum().map(MergedImageCoulomb::prefactor)
    }

    /// The charge products of the terms between roots.
    fn weights(&self) -> impl Iterator<Item = f64> {
        self.between.iter().map(|&[own, other]| self.charges[own] * self.charges[other]).filter(|&weight| weight != 0.0)
    }

    /// Whether it costs much to part two leaves with this charge product.
    fn binds(&self, weight: f64) -> bool {
        let apart = self.energy(1e6 * self.half_box());
        let is_well = |distance: f64| weight * (apart - self.energy(distance)) > BINDING;
        weight != 0.0 && if self.potential.is_hard() { apart > 0.0 } else { self.distances().any(is_well) }
    }

    /// Whether a distance lies in a soft core: the energy is above kT, and falls faster than 1/r³.
    fn is_in_core(&self, distance: f64, weight: f64) -> bool {
        let [inner, outer] = [0.5, 1.0].map(|part| weight * self.energy(part * distance));
        !self.potential.is_hard() && self.coulomb().is_none() && outer > 1.0 && inner > 8.0 * outer
    }

    /// The diameter of a hard core between roots.
    fn hard_core(&self) -> Option<f64> {
        let is_core = self.potential.is_hard() && self.weights().next().is_some();
        Some(self.potential.range()).filter(|range| is_core && range.is_finite())
    }

    fn check_own_image(&self) -> Result<()> {
        let side = self.system.space.shortest();
        let Some(diameter) = self.hard_core().filter(|&diameter| diameter > side) else { return Ok(()) };
        let message = format!("a core of diameter {diameter} overlaps its own image, in a box with a side of {side}");
        Err(self.node.blame(message).help("`radius` is half the diameter; or enlarge the box").into())
    }

    fn beyond_half_the_box(&self) -> Option<Diagnostic> {
        let (range, half) = (self.potential.range(), self.half_box());
        let weight = self.weights().reduce(f64::max)?;
        let (shown, side) = (rounded(half), rounded(2.0 * range));
        let (message, help) = if self.hard_core().is_some_and(|diameter| diameter > half) {
            (
                format!(
                    "the diameter {range} is more than half the box, {shown}, so a core can touch two images of another"
                ),
                format!("`radius` is half the diameter; or take more particles, in a box of {side} at least"),
            )
        } else if range.is_finite() && range > half {
            (
                format!("the cutoff {range} is more than half the box, {shown}, but only the nearest image counts"),
                format!("lower the cutoff, or take more particles, in a box of {side} at least"),
            )
        } else if self.is_in_core(half, weight) {
            let energy = rounded(weight * self.energy(half));
            (
                format!("the core repels with {energy} kT at half the box, {shown}, but only the nearest image counts"),
                "take more particles in a larger box, and give the box in the unit of the potential's lengths".into(),
            )
        } else {
            return None;
        };
        Some(self.node.blame(message).help(help))
    }

    /// Soft cores that have no room, as when a density in g/cm³ is taken for a number density.
    fn crowding(&self) -> Option<Diagnostic> {
        let own = self.between.iter().filter(|&&[own, other]| own == other).map(|&[own, _]| self.charges[own].powi(2));
        let diameters = own.filter_map(|weight| self.distances().find(|&distance| self.is_in_core(distance, weight)));
        let space = self.system.space;
        let density = self.system.number_of_roots() as f64 / space.volume();
        let filled = density * diameters.map(|diameter| space.ball(diameter / 2.0)).reduce(f64::max)?;
        let (density, times) = (rounded(density), rounded(filled));
        let message = format!("at a number density of {density}, these cores would fill the box {times} times");
        let help = "the density counts molecules in a volume, and the box has the unit of the potential's lengths";
        (filled > FULLEST).then(|| self.node.blame(message).help(help))
    }

    /// Lone charges are a plasma, which is meant to have a background.
    fn net_charge(&self) -> Option<Diagnostic> {
        self.coulomb().filter(|_| self.charges.len() > 1)?;
        let (net, size) = self.charges.iter().fold((0.0, 0.0), |(net, size), one| (net + one, size + one.abs()));
        let message =
            format!("each molecule has a net charge of {}, which a uniform background makes neutral", rounded(net));
        let help = format!("if none is meant, mend the charges {:?} so that they add up to 0", self.charges);
        (net.abs() > 1e-6 * size).then(|| self.node.blame(message).help(help))
    }

    /// Why this interaction leaves no thermal motion, if so.
    fn frozen(&self) -> Option<String> {
        let System { space, beta, .. } = *self.system;
        let weight = self.weights().reduce(f64::max)?;
        let (energy, most, what) = if let Some(constant) = self.coulomb().filter(|_| self.charges.len() == 1) {
            let radius = (space.volume() / (self.system.number_of_roots() as f64 * space.ball(1.0))).cbrt();
            (beta * constant * weight / radius, STRONGEST_COUPLING, "the coupling of neighbouring charges")
        } else {
            self.potential.as_core()?;
            (beta * weight * self.node.get::<f64>("prefactor") / 4.0, DEEPEST_WELL, "the Lennard-Jones well")
        };
        (energy > most).then(|| format!("at beta = {beta}, {what} is {} kT, so the system is frozen", rounded(energy)))
    }

    /// A bond or a core that no molecule has, in the units of the Coulomb constant.
    fn odd_length(&self, units: &Units) -> Option<Diagnostic> {
        let key =
            ["equilibrium_separation", "characteristic_length"].into_iter().find(|key| self.node.declares(key))?;
        let (length, unit): (f64, _) = (self.node.get(key), units.length);
        let message = format!("`{key}` is {length} {unit}, since the Coulomb prefactor has lengths in {unit}");
        let help = "give all lengths in one unit: 1 nm is 10 Å";
        (length > 0.0 && !LENGTHS.contains(&(length * units.angstroms)))
            .then(|| self.node.fault(key, message).help(help))
    }
}
