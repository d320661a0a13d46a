//! A mixture's force field, as the merged factor reads it: in units of kT, and sorted by who moves.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::bonded::Bonded;
use super::curves::{Curves, Pieces, Stretch};
use super::kernel::LennardJones;
use crate::mixture::{AngleForm, BondForm, Curve, Mixture, PairForm, Soft, Species};
use crate::simd::Column;
use crate::state::{Freedom, MoverKind};

/// Stands for an infinite cutoff, and its negative for no potential. Its square is finite.
const ENDLESS: f32 = 1e18;

/// The soft potentials of one type.
#[derive(Clone, Debug)]
pub struct SoftRow {
    pub lennard_jones: Option<LennardJones<[Column; 3]>>,
    /// The same, if it is alike for all partners.
    pub uniform: Option<LennardJones<[f32; 3]>>,
    pub curves: Option<Curves>,
    /// The cutoff with each soft type, and the longest. They may be infinite.
    pub cutoffs: Vec<f64>,
    pub reach: f64,
    /// The largest repulsive force at a cutoff.
    pub push: f32,
    /// The curves' limits hold for no longer step than this.
    pub longest_stride: f64,
}

/// What acts on one kind of mover from within its molecule. Its *points* are its own leaves, then its relatives, and
/// then the other atoms of its bonded terms.
#[derive(Clone, Debug, Default)]
pub struct Within {
    /// The place of each point in the molecule.
    pub points: Vec<usize>,
    pub terms: Vec<Bonded>,
    /// For each leaf and each relative, whether the two are an exception.
    pub is_exception: Vec<Vec<bool>>,
    /// For each leaf, its tethers: the other atom's place in the molecule, and the two walls.
    pub tethers: Vec<Vec<(usize, [f64; 2])>>,
    /// The sum of the second derivatives of its bonds.
    pub stiffness: f64,
}

/// The curves of a mixture, each once.
pub struct CurveTable {
    pieces: Arc<Pieces>,
    stretches: HashMap<*const Curve, Stretch>,
}

impl CurveTable {
    pub fn new(mixture: &Mixture) -> Self {
        let pairs = mixture.pairs.iter().filter_map(|pair| Some(&pair.soft.as_ref()?.form));
        let exceptions = mixture.species.iter().flat_map(|species| &species.exceptions);
        let (mut pieces, mut stretches) = (Pieces::default(), HashMap::new());
        for form in pairs.chain(exceptions.filter_map(|exception| Some(&exception.soft.as_ref()?.0))) {
            if let PairForm::Curve(curve) = form {
                stretches.entry(Arc::as_ptr(curve)).or_insert_with(|| pieces.add(curve, mixture.beta()));
            }
        }
        Self { pieces: Arc::new(pieces), stretches }
    }

    fn stretch(&self, curve: &Arc<Curve>) -> Stretch {
        self.stretches[&Arc::as_ptr(curve)]
    }
}

impl SoftRow {
    /// `partners` are the types with soft potentials. Curves' partners within `core` are inner ones.
    pub fn new(mixture: &Mixture, own: usize, partners: &[usize], table: &CurveTable, core: f64) -> Self {
        let (beta, softs) = (mixture.beta(), || partners.iter().map(|&other| mixture.pair(own, other).soft.as_ref()));
        let is_curve = |soft: &Soft| matches!(soft.form, PairForm::Curve(_));
        let cutoffs = |curves: bool| {
            let cutoff = |soft: &Soft| (soft.cutoff as f32).min(ENDLESS);
            Column::new(softs().map(|soft| soft.filter(|soft| is_curve(soft) == curves).map_or(-ENDLESS, cutoff)))
        };
        let column = |value: &dyn Fn(&PairForm) -> f32| {
            Column::new(softs().map(|soft| soft.map_or(0.0, |soft| value(&soft.form))))
        };
        let parameter = |pick: fn(f64, f64) -> f64| {
            column(&|form| {
                if let PairForm::LennardJones { sigma, epsilon } = form {
                    pick(*sigma, beta * epsilon) as f32
                } else {
                    0.0
                }
            })
        };
        let stretch = |pick: fn(Stretch) -> i32| {
            column(&|form| {
                if let PairForm::Curve(curve) = form { f32::from_bits(pick(table.stretch(curve)) as u32) } else { 0.0 }
            })
        };
        let push = |soft: &Soft| -beta * soft.cutoff * soft.form.energy_and_slope(soft.cutoff * soft.cutoff).1;
        let reaches = softs()
            .flatten()
            .filter_map(|soft| if let PairForm::Curve(curve) = &soft.form { Some(curve.reach()) } else { None });
        let columns = [parameter(|sigma, _| sigma), parameter(|_, epsilon| 4.0 * epsilon), cutoffs(false)];
        let uniform = match columns.each_ref().map(Column::common) {
            [Some(sigma), Some(strength), Some(cutoff)] => Some(LennardJones([sigma, strength, cutoff])),
            _ => None,
        };
        Self {
            lennard_jones: softs().flatten().any(|soft| !is_curve(soft)).then_some(LennardJones(columns)),
            uniform,
            curves: softs().flatten().any(is_curve).then(|| Curves {
                pieces: Arc::clone(&table.pieces),
                stretches: [stretch(|at| at.offset), stretch(|at| at.first), stretch(|at| at.last)],
                cutoffs: cutoffs(true),
                core: core as f32,
            }),
            cutoffs: softs().map(|soft| soft.map_or(0.0, |soft| soft.cutoff)).collect(),
            reach: softs().flatten().map(|soft| soft.cutoff).fold(0.0, f64::max),
            push: 1.01 * softs().flatten().filter(|soft| soft.cutoff.is_finite()).map(push).fold(0.0, f64::max) as f32,
            longest_stride: 0.5 * reaches.fold(f64::INFINITY, f64::min),
        }
    }
}

/// For each atom of a species, the places of the bonds, angles, dihedrals and exceptions that hold it.
pub struct TermIndex([Vec<Vec<usize>>; 4]);

impl TermIndex {
    pub fn new(species: &Species) -> Self {
        let index = |terms: &mut dyn Iterator<Item = &[usize]>| {
            let mut lists = vec![Vec::new(); species.atoms.len()];
            terms.enumerate().for_each(|(place, atoms)| atoms.iter().for_each(|&atom| lists[atom].push(place)));
            lists
        };
        Self([
            index(&mut species.bonds.iter().map(|term| &term.atoms[..])),
            index(&mut species.angles.iter().map(|term| &term.atoms[..])),
            index(&mut species.dihedrals.iter().map(|term| &term.atoms[..])),
            index(&mut species.exceptions.iter().map(|term| &term.atoms[..])),
        ])
    }
}

impl Within {
    pub fn new(mixture: &Mixture, species: &Species, index: &TermIndex, kind: &MoverKind, table: &CurveTable) -> Self {
        let (beta, leaves) = (mixture.beta(), &kind.leaves);
        let is_exception =
            |&leaf: &usize| kind.relatives.iter().map(|&other| species.exception(leaf, other).is_some()).collect();
        let mut new = Self {
            points: leaves.iter().chain(&kind.relatives).copied().collect(),
            is_exception: leaves.iter().map(is_exception).collect(),
            tethers: vec![Vec::new(); leaves.len()],
            ..Self::default()
        };
        let holding = |list: usize| -> BTreeSet<usize> {
            leaves.iter().flat_map(|&leaf| index.0[list][leaf].iter().copied()).collect()
        };
        // A term keeps its value if all of it moves as one, or lies on the axis.
        let is_axis = |atom: &usize| matches!(kind.freedom, Freedom::Hinge(axis) if axis.contains(atom));
        let changes = |atoms: &[usize]| atoms.iter().any(|atom| leaves.binary_search(atom).is_err() && !is_axis(atom));
        for bond in holding(0).into_iter().map(|place| species.bonds[place]).filter(|bond| changes(&bond.atoms)) {
            let (form, stiffness) = match bond.form {
                BondForm::Harmonic { k, length } => (BondForm::Harmonic { k: beta * k, length }, 2.0 * beta * k),
                BondForm::Fene { k, maximum } => (BondForm::Fene { k: beta * k, maximum }, beta * k),
                BondForm::Tether { minimum, maximum } => {
                    let (own, other) =
                        (leaves.iter().position(|leaf| bond.atoms.contains(leaf)).unwrap_or(0), bond.atoms);
                    new.tethers[own].push((other[0] + other[1] - leaves[own], [minimum, maximum]));
                    continue;
                }
            };
            let atoms = new.name(bond.atoms);
            new.terms.push(Bonded::Bond(atoms, form));
            new.stiffness += stiffness;
        }
        for angle in holding(1).into_iter().map(|place| species.angles[place]).filter(|angle| changes(&angle.atoms)) {
            let form = match angle.form {
                AngleForm::Harmonic { k, angle } => AngleForm::Harmonic { k: beta * k, angle },
                AngleForm::Cosine { k } => AngleForm::Cosine { k: beta * k },
            };
            let atoms = new.name(angle.atoms);
            new.terms.push(Bonded::Angle(atoms, form));
        }
        for dihedral in
            holding(2).into_iter().map(|place| &species.dihedrals[place]).filter(|term| changes(&term.atoms))
        {
            let mut series: Vec<[f64; 2]> = Vec::new();
            for term in dihedral.terms.iter().filter(|term| term.n > 0 && term.k != 0.0) {
                series.resize(series.len().max(term.n as usize), [0.0; 2]);
                let [even, odd] = &mut series[term.n as usize - 1];
                (*even, *odd) = (*even + beta * term.k * term.phase.cos(), *odd + beta * term.k * term.phase.sin());
            }
            if !series.is_empty() {
                let atoms = new.name(dihedral.atoms);
                new.terms.push(Bonded::Dihedral(atoms, series));
            }
        }
        for exception in
            holding(3).into_iter().map(|place| &species.exceptions[place]).filter(|term| changes(&term.atoms))
        {
            let (atoms, [one, other]) =
                (new.name(exception.atoms), exception.atoms.map(|atom| species.atoms[atom].charge));
            let [bare, taken] =
                [exception.charge_product, one * other].map(|product| beta * mixture.coulomb_constant * product);
            if bare != 0.0 || taken != 0.0 {
                new.terms.push(Bonded::Charges(atoms, bare, taken));
            }
            new.terms.extend(exception.soft.as_ref().map(|(form, factor)| match form {
                PairForm::LennardJones { sigma, epsilon } => {
                    Bonded::LennardJones(atoms, sigma * sigma, 4.0 * beta * epsilon * factor)
                }
                PairForm::Curve(curve) => Bonded::Curve(
                    atoms,
                    Arc::clone(curve),
                    [beta * factor, *factor],
                    Arc::clone(&table.pieces),
                    table.stretch(curve),
                ),
            }));
        }
        new
    }

    /// The points of some atoms.
    fn name<const N: usize>(&mut self, atoms: [usize; N]) -> [usize; N] {
        atoms.map(|atom| {
            self.points.iter().position(|&point| point == atom).unwrap_or_else(|| {
                self.points.push(atom);
                self.points.len() - 1
            })
        })
    }
}
