//! The lengths and angles that a flexible molecule has at its temperature.

use std::collections::HashMap;
use std::f64::consts::PI;

use crate::error::Diagnostic;
use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::{AngleForm, BondForm, Dihedral, Mixture, Pair, Species};
use crate::random::Random;

/// An angle that a dihedral rests on keeps this far from 0 and π, unless its own potential wants it straight.
const UNFOLDED: f64 = 0.3;

/// A Boltzmann distribution of one variable, as the values below which 5%, 10%, … 95% of it lie.
#[derive(Clone, Copy)]
pub struct Spread([f64; 19]);

impl Spread {
    /// From the energy in kT, entropy included.
    fn new(mut low: f64, mut high: f64, energy: impl Fn(f64) -> f64) -> Self {
        const POINTS: usize = 200;
        let mut weights = [0.0; POINTS];
        // The first passes close in on a narrow peak.
        for pass in 0..3 {
            let step = (high - low) / POINTS as f64;
            let energies: [f64; POINTS] = std::array::from_fn(|point| energy(low + (point as f64 + 0.5) * step));
            let least = energies.iter().copied().fold(f64::MAX, f64::min);
            weights = energies.map(|energy| (least - energy).exp().max(1e-300));
            if pass < 2 {
                let first = weights.iter().position(|&weight| weight > 1e-6).map_or(0, |first| first.saturating_sub(1));
                let end = weights.iter().rposition(|&weight| weight > 1e-6).map_or(POINTS, |last| POINTS.min(last + 2));
                (low, high) = (low + first as f64 * step, low + end as f64 * step);
            }
        }
        let (total, mut below, mut point) = (weights.iter().sum::<f64>(), 0.0, 0);
        Self(std::array::from_fn(|place| {
            let wanted = 0.05 * (place + 1) as f64 * total;
            while below + weights[point] < wanted {
                (below, point) = (below + weights[point], point + 1);
            }
            low + (high - low) * (point as f64 + (wanted - below) / weights[point]) / POINTS as f64
        }))
    }

    pub fn draw(&self, random: &mut Random) -> f64 {
        let place = random.below(self.0.len() - 1);
        self.0[place] + random.uniform() * (self.0[place + 1] - self.0[place])
    }

    /// The range that leaves out so many twentieths on either side.
    fn middle(&self, twentieths: usize) -> [f64; 2] {
        [self.0[twentieths - 1], self.0[self.0.len() - twentieths]]
    }
}

/// A bond.
pub struct Link {
    pub atoms: [usize; 2],
    pub wanted: [f64; 2],
    /// The lengths that are allowed at all.
    pub walls: [f64; 2],
}

/// An angle.
pub struct Bend {
    pub atoms: [usize; 3],
    pub wanted: [f64; 2],
    pub spread: Spread,
    /// None for an angle that only a dihedral needs.
    pub form: Option<AngleForm>,
}

pub struct Skeleton {
    /// Sorted by their atoms, of which the first is the smaller.
    pub links: Vec<Link>,
    pub bends: Vec<Bend>,
    /// Of an angle without a potential.
    pub free: Spread,
    /// The mean length of a bond, or 0.
    pub length: f64,
}

impl Skeleton {
    pub fn new(species: &Species, mixture: &Mixture, space: &PeriodicBox) -> Result<Self, Diagnostic> {
        let (mut links, mut known) = (Vec::new(), HashMap::new());
        for bond in &species.bonds {
            let [one, other] = bond.atoms;
            let types = bond.atoms.map(|atom| species.atoms[atom].kind);
            let pair = species.exception(one, other).is_none().then(|| mixture.pair(types[0], types[1]));
            let core = pair.map_or(0.0, |pair| pair.diameter);
            let (walls, key) = match bond.form {
                BondForm::Harmonic { k, length } => ([core, f64::INFINITY], [k, length]),
                BondForm::Fene { k, maximum } => ([core, maximum], [k, -maximum]),
                BondForm::Tether { minimum, maximum } => ([core.max(minimum), maximum], [-maximum, minimum]),
            };
            if walls[0] >= walls[1] {
                let (name, longest) = (&species.name, walls[1]);
                let message = format!("a bond of {name} is at most {longest} long, but its hard cores touch at {core}");
                return Err(Diagnostic::new(message).help("raise the bond's `maximum`, or the molecule's `exclude`"));
            }
            let spread = known.entry((key.map(f64::to_bits), pair.map(|_| types)));
            let spread = spread.or_insert_with(|| bond_spread(bond.form, pair, walls, mixture, space));
            let wanted = spread.middle(if matches!(bond.form, BondForm::Tether { .. }) { 3 } else { 6 });
            links.push(Link { atoms: [one.min(other), one.max(other)], wanted, walls });
        }
        links.sort_by_key(|link| link.atoms);
        let length = links.iter().map(|link| link.wanted[1]).sum::<f64>() / links.len().max(1) as f64;
        let free = if links.is_empty() { Spread([0.5 * PI; 19]) } else { angle_spread(None, mixture) };
        Ok(Self { links, bends: bends(species, mixture, free), free, length })
    }

    pub fn link(&self, one: usize, other: usize) -> Option<&Link> {
        let place = self.links.binary_search_by_key(&[one.min(other), one.max(other)], |link| link.atoms);
        place.ok().map(|place| &self.links[place])
    }
}

fn bond_spread(form: BondForm, pair: Option<&Pair>, walls: [f64; 2], mixture: &Mixture, space: &PeriodicBox) -> Spread {
    let (beta, soft) = (mixture.beta(), pair.and_then(|pair| pair.soft.as_ref()));
    let longest = match form {
        BondForm::Harmonic { k, length } => {
            2.0 * length.max(walls[0])
                + (6.0 / (beta * k).sqrt()).min(space.shortest())
                + soft.map_or(0.0, |soft| soft.cutoff.min(0.5 * space.shortest()))
        }
        _ => walls[1],
    };
    Spread::new(walls[0], longest, |distance| {
        let bond = match form {
            BondForm::Harmonic { k, length } => k * (distance - length).powi(2),
            BondForm::Fene { k, maximum } => -0.5 * k * maximum * maximum * (1.0 - (distance / maximum).powi(2)).ln(),
            BondForm::Tether { .. } => 0.0,
        };
        let pair = soft.map_or(0.0, |soft| soft.form.energy_and_slope(distance.min(soft.cutoff).powi(2)).0);
        beta * (bond + pair) - (mixture.dimension - 1) as f64 * distance.ln()
    })
}

fn angle_spread(form: Option<AngleForm>, mixture: &Mixture) -> Spread {
    let energy = |angle: f64| form.map_or(0.0, |form| mixture.beta() * angle_energy(form, angle));
    Spread::new(0.0, PI, |angle| energy(angle) - (mixture.dimension - 2) as f64 * angle.sin().ln())
}

fn bends(species: &Species, mixture: &Mixture, free: Spread) -> Vec<Bend> {
    let (mut bends, mut known) = (Vec::new(), HashMap::new());
    let sorted = |[one, vertex, other]: [usize; 3]| [one.min(other), vertex, one.max(other)];
    for angle in &species.angles {
        let key = match angle.form {
            AngleForm::Harmonic { k, angle } => [k, angle],
            AngleForm::Cosine { k } => [k, -1.0],
        };
        let spread = *known.entry(key.map(f64::to_bits)).or_insert_with(|| angle_spread(Some(angle.form), mixture));
        // A wide angle may go anywhere that it is drawn, and a stiff one stays near its rest.
        let [low, high] = spread.middle(1);
        let wanted = if high - low > 0.5 { [low, high] } else { spread.middle(5) };
        bends.push(Bend { atoms: sorted(angle.atoms), wanted, spread, form: Some(angle.form) });
    }
    for &Dihedral { atoms: [a, b, c, d], .. } in &species.dihedrals {
        let bend = |atoms| Bend { atoms: sorted(atoms), wanted: [UNFOLDED, PI - UNFOLDED], spread: free, form: None };
        bends.extend([[a, b, c], [b, c, d]].map(bend));
    }
    bends.sort_by_key(|bend| bend.atoms);
    bends.dedup_by_key(|bend| bend.atoms);
    bends
}

pub fn angle_energy(form: AngleForm, value: f64) -> f64 {
    match form {
        AngleForm::Harmonic { k, angle } => k * (value - angle).powi(2),
        AngleForm::Cosine { k } => k * (1.0 + value.cos()),
    }
}

/// A dihedral's energy, and its derivative by the angle.
pub fn twist(dihedral: &Dihedral, molecule: &[Vector]) -> (f64, f64) {
    let angle = crate::energy::dihedral(dihedral.atoms.map(|atom| molecule[atom]));
    dihedral.terms.iter().fold((0.0, 0.0), |(energy, slope), term| {
        let (sine, cosine) = (f64::from(term.n) * angle - term.phase).sin_cos();
        (energy + term.k * (1.0 + cosine), slope - term.k * f64::from(term.n) * sine)
    })
}
