//! Which movers a mixture has, and in which order they take turns.

use std::collections::BTreeSet;

use crate::mixture::{Mixture, Species};
use crate::state::{Freedom, Mover, MoverKind, Roster};

/// A flexible molecule of up to so many atoms also moves as a whole. A larger one would get nowhere in a liquid.
const MOST_ATOMS_WHOLE: usize = 8;
/// A group of up to so many atoms turns about the bond that holds it.
const MOST_ATOMS_TURNING: usize = 12;
/// If a molecule of up to so many atoms has no group to turn, its atoms only have to vibrate. A larger one may be a ring
/// that changes its shape.
const MOST_ATOMS_VIBRATING: usize = 5;
/// Atoms that only vibrate take turns in one of so many sweeps.
const SWEEPS_PER_VIBRATION: usize = 8;

/// The roster, and the species of each kind of mover.
pub fn roster(mixture: &Mixture) -> (Roster, Vec<usize>) {
    let (mut kinds, mut owners, mut movers) = (Vec::new(), Vec::new(), Vec::new());
    // For each mover that rests in most sweeps, a number that says in which it moves.
    let mut phases: Vec<Option<usize>> = Vec::new();
    let mut first = 0;
    for (owner, species) in mixture.species.iter().enumerate() {
        let own = kinds_of(species, mixture.dimension);
        let has = |test: fn(&Freedom) -> bool| own.iter().any(|kind| test(&kind.freedom));
        // Liftings at walls need every atom to have one place in the cycle.
        let vibrates = has(|freedom| matches!(freedom, Freedom::Body(_)))
            && !has(|freedom| matches!(freedom, Freedom::Hinge(_)))
            && species.atoms.len() <= MOST_ATOMS_VIBRATING
            && !mixture.has_walls();
        for molecule in 0..species.number {
            for (place, kind) in own.iter().enumerate() {
                movers.push(Mover { kind: (kinds.len() + place) as u32, first });
                phases.push((vibrates && kind.freedom == Freedom::Point).then_some(molecule));
            }
            first += species.atoms.len() as u32;
        }
        owners.resize(kinds.len() + own.len(), owner);
        kinds.extend(own);
    }
    let sweeps = if phases.iter().any(Option::is_some) { SWEEPS_PER_VIBRATION } else { 1 };
    let phases = &phases;
    let turns =
        |sweep: usize| (0..phases.len()).filter(move |&mover| phases[mover].is_none_or(|n| n % sweeps == sweep));
    let order: Vec<u32> = (0..sweeps).flat_map(turns).map(|mover| mover as u32).collect();
    let pace = order.len() as f64 / sweeps as f64;
    (Roster { dimension: mixture.dimension, kinds, movers, order, pace }, owners)
}

fn kinds_of(species: &Species, dimension: usize) -> Vec<MoverKind> {
    let (count, is_rigid) = (species.atoms.len(), species.shape.is_some() && species.atoms.len() > 1);
    let relatives = neighbours(count, species.exceptions.iter().map(|exception| exception.atoms));
    let kind = |leaves: Vec<usize>, freedom: Freedom| {
        let all: BTreeSet<usize> = leaves.iter().flat_map(|&leaf| relatives[leaf].iter().copied()).collect();
        let relatives = all.into_iter().filter(|leaf| leaves.binary_search(leaf).is_err()).collect();
        MoverKind { leaves, freedom, relatives }
    };
    let mut kinds = Vec::new();
    if is_rigid || (2..=MOST_ATOMS_WHOLE).contains(&count) {
        let mass = species.mass();
        kinds.push(kind(
            (0..count).collect(),
            Freedom::Body(species.atoms.iter().map(|atom| atom.mass / mass).collect()),
        ));
    }
    if !is_rigid {
        kinds.extend((0..count).map(|atom| kind(vec![atom], Freedom::Point)));
    }
    if dimension == 3 {
        kinds.extend(hinges(species).into_iter().map(|(leaves, axis)| kind(leaves, Freedom::Hinge(axis))));
    }
    kinds
}

fn neighbours(count: usize, pairs: impl Iterator<Item = [usize; 2]>) -> Vec<Vec<usize>> {
    let mut lists = vec![Vec::new(); count];
    for [one, other] in pairs {
        lists[one].push(other);
        lists[other].push(one);
    }
    lists
}

/// For each bond outside a ring, the smaller group that hangs on it. Without a bond angle at its end, single atoms
/// turn about it easily enough.
fn hinges(species: &Species) -> Vec<(Vec<usize>, [usize; 2])> {
    let bonded = neighbours(species.atoms.len(), species.bonds.iter().map(|bond| bond.atoms));
    let vertices: BTreeSet<usize> = species.angles.iter().map(|angle| angle.atoms[1]).collect();
    let beyond = |[from, to]: [usize; 2]| {
        let mut group: Vec<usize> = bonded[to].iter().copied().filter(|&atom| atom != from).collect();
        let mut visited = 0;
        while visited < group.len() && group.len() <= MOST_ATOMS_TURNING {
            for &atom in &bonded[group[visited]] {
                if atom != to && !group.contains(&atom) {
                    group.push(atom);
                }
            }
            visited += 1;
        }
        group.sort_unstable();
        group.dedup();
        (group.len() <= MOST_ATOMS_TURNING && !group.contains(&from)).then_some((group, [from, to]))
    };
    let smaller_sides = species.bonds.iter().filter_map(|bond| {
        let sides = [bond.atoms, [bond.atoms[1], bond.atoms[0]]].into_iter().filter_map(beyond);
        sides.min_by_key(|(group, _)| group.len())
    });
    smaller_sides.filter(|(group, [_, to])| !group.is_empty() && vertices.contains(to)).collect()
}
