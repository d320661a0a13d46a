//! What the sample files hold.

use super::topology::leaf_offsets;
use super::{Channel, Observable};
use crate::error::Diagnostic;
use crate::geometry::Vector;
use crate::state::{Charge, TreeStateHandler};
use crate::system::{Interaction, System};

fn channel(name: &str, suffix: &str) -> Channel {
    Channel { name: name.into(), suffix: suffix.into() }
}

fn require_water(system: &System, what: &str) -> Result<(), Diagnostic> {
    match system.leaves_per_root() {
        3 => Ok(()),
        leaves => Err(Diagnostic::new(format!("{what} need roots of three leaves, H, O, H, but these have {leaves}"))),
    }
}

/// The distances between all leaves on different roots, sorted by how far apart their places within a root are.
#[derive(Clone)]
pub struct Separation {
    leaves_per_root: usize,
}

impl Separation {
    pub fn new(system: &System) -> Self {
        Self { leaves_per_root: system.leaves_per_root() }
    }
}

impl Observable for Separation {
    fn channels(&self) -> Vec<Channel> {
        match self.leaves_per_root {
            1 => vec![channel("r12", "")],
            n => (n + 1..=2 * n).map(|other| channel(&format!("r1{other}"), &format!("_1{other}"))).collect(),
        }
    }

    #[inline]
    fn measure(&self, state: &TreeStateHandler, emit: &mut dyn FnMut(usize, f64)) {
        let (size, mut rest) = (self.leaves_per_root, state.positions());
        let distance = |from: Vector, to: Vector| state.space().nearest_image(to - from).norm();
        while let Some((first, later)) = rest.split_at_checked(size) {
            rest = later;
            if let [only] = first {
                later.iter().for_each(|&other| emit(0, distance(*only, other)));
                continue;
            }
            for second in later.chunks(size) {
                for (i, &from) in first.iter().enumerate() {
                    second.iter().enumerate().for_each(|(j, &to)| emit(i.abs_diff(j), distance(from, to)));
                }
            }
        }
    }
}

/// The distances between the middle leaves of all water molecules.
#[derive(Clone)]
pub struct OxygenSeparation(());

impl OxygenSeparation {
    pub fn new(system: &System) -> Result<Self, Diagnostic> {
        require_water(system, "oxygen-oxygen separations").map(Self)
    }
}

impl Observable for OxygenSeparation {
    fn channels(&self) -> Vec<Channel> {
        vec![channel("rOO", "")]
    }

    #[inline]
    fn measure(&self, state: &TreeStateHandler, emit: &mut dyn FnMut(usize, f64)) {
        for first in 0..state.number_of_roots() {
            for second in first + 1..state.number_of_roots() {
                emit(0, state.separation(3 * first + 1, 3 * second + 1).norm());
            }
        }
    }
}

/// The two bond lengths and the angle of every water molecule.
#[derive(Clone)]
pub struct BondLengthAndAngle(());

impl BondLengthAndAngle {
    pub fn new(system: &System) -> Result<Self, Diagnostic> {
        require_water(system, "bond lengths and angles").map(Self)
    }
}

impl Observable for BondLengthAndAngle {
    fn channels(&self) -> Vec<Channel> {
        vec![channel("length", "_Length"), channel("angle", "_Angle")]
    }

    #[inline]
    fn measure(&self, state: &TreeStateHandler, emit: &mut dyn FnMut(usize, f64)) {
        for oxygen in (1..state.positions().len()).step_by(3) {
            let (first, second) = (state.separation(oxygen, oxygen - 1), state.separation(oxygen, oxygen + 1));
            let lengths = [first.norm(), second.norm()];
            emit(0, lengths[0]);
            emit(0, lengths[1]);
            emit(1, (first.dot(second) / (lengths[0] * lengths[1])).clamp(-1.0, 1.0).acos());
        }
    }
}

/// Σ q r over whole molecules.
#[derive(Clone)]
pub struct Polarization {
    charges: Vec<f64>,
    dimension: usize,
}

impl Polarization {
    pub fn new(system: &System, charge: &Charge) -> Result<Self, Diagnostic> {
        let total: f64 = charge.values.iter().sum();
        if total.abs() > 1e-9 * charge.values.iter().map(|value| value.abs()).sum::<f64>() {
            return Err(Diagnostic::new(format!(
                "the polarization needs neutral molecules, but the values of {} add up to {total}",
                charge.name
            )));
        }
        Ok(Self { charges: charge.values.clone(), dimension: system.space.dimension() })
    }
}

impl Observable for Polarization {
    fn channels(&self) -> Vec<Channel> {
        ["Px", "Py", "Pz", "Pw"][..self.dimension].iter().map(|name| channel(name, "")).collect()
    }

    #[inline]
    fn measure(&self, state: &TreeStateHandler, emit: &mut dyn FnMut(usize, f64)) {
        let mut sum = Vector::ZERO;
        for root in 0..state.number_of_roots() {
            for (offset, &charge) in leaf_offsets(state, root).zip(&self.charges) {
                sum += offset * charge;
            }
        }
        (0..self.dimension).for_each(|axis| emit(axis, sum[axis]));
    }
}

/// The total potential energy, and then that of each interaction.
#[derive(Clone)]
pub struct PotentialEnergy {
    interactions: Vec<Interaction>,
}

impl PotentialEnergy {
    /// So many energies fit on the stack, where they wait for their total to be written.
    const MOST_INTERACTIONS: usize = 64;

    pub fn new(system: &System) -> Result<Self, Diagnostic> {
        if system.interactions.len() > Self::MOST_INTERACTIONS {
            let limit = Self::MOST_INTERACTIONS;
            return Err(Diagnostic::new(format!(
                "the potential energy can be written for at most {limit} interactions"
            )));
        }
        Ok(Self { interactions: system.interactions.clone() })
    }
}

impl Observable for PotentialEnergy {
    fn channels(&self) -> Vec<Channel> {
        let names = self.interactions.iter().map(|interaction| interaction.name.replace(char::is_whitespace, "_"));
        std::iter::once("energy".into()).chain(names).map(|name| channel(&name, "")).collect()
    }

    fn measure(&self, state: &TreeStateHandler, emit: &mut dyn FnMut(usize, f64)) {
        let mut columns = [0.0; Self::MOST_INTERACTIONS + 1];
        for (column, interaction) in (1..).zip(&self.interactions) {
            columns[column] = interaction.energy(state) + interaction.energy_of_own_images(state);
            columns[0] += columns[column];
        }
        (0..=self.interactions.len()).for_each(|column| emit(column, columns[column]));
    }
}
