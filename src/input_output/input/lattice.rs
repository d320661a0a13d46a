//! Any number of roots, as far apart as one of the usual lattices can put them.

use super::spread::spread;
use super::{InputHandler, NodeCreator};
use crate::error::Diagnostic;
use crate::geometry::{MAX_DIMENSION, PeriodicBox, Vector};
use crate::random::Random;
use crate::state::Particles;

pub struct LatticeInputHandler {
    creator: NodeCreator,
    number: usize,
    lattice: Lattice,
    /// For dipoles too long to turn freely, the range of their length. Each then lies along two neighbouring sites.
    paired: Option<[f64; 2]>,
}

impl LatticeInputHandler {
    pub fn new(creator: NodeCreator, number: usize, space: &PeriodicBox) -> Result<Self, Diagnostic> {
        creator.check(number, space)?;
        let all = bases(space.dimension()).into_iter().chain(sheared(number, space.dimension())).collect();
        let lattice = Lattice::widest(number, space, all).or_spread(number, space);
        Ok(match creator {
            NodeCreator::Dipole { minimum, maximum } if lattice.spacing < 2.0 * maximum => {
                let even = bases(space.dimension()).into_iter().filter(|basis| basis.len() % 2 == 0).collect();
                // The ends of the range are often those of a tether, which rounding must not break.
                let margin = (maximum - minimum) / 100.0;
                let paired = Some([minimum + margin, maximum - margin]);
                Self { creator, number, lattice: Lattice::widest(2 * number, space, even), paired }
            }
            _ => Self { creator, number, lattice, paired: None },
        })
    }
}

impl InputHandler for LatticeInputHandler {
    fn number_of_roots(&self) -> usize {
        self.number
    }

    fn leaves_per_root(&self) -> usize {
        self.creator.leaves_per_root()
    }

    fn particles(&self, space: &PeriodicBox, random: &mut Random) -> Particles {
        let places = self.lattice.sites() / if self.paired.is_some() { 2 } else { 1 };
        let mut positions = Vec::with_capacity(self.number * self.leaves_per_root());
        for root in 0..self.number {
            // This leaves the vacancies at even intervals.
            let place = root * places / self.number;
            if let Some([shortest, longest]) = self.paired {
                let [first, second] = [2 * place, 2 * place + 1].map(|site| self.lattice.site(site, space));
                let (centre, bond) = ((first + second) * 0.5, second - first);
                let sign = if random.below(2) == 0 { 0.5 } else { -0.5 };
                let half = bond * (sign * bond.norm().clamp(shortest, longest) / bond.norm());
                positions.extend([centre + half, centre - half]);
            } else {
                self.creator.create(self.lattice.site(place, space), space.dimension(), random, &mut positions);
            }
        }
        Particles::of_equal_roots(self.leaves_per_root(), positions)
    }
}

/// The sites of one cuboid cell, as fractions of its sides. Sites 2k and 2k + 1 are neighbours.
type Basis = Vec<Vector>;

/// Simple, body-centred, face-centred and hexagonal close-packed. The cell's sides are free, so the centred cell of
/// two dimensions includes the triangular lattice.
fn bases(dimension: usize) -> Vec<Basis> {
    let halves = |mask: u32| Vector::from_fn(|axis| f64::from(mask >> axis & 1) / 2.0);
    let mut bases = vec![vec![Vector::ZERO], vec![Vector::ZERO, halves((1 << dimension) - 1)]];
    if dimension > 2 {
        bases.push((0..1u32 << dimension).filter(|mask| mask.count_ones() % 2 == 0).map(halves).collect());
    }
    if dimension == 3 {
        let hexagonal = [[0.0, 0.0, 0.0], [0.5, 0.5, 0.0], [0.5, 1.0 / 6.0, 0.5], [0.0, 2.0 / 3.0, 0.5]];
        for axes in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            bases.push(hexagonal.iter().map(|site| Vector::from_slice(&axes.map(|axis| site[axis]))).collect());
        }
    }
    bases
}

/// Plane lattices whose one cell is the box, and whose n sites are the multiples of (1, step) / n. They suit the small
/// numbers, such as 5 and 13, for which whole rows leave too many vacancies.
fn sheared(number: usize, dimension: usize) -> impl Iterator<Item = Basis> {
    const MOST_ROOTS: usize = 200;
    const MOST_VACANCIES: usize = 2;
    let sizes = (number..=number + MOST_VACANCIES).filter(move |_| dimension == 2 && number <= MOST_ROOTS);
    sizes.flat_map(|sites| {
        let site = move |index: usize, step: usize| {
            Vector::from_slice(&[index, index * step % sites].map(|part| part as f64 / sites as f64))
        };
        (1..=sites / 2).map(move |step| (0..sites).map(|index| site(index, step)).collect())
    })
}

struct Lattice {
    basis: Basis,
    cells: [usize; MAX_DIMENSION],
    /// The least distance between two sites.
    spacing: f64,
}

impl Lattice {
    /// The lattice with the largest spacing among those with at least this many sites.
    fn widest(sites: usize, space: &PeriodicBox, bases: Vec<Basis>) -> Self {
        let mut best = Self { basis: Vec::new(), cells: [1; MAX_DIMENSION], spacing: -1.0 };
        for basis in &bases {
            // Nearly cubic cells come first: their spacing limits the search.
            let (needed, mut cells) = (sites.div_ceil(basis.len()), [1; MAX_DIMENSION]);
            while cells.iter().product::<usize>() < needed {
                let sides = sides(cells, space);
                cells[(0..space.dimension()).fold(0, |a, b| if sides[b] > sides[a] { b } else { a })] += 1;
            }
            best.consider(basis, cells, space);
            best.search(basis, [1; MAX_DIMENSION], 0, needed, space);
        }
        best
    }

    /// In a plane, a few sites may keep clearly further apart without a lattice.
    fn or_spread(self, sites: usize, space: &PeriodicBox) -> Self {
        const MOST_SITES: usize = 24;
        let found = (space.dimension() == 2 && (3..=MOST_SITES).contains(&sites)).then(|| spread(sites, space));
        let Some((points, spacing)) = found.filter(|&(_, spacing)| spacing > 1.01 * self.spacing) else { return self };
        let basis = points.iter().map(|point| point.times(*space.inverse_lengths())).collect();
        Self { basis, cells: [1; MAX_DIMENSION], spacing }
    }

    /// Tries all numbers of cells along this axis and the later ones whose product just reaches `needed`.
    fn search(
        &mut self,
        basis: &Basis,
        mut cells: [usize; MAX_DIMENSION],
        axis: usize,
        needed: usize,
        space: &PeriodicBox,
    ) {
        if axis + 1 == space.dimension() {
            cells[axis] = needed;
            return self.consider(basis, cells, space);
        }
        for count in 1..=needed.min((space.lengths()[axis] / self.spacing) as usize + 1) {
            cells[axis] = count;
            self.search(basis, cells, axis + 1, needed.div_ceil(count), space);
        }
    }

    fn consider(&mut self, basis: &Basis, cells: [usize; MAX_DIMENSION], space: &PeriodicBox) {
        let sides = sides(cells, space);
        let repeats = (0..space.dimension()).filter(|&axis| cells[axis] > 1).map(|axis| sides[axis]);
        // In these lattices every site has the same distances to the others.
        let within = basis[1..].iter().map(|site| site.map(|part| part.min(1.0 - part)).times(sides).norm());
        let spacing = repeats.chain(within).fold(f64::INFINITY, f64::min);
        let fuller = cells.iter().product::<usize>() * basis.len() < self.sites();
        if spacing > self.spacing * (1.0 + 1e-12) || (spacing >= self.spacing * (1.0 - 1e-12) && fuller) {
            *self = Self { basis: basis.clone(), cells, spacing };
        }
    }

    fn sites(&self) -> usize {
        self.cells.iter().product::<usize>() * self.basis.len()
    }

    fn site(&self, index: usize, space: &PeriodicBox) -> Vector {
        let (mut cell, site) = (index / self.basis.len(), self.basis[index % self.basis.len()]);
        // The small offset keeps sites off the faces of the box and of the usual cell systems.
        let place = Vector::from_fn(|axis| {
            let along = cell % self.cells[axis];
            cell /= self.cells[axis];
            along as f64 + site[axis] + 0.1237
        });
        place.times(sides(self.cells, space))
    }
}

fn sides(cells: [usize; MAX_DIMENSION], space: &PeriodicBox) -> Vector {
    Vector::from_fn(|axis| space.lengths().get(axis).map_or(0.0, |length| length / cells[axis] as f64))
}

#[cfg(test)]
mod tests {
    use super::super::spread::least_distance;
    use super::*;

    fn positions(creator: NodeCreator, number: usize, space: &PeriodicBox) -> Vec<Vector> {
        LatticeInputHandler::new(creator, number, space).unwrap().particles(space, &mut Random::new(1)).positions
    }

    fn square_for_disks(disks: usize, packing_fraction: f64) -> PeriodicBox {
        PeriodicBox::new(&[(disks as f64 * std::f64::consts::FRAC_PI_4 / packing_fraction).sqrt(); 2])
    }

    #[test]
    fn dense_disks_do_not_overlap() {
        let special = [(870, 0.72), (224, 0.70), (3, 0.62), (5, 0.78), (6, 0.74), (7, 0.72), (13, 0.78)];
        for (disks, packing_fraction) in (4..80).map(|disks| (disks, 0.70)).chain(special) {
            let space = square_for_disks(disks, packing_fraction);
            assert!(least_distance(&positions(NodeCreator::Atom, disks, &space), &space) > 1.0, "{disks}");
        }
    }

    #[test]
    fn hard_dipoles_keep_their_tether_and_do_not_overlap() {
        for packing_fraction in [0.05, 0.3, 0.5, 0.7] {
            let space = square_for_disks(162, packing_fraction);
            let leaves = positions(NodeCreator::Dipole { minimum: 1.0, maximum: 1.1 }, 81, &space);
            assert!(least_distance(&leaves, &space) > 1.0, "{packing_fraction}");
            assert!(leaves.chunks(2).all(|pair| (pair[0] - pair[1]).norm() < 1.1));
        }
    }

    #[test]
    fn magic_numbers_give_the_close_packings() {
        let triangular = PeriodicBox::new(&[29.0, 15.0 * 3f64.sqrt()]);
        let cube = PeriodicBox::new(&[4.0 * 2f64.sqrt(); 3]);
        for (number, space) in [(870, triangular), (256, cube)] {
            assert!((least_distance(&positions(NodeCreator::Atom, number, &space), &space) - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn any_number_in_any_box_keeps_the_lattice_spacing() {
        for lengths in [&[3.0][..], &[1.0, 7.0], &[5.0, 4.0, 0.01], &[1.0, 1.7, 1.6], &[1.0; 4]] {
            let space = PeriodicBox::new(lengths);
            for number in 1..70 {
                let spacing = Lattice::widest(number, &space, bases(space.dimension())).spacing;
                let leaves = positions(NodeCreator::Atom, number, &space);
                assert_eq!(leaves.len(), number);
                assert!(spacing > 0.0 && least_distance(&leaves, &space) >= spacing * (1.0 - 1e-12));
            }
        }
    }
}
