//! The box of a mixture.

use super::atoms::Kinds;
use crate::config::{Document, Entry, canonical};
use crate::error::Result;
use crate::factory::schema::Node;
use crate::geometry::PeriodicBox;
use crate::mixture::{Mixture, Units};

const KEYS: [&str; 4] = ["box", "mass_density", "number_density", "packing_fraction"];
/// As for the key `box`.
const SIDES: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

/// A box or a density from `--set` takes the place of whichever the file gives.
pub fn drop_overridden_box(document: &mut Document) {
    let gives_box = |entry: &Entry| KEYS.contains(&entry.key.as_str());
    for section in document.sections.iter_mut().filter(|section| canonical(&section.name) == "system") {
        if section.entries.iter().any(|entry| entry.is_override && gives_box(entry)) {
            section.entries.retain(|entry| entry.is_override || !gives_box(entry));
        }
    }
}

/// The key that gives the box, or else the one whose file does.
pub fn key(system: &Node) -> &'static str {
    KEYS.into_iter().chain(["start", "openmm"]).find(|key| system.is_given(key)).unwrap_or(KEYS[0])
}

/// The box that [System] asks for, given the species.
pub fn given(system: &Node, mixture: &Mixture, kinds: &Kinds) -> Result<Option<PeriodicBox>> {
    let keys: Vec<&str> = KEYS.into_iter().filter(|key| system.is_given(key)).collect();
    let (key, dimension) = match keys[..] {
        [] => return Ok(None),
        [key] => (key, mixture.dimension),
        [first, second, ..] => {
            return system.refuse(second, format!("both `{first}` and `{second}` give the box"), "keep one of them");
        }
    };
    let sum = |of: &dyn Fn(usize, f64) -> f64| -> f64 {
        let all = mixture.species.iter();
        all.map(|one| one.number as f64 * one.atoms.iter().map(|atom| of(atom.kind, atom.mass)).sum::<f64>()).sum()
    };
    let amount = match key {
        "box" => return sides(system, dimension).map(Some),
        "mass_density" if dimension == 2 && mixture.units == Units::Real => {
            return system.refuse(
                key,
                "a density in g/cm³ needs 3 dimensions",
                "give `number_density`, in atoms per Å²",
            );
        }
        "mass_density" => sum(&|_, mass| mass) * mixture.units.density_factor(),
        "number_density" => mixture.number_of_atoms() as f64,
        _ => sum(&|kind, _| {
            let sigma = |[sigma, _]: [f64; 2]| sigma;
            let kind = kinds.all.get(kind).map(|kind| (kind.diameter, kind.lennard_jones.map_or(0.0, sigma)));
            let size = kind.map_or(0.0, |(diameter, sigma)| if diameter > 0.0 { diameter } else { sigma });
            PeriodicBox::new(&vec![1.0; dimension]).ball(0.5 * size)
        }),
    };
    let side = (amount / system.get::<f64>(key)).powf(1.0 / dimension as f64);
    if amount == 0.0 {
        system.refuse(key, "no [Atom] has a `diameter` or a `sigma` to fill the box", "give `number_density` instead")
    } else if !SIDES.contains(&side) {
        let message = format!("this gives a box of side {side:.3e}, but the limits are {SIDES:?}");
        system.refuse(key, message, "check its unit, and those of the atoms")
    } else {
        Ok(Some(PeriodicBox::new(&vec![side; dimension])))
    }
}

fn sides(system: &Node, dimension: usize) -> Result<PeriodicBox> {
    match &system.get::<Vec<f64>>("box")[..] {
        &[side] => Ok(PeriodicBox::new(&vec![side; dimension])),
        sides if sides.len() == dimension => Ok(PeriodicBox::new(sides)),
        sides => {
            let message = format!("the box has {} sides, but the dimension is {dimension}", sides.len());
            system.refuse("box", message, "give one side for each axis, or set `dimension`")
        }
    }
}

/// Refuses a box in which something could touch two images of another thing.
pub fn check_room(system: &Node, mixture: &Mixture, space: &PeriodicBox) -> Result<()> {
    let (side, least) = (space.shortest(), mixture.least_side());
    if side >= least {
        return Ok(());
    }
    let message = format!(
        "the box has a side of {side:.4}, but needs {least:.4}: twice the longest cutoff, hard core or rigid molecule"
    );
    system.refuse(key(system), message, "take a larger box, with more molecules for the same density")
}
