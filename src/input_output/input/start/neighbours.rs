//! All pairs of atoms that are near each other, in a time proportional to their number.

use std::ops::{ControlFlow, Range};

use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::{Mixture, Species};

/// Which molecule each atom belongs to.
pub struct Membership<'a> {
    species: &'a [Species],
    /// For each atom: its molecule's first atom, and its species.
    homes: Vec<[u32; 2]>,
}

impl<'a> Membership<'a> {
    pub fn new(mixture: &'a Mixture) -> Self {
        let mut homes = Vec::with_capacity(mixture.number_of_atoms());
        for (place, species) in mixture.species.iter().enumerate() {
            for _ in 0..species.number {
                homes.extend(std::iter::repeat_n([homes.len() as u32, place as u32], species.atoms.len()));
            }
        }
        Self { species: &mixture.species, homes }
    }

    /// The place of an atom's species, and the atoms of its molecule.
    pub fn molecule(&self, atom: usize) -> (usize, Range<usize>) {
        let [first, species] = self.homes[atom].map(|number| number as usize);
        (species, first..first + self.species[species].atoms.len())
    }

    /// Whether two atoms can move against each other, and have their usual pair potential and hard core.
    #[inline]
    pub fn interact(&self, one: usize, other: usize) -> bool {
        self.homes[one][0] != self.homes[other][0] || {
            let (species, atoms) = self.molecule(one);
            let species = &self.species[species];
            species.shape.is_none() && species.exception(one - atoms.start, other - atoms.start).is_none()
        }
    }
}

/// The side of the square or cube that each of so many points has to itself.
pub fn spacing(space: &PeriodicBox, number: usize) -> f64 {
    (space.volume() / number.max(1) as f64).powf(1.0 / space.dimension() as f64)
}

/// For each kind of atom, how far it must look for partners. Of two kinds only the wider one looks, so that a few
/// large atoms do not slow down many small ones.
pub fn reaches(kinds: usize, distance: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let own: Vec<f64> = (0..kinds).map(|kind| distance(kind, kind)).collect();
    let narrower = |kind: usize| {
        let own = &own;
        (0..kinds).filter(move |&other| own[other] <= own[kind])
    };
    (0..kinds).map(|kind| narrower(kind).map(|other| distance(kind, other)).fold(0.0, f64::max)).collect()
}

/// Visits once each pair that is closer than the larger of its two reaches, with the squared distance.
pub fn for_each_pair<B>(
    positions: &[Vector],
    space: &PeriodicBox,
    reach: impl Fn(usize) -> f64,
    mut visit: impl FnMut(usize, usize, f64) -> ControlFlow<B>,
) -> ControlFlow<B> {
    let looking = || (0..positions.len()).map(&reach).filter(|&reach| reach > 0.0);
    if looking().next().is_none() {
        return ControlFlow::Continue(());
    }
    let grid = Grid::new(space, looking().sum::<f64>() / looking().count() as f64, positions.len());
    let (starts, order) = grid.sort(positions);
    // The unused fourth component holds the reach.
    let entry = |&atom: &u32| positions[atom as usize] + Vector::along(3, reach(atom as usize));
    let sorted: Vec<Vector> = order.iter().map(entry).collect();
    for (place, &here) in sorted.iter().enumerate().filter(|(_, here)| here[3] > 0.0) {
        let [along, across, up] = [0, 1, 2].map(|axis| grid.covered(axis, here[axis], here[3]));
        for z in up.into_iter().flatten() {
            for y in across.clone().into_iter().flatten() {
                let row = (z * grid.cells[1] + y) * grid.cells[0];
                for cells in &along {
                    let run = starts[row + cells.start] as usize..starts[row + cells.end] as usize;
                    for (other, &there) in run.clone().zip(&sorted[run]) {
                        let apart = space.nearest_image(there - here).times(Vector([1.0, 1.0, 1.0, 0.0]));
                        let is_mine = (there[3] < here[3]) | ((there[3] == here[3]) & (other > place));
                        if is_mine & (apart.norm_squared() < here[3] * here[3]) {
                            visit(order[place] as usize, order[other] as usize, apart.norm_squared())?;
                        }
                    }
                }
            }
        }
    }
    ControlFlow::Continue(())
}

/// Cells about as wide as a reach. In a mostly empty box the grid repeats several times along a side, so that it
/// stays small and a dense cluster is still spread over many cells.
struct Grid {
    cells: [usize; 3],
    inverse_widths: [f64; 3],
}

impl Grid {
    fn new(space: &PeriodicBox, width: f64, atoms: usize) -> Self {
        let sides = [0, 1, 2].map(|axis| space.lengths().get(axis).copied().unwrap_or(0.0));
        let fitting = sides.map(|side| ((side / width) as usize).clamp(1, 1 << 30));
        let mut cells = fitting;
        while cells.iter().map(|&count| count as f64).product::<f64>() > 4.0 * atoms as f64 {
            let longest = (0..3).fold(0, |best, axis| if cells[axis] > cells[best] { axis } else { best });
            cells[longest] /= 2;
        }
        let inverse_width =
            |axis: usize| (fitting[axis] / cells[axis] * cells[axis]) as f64 * space.inverse_lengths()[axis];
        Self { cells, inverse_widths: [0, 1, 2].map(inverse_width) }
    }

    #[inline]
    fn layer(&self, axis: usize, coordinate: f64) -> i64 {
        let scaled = coordinate * self.inverse_widths[axis];
        (scaled as i64).saturating_sub(i64::from(scaled < 0.0))
    }

    #[inline]
    fn fold(&self, axis: usize, layer: i64) -> usize {
        let count = self.cells[axis] as i64;
        (if (0..count).contains(&layer) { layer } else { layer.rem_euclid(count) }) as usize
    }

    /// The layers of cells within a reach of a coordinate: those up to the grid's end, and those beyond it.
    #[inline]
    fn covered(&self, axis: usize, coordinate: f64, reach: f64) -> [Range<usize>; 2] {
        let (low, high) = (self.layer(axis, coordinate - reach), self.layer(axis, coordinate + reach));
        let (first, count) = (self.fold(axis, low), self.cells[axis]);
        let end = first + (high.saturating_sub(low) as usize + 1).min(count);
        [first..end.min(count), 0..end.saturating_sub(count)]
    }

    /// Where each cell's atoms start, and the atoms cell after cell.
    fn sort(&self, positions: &[Vector]) -> (Vec<u32>, Vec<u32>) {
        let cell = |position: &Vector| {
            let [x, y, z] = [0, 1, 2].map(|axis| self.fold(axis, self.layer(axis, position[axis])));
            ((z * self.cells[1] + y) * self.cells[0] + x) as u32
        };
        let homes: Vec<u32> = positions.iter().map(cell).collect();
        let mut starts = vec![0; self.cells.iter().product::<usize>() + 1];
        homes.iter().for_each(|&home| starts[home as usize] += 1);
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        let mut order = vec![0; positions.len()];
        for (atom, &home) in homes.iter().enumerate().rev() {
            starts[home as usize] -= 1;
            order[starts[home as usize] as usize] = atom as u32;
        }
        (starts, order)
    }
}
