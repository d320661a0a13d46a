//! Mixtures for the tests of starts, and a plain count of what their positions are worth.

use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::*;

/// Types as name, σ, ε and diameter, in reduced units at kT = 1.
pub fn mixture(dimension: usize, types: &[(&str, f64, f64, f64)], species: Vec<Species>) -> Mixture {
    let pair = |a: &(&str, f64, f64, f64), b: &(&str, f64, f64, f64)| {
        let form = PairForm::LennardJones { sigma: 0.5 * (a.1 + b.1), epsilon: (a.2 * b.2).sqrt() };
        Pair { soft: (a.2 * b.2 > 0.0).then_some(Soft { form, cutoff: f64::INFINITY }), diameter: 0.5 * (a.3 + b.3) }
    };
    Mixture {
        units: Units::Reduced,
        dimension,
        temperature: 1.0,
        pressure: None,
        coulomb_constant: 1.0,
        accuracy: 1e-5,
        shift: false,
        tail: None,
        types: types.iter().map(|each| AtomType { name: each.0.into(), element: String::new() }).collect(),
        pairs: types.iter().flat_map(|a| types.iter().map(move |b| pair(a, b))).collect(),
        species,
    }
}

pub fn atoms(kinds: &[usize], number: usize) -> Species {
    let atoms = kinds.iter().map(|&kind| Atom { kind, mass: 1.0, ..Atom::default() }).collect();
    Species { name: "sample".into(), number, atoms, ..Species::default() }
}

/// With these bonds, with all their angles if a form is given, and with no pair energy within `exclude` bonds.
pub fn bonded(
    mut species: Species,
    bonds: &[[usize; 2]],
    form: BondForm,
    bend: Option<AngleForm>,
    exclude: usize,
) -> Species {
    let partners =
        |atom: usize| bonds.iter().filter(move |bond| bond.contains(&atom)).map(move |bond| bond[0] + bond[1] - atom);
    species.bonds = bonds.iter().map(|&atoms| Bond { atoms, form }).collect();
    for atom in 0..species.atoms.len() {
        let ends = partners(atom)
            .flat_map(|one| partners(atom).filter(move |&other| other > one).map(move |other| [one, atom, other]));
        species.angles.extend(ends.filter_map(|atoms| Some(Angle { atoms, form: bend? })));
        let mut near = std::collections::BTreeSet::from([atom]);
        (0..exclude).for_each(|_| near.extend(near.clone().into_iter().flat_map(partners)));
        let exception = |&other| Exception { atoms: [atom, other], charge_product: 0.0, soft: None };
        species.exceptions.extend(near.range(atom + 1..).map(exception));
    }
    species
}

pub fn chain(length: usize) -> Vec<[usize; 2]> {
    (1..length).map(|atom| [atom - 1, atom]).collect()
}

/// Rigid, at room temperature, with a massless fourth site if asked.
pub fn water(number: usize, sites: usize) -> Mixture {
    let shape = [[0.0, 0.0], [0.8, 0.6], [-0.8, 0.6], [0.0, 0.15]].map(|place| Vector::from_slice(&place));
    let mut species =
        Species { name: "water".into(), shape: Some(shape[..sites].to_vec()), ..atoms(&[0, 1, 1, 2][..sites], number) };
    for (atom, (mass, charge)) in species.atoms.iter_mut().zip([(16.0, -0.84), (1.0, 0.42), (1.0, 0.42), (0.0, 0.0)]) {
        (atom.mass, atom.charge) = (mass, charge);
    }
    let types = [("OW", 3.166, 0.155, 0.0), ("HW", 0.0, 0.0, 0.0), ("MW", 0.0, 0.0, 0.0)];
    let mut water = Mixture { temperature: 0.593, coulomb_constant: 332.06, ..mixture(3, &types, vec![species]) };
    (water.types[0].element, water.types[1].element) = ("O".into(), "H".into());
    water
}

pub fn cube(dimension: usize, volume: f64) -> PeriodicBox {
    PeriodicBox::new(&vec![volume.powf(1.0 / dimension as f64); dimension])
}

/// The distance of each pair that interacts, with its two atoms.
pub fn pairs<'a>(mixture: &'a Mixture, space: &PeriodicBox, positions: &[Vector]) -> Vec<(f64, &'a Atom, &'a Atom)> {
    let all: Vec<_> = mixture
        .molecules()
        .flat_map(|each| each.atoms.clone().map(move |_| (each.species, each.atoms.start)))
        .collect();
    let mut pairs = Vec::new();
    for (one, &(species, first)) in all.iter().enumerate() {
        for (other, &(partner, start)) in all[..one].iter().enumerate() {
            if first != start || (species.shape.is_none() && species.exception(one - first, other - first).is_none()) {
                let distance = space.nearest_image(positions[one] - positions[other]).norm();
                pairs.push((distance, &species.atoms[one - first], &partner.atoms[other - start]));
            }
        }
    }
    pairs
}

pub fn overlaps(mixture: &Mixture, space: &PeriodicBox, positions: &[Vector]) -> usize {
    let pairs = pairs(mixture, space, positions);
    pairs.iter().filter(|(distance, one, other)| *distance <= mixture.pair(one.kind, other.kind).diameter).count()
}
