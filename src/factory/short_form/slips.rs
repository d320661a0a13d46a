//! Values that can be sampled, but are most likely in the wrong unit or not what was meant.

use super::parts::Parts;
use super::space;
use crate::factory::schema::{Node, warn};
use crate::geometry::PeriodicBox;
use crate::mixture::{Atom, BondForm, Mixture, PairForm, Species, Units};

/// Without a cutoff, an event costs as much as all pairs of one atom.
const MOST_ATOMS_UNCUT: usize = 3000;
/// The share of the box that the spheres of diameter σ take in a strongly compressed crystal.
const FULLEST: f64 = 1.1;

/// Warns if a key's number passes a test.
fn doubt(node: &Node, key: &str, is_odd: impl Fn(f64) -> bool, message: &str, help: &str) {
    if let Some(value) = node.maybe(key).filter(|&value| is_odd(value)) {
        warn(&node.fault(key, format!("`{key} = {value}` {message}")).help(help));
    }
}

pub fn warn_of_slips(system: &Node, parts: &Parts, mixture: &Mixture, space: &PeriodicBox) {
    let (is_real, thermal_energy) = (mixture.units == Units::Real, mixture.beta().recip());
    let has_water = parts.of("molecule").any(|node| node.is_given("model"));
    let lowest = if has_water { 120.0 } else { 4.0 };
    if is_real && mixture.temperature < lowest {
        let help = "give kelvin, not °C; for reduced units, add `units = \"reduced\"`";
        // Every other value would seem odd too.
        return doubt(system, "temperature", |_| true, "is in kelvin, and very cold", help);
    }
    let lennard_jones = || parts.of("atom").chain(parts.of("pair"));
    for node in lennard_jones() {
        let help = if is_real {
            "it is in kcal/mol: multiply ε/k in kelvin by 0.0019872"
        } else {
            "lower it, or raise `temperature`"
        };
        doubt(
            node,
            "epsilon",
            |epsilon| epsilon > 100.0 * thermal_energy,
            "is over 100 kT, so atoms will never part",
            help,
        );
    }
    let softs = || mixture.pairs.iter().filter_map(|pair| pair.soft.as_ref());
    let sigma = |form: &PairForm| if let PairForm::LennardJones { sigma, .. } = *form { sigma } else { 0.0 };
    let cuts_core = |cutoff: f64| softs().any(|soft| soft.cutoff == cutoff && cutoff < sigma(&soft.form));
    for node in parts.of("pair").chain([system]) {
        let help = "it is a length like `sigma`, and no multiple of it";
        doubt(node, "cutoff", cuts_core, "is within the σ of a Lennard-Jones core", help);
    }
    // Bonded atoms overlap, so only the largest of each molecule counts.
    let core = |atom: &Atom| mixture.pair(atom.kind, atom.kind).soft.as_ref().map_or(0.0, |soft| sigma(&soft.form));
    let cores = |one: &Species| one.number as f64 * space.ball(0.5 * one.atoms.iter().map(core).fold(0.0, f64::max));
    let filling = mixture.species.iter().map(cores).sum::<f64>() / space.volume();
    if filling > FULLEST {
        let message = format!("the Lennard-Jones cores would fill the box {filling:.1} times");
        warn(&system.fault(space::key(system), message).help("those of a liquid fill about half: check the units"));
    }
    if mixture.number_of_atoms() > MOST_ATOMS_UNCUT && softs().any(|soft| soft.cutoff.is_infinite()) {
        warn(&system.blame("without a cutoff, so many atoms will be very slow").help("add `cutoff`"));
    }
    doubt(system, "dielectric", |value| value < 1.0, "is below that of the vacuum", "it is relative: 78 for water");
    for node in parts.of("angle") {
        doubt(
            node,
            "angle",
            |angle| angle > 0.0 && angle < 3.2,
            "is in degrees, but looks like radians",
            "multiply it by 180/π",
        );
    }
    for node in parts.of("dihedral") {
        let is_pi = |term: &Vec<f64>| (term[2].abs() - std::f64::consts::PI).abs() < 0.01;
        if node.get::<Vec<Vec<f64>>>("terms").iter().any(is_pi) {
            warn(&node.fault("terms", "a phase is in degrees, but looks like π radians").help("write 180"));
        }
    }
    for node in parts.of("molecule").filter(|node| node.get::<usize>("exclude") > 0) {
        let own = mixture.species.iter().filter(|species| node.alias.split('.').nth(1) == Some(&species.name));
        if own.flat_map(|species| &species.bonds).any(|bond| matches!(bond.form, BondForm::Fene { .. })) {
            let message = "FENE bonds only pull, and bonded atoms are excluded from each other's repulsion";
            warn(&node.fault("exclude", message).help("for Kremer and Grest's chains, set `exclude = 0`"));
        }
    }
    if is_real {
        if softs().map(|soft| sigma(&soft.form)).fold(0.0, f64::max) <= 1.0 {
            for node in lennard_jones().filter(|node| node.maybe("epsilon") != Some(0.0)) {
                let help = "1 nm is 10 Å; for reduced units, add `units = \"reduced\"` to [System]";
                doubt(node, "sigma", |sigma| sigma > 0.0, "is in Å, and smaller than any atom", help);
            }
        }
        in_real_units(system, parts, mixture, space);
    }
}

fn in_real_units(system: &Node, parts: &Parts, mixture: &Mixture, space: &PeriodicBox) {
    doubt(system, "pressure", |pressure| pressure >= 1e5, "is in atm, but looks like pascals", "1 atm is 101325 Pa");
    for node in parts.of("bond") {
        doubt(node, "length", |length| length > 0.0 && length < 0.5, "is in Å, but looks like nm", "1 nm is 10 Å");
        let help = "from ½ k (r − r₀)² in kJ/mol/nm², divide k by 836.8";
        doubt(node, "k", |k| k > 5000.0, "is in kcal/mol/Å², and stiffer than any chemical bond", help);
    }
    let mass: f64 = mixture.species.iter().map(|species| species.number as f64 * species.mass()).sum();
    let density = mass * mixture.units.density_factor() / space.volume();
    if mixture.dimension == 3 && density > 25.0 {
        let message = format!("the density is {density:.0} g/cm³, above that of any substance");
        warn(
            &system.fault(space::key(system), message).help("lengths are in Å, and densities in g/cm³ or atoms per Å³"),
        );
    }
    if system.is_given("mass_density") {
        for node in parts.of("atom").filter(|node| !node.is_given("mass")) {
            let message = format!("[{}] has no `mass`, so `mass_density` counts 1 g/mol for it", node.alias);
            warn(&node.blame(message).help("add its mass"));
        }
    }
}
