//! Prints the averages that `cli/observables.rs` holds the event chains against. It takes a quarter of an hour:
//!
//! ```sh
//! cargo run --release --example metropolis_reference
//! ```
//!
//! This is reversible Metropolis with an Ewald sum of its own, and shares no code with jellyfysh.
#![allow(clippy::print_stdout, reason = "printing is its job")]

use std::array::from_fn;
use std::f64::consts::PI;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

type Point = [f64; 3];
type Complex = (f64, f64);

/// Ewald's α times the box's side. At half a side, the screened potential is then below 10⁻⁴ of the bare one.
const SPLITTING: f64 = 5.6;
/// The waves have at most so many periods along an axis, and so large a sum of their squares. The Gaussian has fallen
/// below 10⁻⁴ there.
const MOST_PERIODS: i32 = 5;
const MOST_SQUARED_PERIODS: i32 = 30;
/// The errors come from so many blocks of samples. A tenth as many more go before, as a warm-up.
const BLOCKS: usize = 100;

/// A molecule of `N` atoms.
#[derive(Clone, Copy)]
struct Model<const N: usize> {
    charges: [f64; N],
    coulomb: f64,
    shape: [Point; N],
    bonded: fn(&[Point; N]) -> f64,
    /// The pairs of atoms of two molecules that feel `core`, at the nearest image.
    cores: &'static [[usize; 2]],
    core: fn(f64) -> f64,
    /// The pairs whose distances are counted, if they are below `close`.
    counted: &'static [[usize; 2]],
    close: f64,
    /// The usual steps of single atoms and of the whole molecule.
    steps: [f64; 2],
}

/// The dipole of Höllmer et al., Comput. Phys. Commun. 253, 107168 (2020).
const DIPOLE: Model<2> = Model {
    charges: [1.0, -1.0],
    coulomb: 1.0,
    shape: [[0.1, 0.0, 0.0], [0.0; 3]],
    bonded: |&[one, other]| 200.0 * (norm(minus(one, other)) - 0.1).powi(2),
    cores: &[[0, 1], [1, 0]],
    core: |distance| 1e-6 / distance.powi(6),
    counted: &[[0, 0], [1, 1]],
    close: 0.3,
    steps: [0.05, 0.06],
};

/// SPC/Fw water as H, O, H, in ångströms and kcal/mol.
const WATER: Model<3> = Model {
    charges: [0.41, -0.82, 0.41],
    coulomb: 332.0,
    shape: [[0.85, 0.56, 0.0], [0.0; 3], [-0.85, 0.56, 0.0]],
    bonded: |&[one, oxygen, other]| {
        let [a, b] = [minus(one, oxygen), minus(other, oxygen)];
        let angle = (dot(a, b) / (norm(a) * norm(b))).acos();
        0.5 * 75.9 * (angle - 1.9764).powi(2) + 529.581 * ((norm(a) - 1.012).powi(2) + (norm(b) - 1.012).powi(2))
    },
    cores: &[[1, 1]],
    core: |distance| {
        let sixth = (3.165_492 / distance).powi(6);
        0.621_701_2 * sixth * (sixth - 1.0)
    },
    counted: &[[1, 1]],
    close: 3.0,
    steps: [0.03, 0.35],
};

fn minus(a: Point, b: Point) -> Point {
    from_fn(|axis| a[axis] - b[axis])
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}

fn times(a: Complex, b: Complex) -> Complex {
    (a.0 * b.0 - a.1 * b.1, a.0 * b.1 + a.1 * b.0)
}

struct Cube<const N: usize> {
    model: Model<N>,
    side: f64,
    beta: f64,
    /// Each is whole, and may lie outside the box.
    molecules: Vec<[Point; N]>,
    /// One of each two opposite waves, with the energy between two structure factors of 1.
    waves: Vec<([i32; 3], f64)>,
    /// The structure factors of each molecule, and their sums.
    factors: Vec<Vec<Complex>>,
    sums: Vec<Complex>,
}

impl<const N: usize> Cube<N> {
    /// Parallel molecules on a lattice.
    fn new(model: Model<N>, number: usize, side: f64, beta: f64) -> Self {
        let range = || -MOST_PERIODS..=MOST_PERIODS;
        let periods = range().flat_map(|x| range().flat_map(move |y| range().map(move |z| [x, y, z])));
        let waves = periods.filter(|&periods| periods > [0; 3]).filter_map(|periods| {
            let square: i32 = periods.iter().map(|count| count * count).sum();
            let gaussian = (-f64::from(square) * (PI / SPLITTING).powi(2)).exp();
            let weight = 2.0 * model.coulomb * gaussian / (PI * side * f64::from(square));
            (square <= MOST_SQUARED_PERIODS).then_some((periods, weight))
        });
        let (waves, row): (Vec<_>, _) = (waves.collect(), (number as f64).cbrt().ceil() as usize);
        let site = |place: usize| from_fn(|axis| (place / row.pow(axis as u32) % row) as f64 * side / row as f64);
        let molecules = (0..number).map(|place| model.shape.map(|offset| minus(site(place), offset))).collect();
        let sums = vec![(0.0, 0.0); waves.len()];
        let mut cube = Self { model, side, beta, molecules, waves, factors: vec![sums.clone(); number], sums };
        for place in 0..number {
            cube.put(place, cube.molecules[place], cube.structure_factors(&cube.molecules[place]));
        }
        cube
    }

    fn put(&mut self, place: usize, molecule: [Point; N], factors: Vec<Complex>) {
        for ((sum, new), old) in self.sums.iter_mut().zip(&factors).zip(&self.factors[place]) {
            *sum = (sum.0 + new.0 - old.0, sum.1 + new.1 - old.1);
        }
        (self.molecules[place], self.factors[place]) = (molecule, factors);
    }

    fn distance(&self, a: Point, b: Point) -> f64 {
        norm(minus(a, b).map(|along| along - self.side * (along / self.side).round_ties_even()))
    }

    fn structure_factors(&self, molecule: &[Point; N]) -> Vec<Complex> {
        const MIDDLE: usize = MOST_PERIODS as usize;
        let mut factors = vec![(0.0, 0.0); self.waves.len()];
        for (atom, charge) in molecule.iter().zip(self.model.charges) {
            let phases = atom.map(|along| {
                let ((sine, cosine), mut phases) =
                    ((2.0 * PI * along / self.side).sin_cos(), [(1.0, 0.0); 2 * MIDDLE + 1]);
                for count in 1..=MIDDLE {
                    let next = times(phases[MIDDLE + count - 1], (cosine, sine));
                    (phases[MIDDLE + count], phases[MIDDLE - count]) = (next, (next.0, -next.1));
                }
                phases
            });
            for (factor, (periods, _)) in factors.iter_mut().zip(&self.waves) {
                let [x, y, z] = from_fn(|axis| phases[axis][(periods[axis] + MOST_PERIODS) as usize]);
                let phase = times(times(x, y), z);
                *factor = (factor.0 + charge * phase.0, factor.1 + charge * phase.1);
            }
        }
        factors
    }

    fn others(&self, place: usize) -> impl Iterator<Item = &[Point; N]> {
        self.molecules[..place].iter().chain(&self.molecules[place + 1..])
    }

    /// The energy of the cores and the screened charges, between a molecule in a place and all others.
    fn near_energy(&self, place: usize, molecule: &[Point; N]) -> f64 {
        let Model { charges, coulomb, cores, core, .. } = self.model;
        let mut energy = 0.0;
        for other in self.others(place) {
            energy += cores.iter().map(|&[a, b]| core(self.distance(molecule[a], other[b]))).sum::<f64>();
            for (a, b) in (0..N * N).map(|pair| (pair / N, pair % N)) {
                let distance = self.distance(molecule[a], other[b]);
                if distance < 0.5 * self.side {
                    energy +=
                        coulomb * charges[a] * charges[b] * libm::erfc(SPLITTING * distance / self.side) / distance;
                }
            }
        }
        energy
    }

    /// The rest of its energy with all others.
    fn wave_energy(&self, place: usize, factors: &[Complex]) -> f64 {
        let of_others = self.sums.iter().zip(&self.factors[place]).map(|(sum, own)| (sum.0 - own.0, sum.1 - own.1));
        let terms = self.waves.iter().zip(factors).zip(of_others);
        terms.map(|(((_, weight), own), others)| weight * (own.0 * others.0 + own.1 * others.1)).sum()
    }

    /// The energy of a molecule with its own images. As in the paper it does not feel that, but it is reported.
    fn image_energy(&self, place: usize) -> f64 {
        let (Model { charges, coulomb, .. }, molecule) = (&self.model, &self.molecules[place]);
        let waves = self.waves.iter().zip(&self.factors[place]);
        let smooth: f64 = waves.map(|((_, weight), own)| weight * (own.0 * own.0 + own.1 * own.1)).sum();
        let within = (0..N * N).map(|pair| (pair / N, pair % N)).map(|(a, b)| {
            let (alpha, distance) = (SPLITTING / self.side, norm(minus(molecule[a], molecule[b])));
            let potential = if a == b { 2.0 * alpha / PI.sqrt() } else { libm::erf(alpha * distance) / distance };
            coulomb * charges[a] * charges[b] * potential
        });
        0.5 * (smooth - within.sum::<f64>())
    }

    /// Shakes the atoms, moves the molecule, or turns it about atom 1. Each move is as likely as its reverse.
    fn proposal(&self, molecule: [Point; N], random: &mut Xoshiro256PlusPlus) -> [Point; N] {
        let (kind, axis, [shake, shift]) = (random.random_range(0..16), random.random_range(0..3), self.model.steps);
        let mut step = |size: f64| -> Point { from_fn(|_| random.random_range(-size..size)) };
        if kind < 3 {
            molecule.map(|atom| minus(atom, step(shake)))
        } else if kind < 10 {
            let step = step(if kind < 5 { 0.5 * self.side } else { shift });
            molecule.map(|atom| minus(atom, step))
        } else {
            let ((sine, cosine), next) = (step(if kind == 10 { PI } else { 0.9 })[0].sin_cos(), (axis + 1) % 3);
            molecule.map(|mut atom| {
                let arm = minus(atom, molecule[1]);
                atom[axis] = molecule[1][axis] + cosine * arm[axis] - sine * arm[next];
                atom[next] = molecule[1][next] + sine * arm[axis] + cosine * arm[next];
                atom
            })
        }
    }

    /// One attempt for each molecule. The waves have their own test, so that most refusals need none of them.
    fn sweep(&mut self, random: &mut Xoshiro256PlusPlus) {
        for place in 0..self.molecules.len() {
            let (old, new) = (self.molecules[place], self.proposal(self.molecules[place], random));
            let mut accepts = |rise: f64| random.random::<f64>() < (-self.beta * rise).exp();
            let near = |molecule| (self.model.bonded)(molecule) + self.near_energy(place, molecule);
            if accepts(near(&new) - near(&old)) {
                let factors = self.structure_factors(&new);
                if accepts(self.wave_energy(place, &factors) - self.wave_energy(place, &self.factors[place])) {
                    self.put(place, new, factors);
                }
            }
        }
    }

    /// The energy between molecules, the energy within them, and the share of the counted pairs that are close.
    fn measure(&self) -> [f64; 3] {
        let (Model { bonded, counted, close, .. }, number) = (self.model, self.molecules.len());
        let (mut between, mut within, mut pairs) = (0.0, 0.0, 0);
        for (place, molecule) in self.molecules.iter().enumerate() {
            let with_others = self.near_energy(place, molecule) + self.wave_energy(place, &self.factors[place]);
            between += 0.5 * with_others + self.image_energy(place);
            within += bonded(molecule);
            for other in self.others(place) {
                pairs += counted.iter().filter(|&&[a, b]| self.distance(molecule[a], other[b]) < close).count();
            }
        }
        [between, within, pairs as f64 / (number * (number - 1) * counted.len()) as f64]
    }

    /// Prints each measure's mean and standard error. A sample follows every ten sweeps.
    fn report(mut self, name: &str, samples_per_block: usize) {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut blocks = vec![[0.0; 3]; BLOCKS + BLOCKS / 10];
        for block in &mut blocks {
            for _ in 0..samples_per_block {
                (0..10).for_each(|_| self.sweep(&mut random));
                block.iter_mut().zip(self.measure()).for_each(|(sum, value)| *sum += value / samples_per_block as f64);
            }
        }
        let averages = [0, 1, 2].map(|measure| {
            let values = || blocks[BLOCKS / 10..].iter().map(|block| block[measure]);
            let mean = values().sum::<f64>() / BLOCKS as f64;
            let variance = values().map(|value| (value - mean).powi(2)).sum::<f64>() / (BLOCKS - 1) as f64;
            format!("({mean:.5}, {:.5})", (variance / BLOCKS as f64).sqrt())
        });
        println!("{name}: [{}]", averages.join(", "));
    }
}

fn main() {
    Cube::new(DIPOLE, 2, 1.0, 1.0).report("two dipoles", 15_000);
    Cube::new(WATER, 2, 10.0, 1.679).report("two waters", 2500);
    Cube::new(WATER, 27, 9.5, 1.2).report("bulk water", 1200);
}
