//! How far apart the packing keeps any two atoms.

use std::collections::BTreeMap;

use crate::error::Diagnostic;
use crate::geometry::PeriodicBox;
use crate::input_output::input::start::neighbours::spacing;
use crate::input_output::input::start::rigid::Template;
use crate::mixture::{BondForm, Mixture, PairForm, Soft, Species};

/// The distances of two kinds of atom. Either may be 0.
#[derive(Clone, Copy, Default)]
pub struct Apart {
    /// That of their hard cores, which must hold.
    pub hard: f64,
    /// Where their energy has risen by about kT, which should hold.
    pub soft: f64,
}

impl Apart {
    pub fn wider(self) -> f64 {
        self.hard.max(self.soft)
    }
}

/// Atoms of one type and one sign of charge that are all ions, or all not.
#[derive(Clone, Copy)]
struct Kind {
    of_type: usize,
    charge: f64,
    /// The distance that it can keep from other charges.
    room: f64,
}

pub struct Distances {
    /// The kind of each atom of each species.
    pub kinds: Vec<Vec<u32>>,
    pub number_of_kinds: usize,
    table: Vec<Apart>,
    /// The share of the box that the hard cores fill.
    pub packing_fraction: f64,
}

impl Distances {
    pub fn new(mixture: &Mixture, space: &PeriodicBox) -> Result<Self, Diagnostic> {
        let mut counts = vec![0; mixture.types.len()];
        for species in &mixture.species {
            species.atoms.iter().for_each(|atom| counts[atom.kind] += species.number);
        }
        let soft = |one: usize, other: usize| match &mixture.pair(one, other).soft {
            None => 0.0,
            Some(soft) => {
                let room = 0.55 * (spacing(space, counts[one]) + spacing(space, counts[other]));
                thermal_distance(soft, room, mixture.beta())
            }
        };
        let is_steep = |one: usize, other: usize| {
            matches!(mixture.pair(one, other).soft, Some(Soft { form: PairForm::LennardJones { .. }, .. }))
        };
        // Soft cores that would jam are shrunk, so that they share the squeeze evenly.
        let jammed = if space.dimension() == 2 { 0.85 } else { 0.68 };
        let shrunk = |filled: f64| (jammed / filled).powf(1.0 / space.dimension() as f64).min(1.0);
        let steep = shrunk(filled(mixture, space, |kind| if is_steep(kind, kind) { soft(kind, kind) } else { 0.0 }));
        let gentle = shrunk(filled(mixture, space, |kind| soft(kind, kind)));
        if steep < 0.65 {
            let message = format!("at this density the atoms would be pressed to {:.0}% of their size", 100.0 * steep);
            return Err(Diagnostic::new(message).help("lower the density or enlarge the box, and check the units"));
        }
        let (list, kinds) = sort_into_kinds(mixture, space);
        let coulomb = 0.5 * mixture.beta() * mixture.coulomb_constant;
        let apart = |one: &Kind, other: &Kind| {
            let (product, types) = (one.charge * other.charge, (one.of_type, other.of_type));
            let room = one.room.min(other.room) * if product > 0.0 { 0.9 } else { 0.7 };
            let core = soft(types.0, types.1) * if is_steep(types.0, types.1) { steep } else { gentle };
            let soft = core.max(room.min(coulomb * product.abs())).min(0.5 * space.shortest());
            let hard = mixture.pair(types.0, types.1).diameter;
            Apart { hard, soft: if soft > hard { soft } else { 0.0 } }
        };
        let table = list.iter().flat_map(|one| list.iter().map(|other| apart(one, other))).collect();
        let packing_fraction = filled(mixture, space, |kind| mixture.pair(kind, kind).diameter);
        Ok(Self { kinds, number_of_kinds: list.len(), table, packing_fraction })
    }

    #[inline]
    pub fn between(&self, one: u32, other: u32) -> Apart {
        self.table[one as usize * self.number_of_kinds + other as usize]
    }
}

/// Where a potential, coming from afar, first rises kT above its lowest value so far. A formula may be soft enough for
/// any density, so it gets no more than the room that there is.
fn thermal_distance(soft: &Soft, room: f64, beta: f64) -> f64 {
    match &soft.form {
        PairForm::LennardJones { sigma, epsilon } => {
            (sigma * (0.5 + 0.5 / (beta * epsilon).sqrt()).powf(-1.0 / 6.0)).min(soft.cutoff)
        }
        PairForm::Curve(curve) => {
            let mut lowest = f64::INFINITY;
            let mut distances = (0..400).map(|step| curve.reach() * 0.985f64.powi(step));
            let risen = distances.find(|distance| {
                let energy = beta * curve.energy_and_slope(distance * distance).0;
                lowest = lowest.min(energy);
                energy > lowest + 1.0
            });
            risen.unwrap_or(0.0).min(room)
        }
    }
}

/// Roughly the length of a bond.
fn bond_length(form: BondForm) -> f64 {
    match form {
        BondForm::Harmonic { length, .. } => length,
        BondForm::Fene { maximum, .. } => 0.65 * maximum,
        BondForm::Tether { minimum, maximum } => 0.5 * (minimum + maximum),
    }
}

/// The share of the box that balls of each type's diameter fill. Where balls of one molecule cut into each other, it is
/// an estimate: each loses a cap to each neighbour.
fn filled(mixture: &Mixture, space: &PeriodicBox, diameter: impl Fn(usize) -> f64) -> f64 {
    let diameters: Vec<f64> = (0..mixture.types.len()).map(diameter).collect();
    let volume = |species: &Species| {
        let radius = |atom: usize| 0.5 * diameters[species.atoms[atom].kind];
        let mut shares = vec![1.0f64; species.atoms.len()];
        let mut cut = |one: usize, other: usize, distance: f64| {
            for (atom, partner) in [(one, other), (other, one)].into_iter().filter(|&(atom, _)| radius(atom) > 0.0) {
                let plane = (distance.powi(2) + radius(atom).powi(2) - radius(partner).powi(2)) / (2.0 * distance);
                let height = if distance > 0.0 { (1.0 - plane / radius(atom)).clamp(0.0, 2.0) } else { 1.0 };
                shares[atom] *= 1.0 - 0.25 * height * height * (3.0 - height);
            }
        };
        species.bonds.iter().for_each(|bond| cut(bond.atoms[0], bond.atoms[1], bond_length(bond.form)));
        if let Some(shape) = &species.shape {
            (0..shape.len()).for_each(|one| (0..one).for_each(|to| cut(one, to, (shape[one] - shape[to]).norm())));
        }
        shares.iter().enumerate().map(|(atom, share)| share * space.ball(radius(atom))).sum::<f64>()
    };
    mixture.species.iter().map(|species| species.number as f64 * volume(species)).sum::<f64>() / space.volume()
}

/// The kinds, and that of each atom of each species. Ions spread out over the box, while the charges of molecules only
/// keep about two bonds apart.
fn sort_into_kinds(mixture: &Mixture, space: &PeriodicBox) -> (Vec<Kind>, Vec<Vec<u32>>) {
    let charges = |species: &Species| species.number * species.atoms.iter().filter(|atom| atom.charge != 0.0).count();
    let ions = mixture.species.iter().filter(|species| species.atoms.len() == 1).map(charges).sum();
    let (among_ions, among_all) = (spacing(space, ions), spacing(space, mixture.species.iter().map(charges).sum()));
    let (mut list, mut places) = (Vec::<Kind>::new(), BTreeMap::new());
    let kinds = mixture.species.iter().map(|species| {
        let is_ion = species.atoms.len() == 1;
        let link = match &species.shape {
            Some(shape) => Template::new(species, shape, true).spacing,
            None => species.bonds.iter().map(|bond| bond_length(bond.form)).fold(0.0, f64::max),
        };
        let room = if is_ion { among_ions } else { among_all.min(2.2 * link) };
        let kinds = species.atoms.iter().map(|atom| {
            let key = (atom.kind, atom.charge > 0.0, atom.charge < 0.0, is_ion);
            let place = *places.entry(key).or_insert_with(|| {
                list.push(Kind { of_type: atom.kind, charge: atom.charge, room });
                list.len() - 1
            });
            let kind = &mut list[place];
            (kind.charge, kind.room) =
                (kind.charge.abs().max(atom.charge.abs()).copysign(atom.charge), kind.room.min(room));
            place as u32
        });
        kinds.collect()
    });
    let kinds = kinds.collect();
    (list, kinds)
}
