//! What decides the distribution that a run samples, for the headers of its files.

use crate::geometry::Vector;
use crate::mixture::{Mixture, PairForm};
use crate::system::{System, Terms};

/// A potential is told from another by its energy at so many distances, each this much shorter than the one before.
const PROBES: i32 = 128;
const PROBE_RATIO: f64 = 0.95;

/// Names and values. `analyze` pools only files that agree in all of them, whatever they are.
pub fn of(system: &System) -> Vec<(String, String)> {
    let lengths: Vec<String> = system.space.lengths().iter().map(|length| format!("{length:?}")).collect();
    let conditions = [
        ("beta", format!("{:?}", system.beta)),
        ("box", lengths.join(" ")),
        ("molecules", system.number_of_roots().to_string()),
        ("atoms", system.topology.number_of_leaves().to_string()),
        ("interactions", format!("{:08x}", system.mixture.as_deref().map_or_else(|| fingerprint(system), of_mixture))),
    ];
    let pressure = system.mixture.as_ref().and_then(|mixture| Some(("pressure", format!("{:?}", mixture.pressure?))));
    conditions.into_iter().chain(pressure).map(|(name, value)| (name.to_owned(), value)).collect()
}

/// A checksum of all that a mixture's energy and density depend on. Single precision leaves out the rounding.
fn of_mixture(mixture: &Mixture) -> u32 {
    let shape = |form: &PairForm| match form {
        PairForm::LennardJones { sigma, epsilon } => vec![*sigma, *epsilon],
        PairForm::Curve(curve) => {
            (1..16).map(|probe| curve.energy_and_slope((curve.reach() * f64::from(probe) / 16.0).powi(2)).0).collect()
        }
    };
    let mut sum = crc32fast::Hasher::new();
    let mut add = |values: &[f64]| values.iter().for_each(|&value| sum.update(&(value as f32).to_le_bytes()));
    add(&[mixture.coulomb_constant, f64::from(mixture.shift), f64::from(mixture.tail.is_some())]);
    for pair in &mixture.pairs {
        add(&[pair.diameter]);
        pair.soft.iter().for_each(|soft| add(&[shape(&soft.form), vec![soft.cutoff]].concat()));
    }
    let mut bonded = String::new();
    for species in &mixture.species {
        add(&[species.number as f64]);
        species.atoms.iter().for_each(|atom| add(&[atom.kind as f64, atom.charge, atom.mass]));
        let rigid = species.shape.as_deref().unwrap_or_default();
        rigid.iter().for_each(|&one| rigid.iter().take(3).for_each(|&other| add(&[(one - other).norm()])));
        for exception in &species.exceptions {
            add(&[exception.atoms[0] as f64, exception.atoms[1] as f64, exception.charge_product]);
            exception.soft.iter().for_each(|(form, factor)| add(&[shape(form), vec![*factor]].concat()));
        }
        bonded += &format!("{:.6?}", (&species.bonds, &species.angles, &species.dihedrals));
    }
    sum.update(bonded.as_bytes());
    sum.finalize()
}

/// A checksum of the energy's terms. It is a sum over them and rests on their values, so that neither their names and
/// order nor the way to sample them enter.
fn fingerprint(system: &System) -> u32 {
    let checksum = |values: &[f64]| {
        // Six digits leave out the rounding, which differs between machines.
        crc32fast::hash(values.iter().map(|value| format!("{:.5e} ", value + 0.0)).collect::<String>().as_bytes())
    };
    let mut sum = 0_u32;
    let mut add = |term: String| sum = sum.wrapping_add(crc32fast::hash(term.as_bytes()));
    for interaction in &system.interactions {
        match &interaction.terms {
            Terms::Pairs { potential, charges, within, between } => {
                let corner = Vector::from_slice(system.space.lengths());
                let energies = (0..PROBES).map(|probe| potential.energy(corner * (0.49 * PROBE_RATIO.powi(probe))));
                let shape = checksum(&energies.chain([potential.range()]).collect::<Vec<_>>());
                for (kind, pairs) in [("within", within), ("between", between)] {
                    for &[i, j] in pairs.iter().filter(|&&[i, j]| charges[i] * charges[j] != 0.0) {
                        add(format!("{kind} {} {} {:e} {shape}", i.min(j), i.max(j), charges[i] * charges[j]));
                    }
                }
            }
            Terms::Triples { potential, separations } => {
                let shape = checksum(&[-0.9, -0.3, 0.4].map(|cosine| potential.energy([1.0, cosine, 1.0])));
                separations.iter().for_each(|leaves| add(format!("{leaves:?} {shape}")));
            }
        }
    }
    sum
}
