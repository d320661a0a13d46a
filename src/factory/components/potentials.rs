//! Potentials.

use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use crate::error::Result;
use crate::factory::schema::Type::Integer;
use crate::factory::schema::{
    Build, Component, Context, FINITE, INDEX, Key, NOT_NEGATIVE, Node, POSITIVE, default, ignored, optional, required,
};
use crate::geometry::PeriodicBox;
use crate::potential::{
    Bending, CoulombBound, CoulombTable, DisplacedEvenPower, HardDipole, HardSphere, InversePower, LennardJones,
    MergedImageCoulomb, PairPotential,
};

const LENNARD_JONES: &[Key] =
    &[default("prefactor", POSITIVE, "1", "k, which is 4ε."), default("characteristic_length", POSITIVE, "1", "σ.")];
const CONVERGED: &str = "The sum is always converged.";

pub const ALL: &[Component] = &[
    Component {
        name: "inverse_power_potential",
        about: "k c₁c₂ / rᵖ to the nearest image.",
        keys: &[&[required("power", POSITIVE, "p."), required("prefactor", FINITE, "k, of either sign.")]],
        build: Build::Potential(|node, _| Ok(Arc::new(InversePower::new(node.get("power"), node.get("prefactor"))))),
    },
    Component {
        name: "lennard_jones_potential",
        about: "k ((σ/r)¹² − (σ/r)⁶) to the nearest image.",
        keys: &[LENNARD_JONES],
        build: Build::Potential(|node, _| Ok(lennard_jones(node, f64::INFINITY))),
    },
    Component {
        name: "cutoff_lennard_jones_potential",
        about: "The Lennard-Jones potential, shifted to reach zero at a cutoff and zero beyond it.",
        keys: &[LENNARD_JONES, &[required("cutoff", POSITIVE, "The distance beyond which there is no force.")]],
        build: Build::Potential(|node, _| Ok(lennard_jones(node, node.get("cutoff")))),
    },
    Component {
        name: "displaced_even_power_potential",
        about: "A bond: k (r − r₀)ᵖ, without a factor ½.",
        keys: &[&[
            required("equilibrium_separation", NOT_NEGATIVE, "r₀, at most half the box."),
            default("power", Integer(2, 64), "2", "p, which is even."),
            default("prefactor", POSITIVE, "1", "k."),
        ]],
        build: Build::Potential(bond),
    },
    Component {
        name: "merged_image_coulomb_potential",
        about: "k c₁c₂ / r, summed over all periodic images in tin-foil boundary conditions. It acts between roots \
                only, and needs three dimensions.",
        keys: &[&[
            default("prefactor", POSITIVE, "1", "k; 332 in kcal/mol, ångströms and elementary charges."),
            ignored("alpha", POSITIVE, CONVERGED),
            ignored("fourier_cutoff", INDEX, CONVERGED),
            ignored("position_cutoff", INDEX, CONVERGED),
        ]],
        build: Build::Potential(|node, context| {
            let table = coulomb_table(context.system.space).map_err(|cause| node.blame(cause))?;
            Ok(Arc::new(MergedImageCoulomb::new(table, node.get("prefactor"))))
        }),
    },
    Component {
        name: "inverse_power_coulomb_bounding_potential",
        about: "k c₁c₂ / r to the nearest image, as a bound on the merged-image Coulomb potential.",
        keys: &[&[optional(
            "prefactor",
            POSITIVE,
            "the least that bounds the Coulomb potential in this box",
            "k, which includes the Coulomb prefactor: in a cube it must be 1.5837 times that.",
        )]],
        build: Build::Potential(|node, _| {
            Ok(Arc::new(CoulombBound { prefactor: node.maybe("prefactor").unwrap_or(1.5837) }))
        }),
    },
    Component {
        name: "hard_sphere_potential",
        about: "Spheres or disks that cannot overlap.",
        keys: &[&[required("radius", POSITIVE, "Half the least distance.")]],
        build: Build::Potential(|node, _| Ok(Arc::new(HardSphere { diameter: 2.0 * node.get::<f64>("radius") }))),
    },
    Component {
        name: "hard_dipole_potential",
        about: "A tether that keeps the distance of two leaves between two limits.",
        keys: &[&[
            required("minimum_separation", NOT_NEGATIVE, "The least distance."),
            required("maximum_separation", POSITIVE, "The greatest distance, at most half the box."),
        ]],
        build: Build::Potential(tether),
    },
    Component {
        name: "bending_potential",
        about: "½ k (φ − φ₀)², where φ is the angle between two separations.",
        keys: &[&[
            required("equilibrium_angle", NOT_NEGATIVE, "φ₀ in radians, at most π."),
            default("prefactor", POSITIVE, "1", "k."),
        ]],
        build: Build::ThreeBodyPotential(|node, context| {
            let angle: f64 = node.get("equilibrium_angle");
            if context.system.space.dimension() < 2 {
                return Err(node.blame("an angle needs 2 dimensions or more").into());
            } else if angle > PI {
                let help = format!("it is in radians: {angle}° is {:.4}", angle.to_radians());
                return node.refuse("equilibrium_angle", format!("the angle {angle} is larger than π"), help);
            }
            Ok(Bending::new(angle, node.get("prefactor")))
        }),
    },
];

/// Stands for each potential that a program adds under a name of its own.
pub const CUSTOM_POTENTIAL: Component = Component {
    name: "custom_potential",
    about: "",
    keys: &[],
    build: Build::Potential(|node, context| {
        let found = context.custom_potentials.iter().find(|(name, _)| *name == node.class);
        Ok(Arc::clone(&found.expect("the class was found among these").1))
    }),
};

fn lennard_jones(node: &Node, cutoff: f64) -> Arc<dyn PairPotential> {
    Arc::new(LennardJones::new(node.get("prefactor"), node.get("characteristic_length"), cutoff))
}

fn bond_length(node: &Node, key: &str, context: &Context) -> Result<f64> {
    let (length, half) = (node.get(key), context.system.space.shortest() / 2.0);
    if length > half {
        return node.refuse(key, format!("a bond of {length} is longer than half the box, {half}"), "enlarge the box");
    }
    Ok(length)
}

fn bond(node: &Node, context: &Context) -> Result<Arc<dyn PairPotential>> {
    let power = node.get::<i64>("power") as i32;
    if power % 2 == 1 {
        return node.refuse(
            "power",
            format!("the power {power} is odd, so the energy has no minimum"),
            "take an even one",
        );
    }
    Ok(Arc::new(DisplacedEvenPower::new(
        bond_length(node, "equilibrium_separation", context)?,
        power,
        node.get("prefactor"),
    )))
}

fn tether(node: &Node, context: &Context) -> Result<Arc<dyn PairPotential>> {
    let (minimum, maximum) = (node.get("minimum_separation"), bond_length(node, "maximum_separation", context)?);
    if minimum >= maximum {
        let message = format!("the maximum separation {maximum} is not above the minimum, {minimum}");
        return node.refuse("maximum_separation", message, "a leaf can move only if the tether leaves it room");
    }
    Ok(Arc::new(HardDipole { minimum, maximum }))
}

/// The Coulomb table of a box. It depends on nothing else, so all blueprints that are alive share it.
fn coulomb_table(space: PeriodicBox) -> std::result::Result<Arc<CoulombTable>, String> {
    static TABLES: Mutex<Vec<(PeriodicBox, Weak<CoulombTable>)>> = Mutex::new(Vec::new());
    let mut tables = TABLES.lock().unwrap_or_else(PoisonError::into_inner);
    tables.retain(|(_, table)| table.strong_count() > 0);
    if let Some(table) = tables.iter().filter(|(other, _)| *other == space).find_map(|(_, table)| table.upgrade()) {
        return Ok(table);
    }
    let table = Arc::new(CoulombTable::new(space)?);
    tables.push((space, Arc::downgrade(&table)));
    Ok(table)
}
