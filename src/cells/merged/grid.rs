//! Some of the atoms, sorted into cells whose occupants fill one of the widest vectors.
//!
//! Within a cell they stand in the order of their numbers. So a grid is a function of the positions, and sums over it
//! round alike in a resumed run.

use fearless_simd::prelude::*;

use super::partners::Partners;
use crate::geometry::{PeriodicBox, Vector};
use crate::simd::{LANES, Lanes, Reals, load, splat, width};

/// The mean number of occupants. With more, too many cells need a second block.
const OCCUPANTS: f64 = 11.5;
/// The first coordinate of an empty or hidden slot. Its square is still finite.
const NOWHERE: f32 = 1e18;
const NONE: u32 = u32::MAX;

/// The coordinates from the cell's centre, and the labels.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Block([Lanes<f32>; 4]);

const EMPTY: Block = Block([Lanes([NOWHERE; LANES]), Lanes([0.0; LANES]), Lanes([0.0; LANES]), Lanes([0.0; LANES])]);

#[derive(Clone, Debug)]
pub struct Grid {
    counts: [usize; 3],
    sides: Vector,
    inverse_sides: Vector,
    /// The first block of each cell, and then those that cells overflow into.
    blocks: Vec<Block>,
    leaves: Vec<[u32; LANES]>,
    /// For each block, the one that follows it.
    next: Vec<u32>,
    spare: Vec<u32>,
    /// No cell has more blocks.
    deepest: usize,
    /// For each leaf, its cell and its slot among all blocks.
    places: Vec<[u32; 2]>,
}

/// The cells near a point: the offsets of their centres from it, and their numbers. A cell stands once for each of its
/// images.
#[derive(Clone, Debug, Default)]
pub struct Nearby(Partners);

impl Grid {
    /// `label` gives those of the leaves that belong here. Searches go about as far as `radius`.
    pub fn new(space: &PeriodicBox, positions: &[Vector], radius: f64, label: impl Fn(usize) -> Option<f32>) -> Self {
        let (dimension, members) = (space.dimension(), (0..positions.len()).filter_map(&label).count());
        let side_of = |cells: f64| (space.volume() / cells).powf(1.0 / dimension as f64);
        // In a gas, smaller cells keep the coordinates precise and the search short.
        let side = side_of(members as f64 / OCCUPANTS).min(radius.max(side_of(members as f64 + 64.0)));
        let mut counts =
            [0, 1, 2].map(|axis| space.lengths().get(axis).map_or(1, |length| (length / side) as usize).max(1));
        for axis in 0..dimension {
            let cell_volume = space.volume() / counts.iter().product::<usize>() as f64;
            // The last axis is left alone if its cells are only a little too large.
            let ratio = (1.0 + 1.0 / counts[axis] as f64).powf(if axis + 1 == dimension { 0.4 } else { 0.0 });
            counts[axis] += usize::from(cell_volume > ratio * side.powi(dimension as i32));
        }
        let sides = Vector::from_fn(|axis| space.padded_lengths()[axis] / counts.get(axis).map_or(1.0, |&n| n as f64));
        let cells = counts.iter().product();
        let mut grid = Self {
            counts,
            sides,
            inverse_sides: sides.map(f64::recip),
            blocks: vec![EMPTY; cells],
            leaves: vec![[NONE; LANES]; cells],
            next: vec![NONE; cells],
            spare: Vec::new(),
            deepest: 1,
            places: vec![[NONE; 2]; positions.len()],
        };
        if dimension == 2 {
            (grid.sides[2], grid.inverse_sides[2]) = (0.0, 0.0);
        }
        for (leaf, &position) in positions.iter().enumerate() {
            if let Some(label) = label(leaf) {
                let (cell, [x, y, z]) = grid.locate(position);
                grid.insert(leaf as u32, cell, [x, y, z, label]);
            }
        }
        grid
    }

    /// Takes a leaf out of sight, if it belongs here.
    #[inline(always)]
    pub fn hide(&mut self, leaf: usize) {
        let slot = self.places[leaf][1];
        if slot != NONE {
            self.blocks[slot as usize / LANES].0[0].0[slot as usize % LANES] = NOWHERE;
        }
    }

    /// Shows a leaf at a position, if it belongs here.
    #[inline(always)]
    pub fn show(&mut self, leaf: usize, position: Vector) {
        let [old_cell, slot] = self.places[leaf];
        if slot == NONE {
            return;
        }
        let (cell, [x, y, z]) = self.locate(position);
        let (Block([xs, ys, zs, labels]), lane) = (&mut self.blocks[slot as usize / LANES], slot as usize % LANES);
        if cell == old_cell {
            (xs.0[lane], ys.0[lane], zs.0[lane]) = (x, y, z);
        } else {
            let label = labels.0[lane];
            self.remove(old_cell, slot);
            self.insert(leaf as u32, cell, [x, y, z, label]);
        }
    }

    /// Whether it shows the same as another grid.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let shown = |grid: &Self, [cell, slot]: [u32; 2]| {
            let values = (slot != NONE).then(|| grid.read(slot).1).filter(|values| values[0] != NOWHERE);
            values.map(|values| (cell, values.map(f32::to_bits)))
        };
        let filled = |grid: &Self| grid.blocks.iter().flat_map(|block| block.0[0].0).filter(|&x| x != NOWHERE).count();
        filled(self) == filled(other)
            && self.places.iter().zip(&other.places).all(|(&own, &theirs)| shown(self, own) == shown(other, theirs))
    }

    #[inline(always)]
    fn locate(&self, position: Vector) -> (u32, [f32; 3]) {
        let (mut cell, mut offset, scaled) = (0, [0.0; 3], position.times(self.inverse_sides));
        for axis in (0..3).rev() {
            let (index, count) = (scaled[axis].floor(), self.counts[axis] as f64);
            offset[axis] = ((scaled[axis] - index - 0.5) * self.sides[axis]) as f32;
            cell = cell * self.counts[axis] as u32 + (index - ((index + 0.5) / count).floor() * count) as u32;
        }
        (cell, offset)
    }

    fn read(&self, slot: u32) -> (u32, [f32; 4]) {
        let (block, lane) = (slot as usize / LANES, slot as usize % LANES);
        (self.leaves[block][lane], self.blocks[block].0.each_ref().map(|row| row.0[lane]))
    }

    fn write(&mut self, cell: u32, slot: u32, (leaf, values): (u32, [f32; 4])) {
        let (block, lane) = (slot as usize / LANES, slot as usize % LANES);
        self.leaves[block][lane] = leaf;
        (0..4).for_each(|row| self.blocks[block].0[row].0[lane] = values[row]);
        if leaf != NONE {
            self.places[leaf as usize] = [cell, slot];
        }
    }

    /// The slot after another in its cell, unless that needs a new block.
    fn after(&self, slot: u32) -> Option<u32> {
        if !(slot as usize + 1).is_multiple_of(LANES) {
            return Some(slot + 1);
        }
        Some(self.next[slot as usize / LANES]).filter(|&block| block != NONE).map(|block| block * LANES as u32)
    }

    fn insert(&mut self, leaf: u32, cell: u32, values: [f32; 4]) {
        let (mut carried, mut block) = ((leaf, values), cell as usize);
        for depth in 1.. {
            self.deepest = self.deepest.max(depth);
            let first = self.leaves[block].iter().filter(|&&other| other < carried.0).count();
            for slot in (block * LANES + first..(block + 1) * LANES).map(|slot| slot as u32) {
                let found = self.read(slot);
                self.write(cell, slot, carried);
                if found.0 == NONE {
                    return;
                }
                carried = found;
            }
            if self.next[block] == NONE {
                self.next[block] = self.spare.pop().unwrap_or_else(|| {
                    self.blocks.push(EMPTY);
                    self.leaves.push([NONE; LANES]);
                    self.next.push(NONE);
                    self.blocks.len() as u32 - 1
                });
            }
            block = self.next[block] as usize;
        }
    }

    fn remove(&mut self, cell: u32, mut slot: u32) {
        while let Some(later) = self.after(slot).filter(|&later| self.read(later).0 != NONE) {
            self.write(cell, slot, self.read(later));
            slot = later;
        }
        self.write(cell, slot, (NONE, [NOWHERE, 0.0, 0.0, 0.0]));
        let emptied = slot / LANES as u32;
        if (slot as usize).is_multiple_of(LANES) && emptied != cell {
            let mut before = cell as usize;
            while self.next[before] != emptied {
                before = self.next[before] as usize;
            }
            self.next[before] = NONE;
            self.spare.push(emptied);
        }
    }

    /// Lists the cells that reach into a ball, from patches that are 4 cells wide.
    #[inline(always)]
    pub fn find_cells<S: Simd>(&self, simd: S, centre: Vector, radius: f64, nearby: &mut Nearby) {
        const ACROSS: [f32; LANES] = [0., 1., 2., 3., 0., 1., 2., 3., 0., 1., 2., 3., 0., 1., 2., 3.];
        const DOWN: [f32; LANES] = [0., 0., 0., 0., 1., 1., 1., 1., 2., 2., 2., 2., 3., 3., 3., 3.];
        let (scaled, reach) = (centre.times(self.inverse_sides), self.inverse_sides * radius);
        // Along each axis: the first cell, that cell's centre from the point in sides, and how many there are.
        let (mut first, mut start, mut spans) = ([0.0; 3], [0.0; 3], [0; 3]);
        for axis in 0..3 {
            let (low, count) = ((scaled[axis] - reach[axis]).floor(), self.counts[axis] as f64);
            first[axis] = (low - ((low + 0.5) / count).floor() * count) as f32;
            start[axis] = low + 0.5 - scaled[axis];
            spans[axis] = ((scaled[axis] + reach[axis]).floor() - low) as i32 as usize + 1;
        }
        let counts = self.counts.map(|count| count as f32);
        let limit = (radius * radius * 1.0001) as f32;
        let mut sink = nearby.0.sink(0, spans[0].next_multiple_of(4) * spans[1].next_multiple_of(4) * spans[2]);
        let rows = width::<S>() / 4;
        for y in (0..spans[1].div_ceil(rows)).map(|patch| rows * patch) {
            for x in (0..spans[0].div_ceil(4)).map(|patch| 4 * patch) {
                let zero = splat(simd, 0.0);
                let (mut offsets, mut gaps, mut plane) = ([zero; 2], zero, zero);
                for (axis, from, steps) in [(1, y, DOWN), (0, x, ACROSS)] {
                    let (steps, side) = (load(simd, &steps, 0), self.sides[axis]);
                    offsets[axis] = steps.mul_add(side as f32, ((start[axis] + from as f64) * side) as f32);
                    let gap = (offsets[axis].abs() - 0.5 * side as f32).max(0.0);
                    gaps = gap.mul_add(gap, gaps);
                    let index = steps + (first[axis] + from as f32);
                    let wraps = ((index + 0.5) * counts[axis].recip()).floor();
                    plane = plane.mul_add(counts[axis], wraps.mul_add(-counts[axis], index));
                }
                let mut layer = first[2];
                for z in 0..spans[2] {
                    let offset = ((start[2] + z as f64) * self.sides[2]) as f32;
                    let gap = (offset.abs() - 0.5 * self.sides[2] as f32).max(0.0);
                    let cells = (plane + layer * counts[0] * counts[1]).to_int::<S::i32s>().bitcast();
                    sink.push_lanes::<S>(
                        gaps.simd_lt(limit - gap * gap),
                        &[offsets[0], offsets[1], zero + offset, cells],
                    );
                    layer = if layer + 1.0 == counts[2] { 0.0 } else { layer + 1.0 };
                }
            }
        }
        sink.close(0.0);
    }

    /// Visits the occupants of some cells, a vector at a time: their coordinates from the point, and their labels.
    #[inline(always)]
    pub fn visit<S: Simd>(&self, simd: S, nearby: &Nearby, mut visit: impl FnMut(&[Reals<S>; 4])) {
        let ([xs, ys, zs, cells], blocks) = (nearby.0.columns(), &self.blocks[..]);
        let next = &self.next[..blocks.len()];
        for (((&x, &y), &z), cell) in xs.iter().zip(ys).zip(zs).zip(cells) {
            let mut block = cell.to_bits();
            loop {
                let Block([xs, ys, zs, labels]) = &blocks[block as usize];
                for first in (0..LANES / width::<S>()).map(|part| part * width::<S>()) {
                    let [own_x, own_y] = [load(simd, &xs.0, first), load(simd, &ys.0, first)];
                    visit(&[own_x + x, own_y + y, load(simd, &zs.0, first) + z, load(simd, &labels.0, first)]);
                }
                block = next[block as usize];
                if block == NONE {
                    break;
                }
            }
        }
    }

    /// Lists all images of all occupants within a ball, by their coordinates from its centre.
    #[inline(never)]
    pub fn gather<S: Simd>(&self, simd: S, centre: Vector, radius: f64, nearby: &mut Nearby, found: &mut Partners) {
        simd.vectorize(
            #[inline(always)]
            || {
                self.find_cells(simd, centre, radius, nearby);
                let mut sink = found.sink(0, nearby.0.len() * self.deepest * LANES);
                let limit = (radius * radius) as f32;
                self.visit(
                    simd,
                    nearby,
                    #[inline(always)]
                    |values| {
                        let [x, y, z, _] = *values;
                        sink.push_lanes::<S>(x.mul_add(x, y.mul_add(y, z * z)).simd_lt(limit), values);
                    },
                );
                sink.close(NOWHERE);
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::random::Random;
    use crate::simd::best_level;

    /// The atoms crowd into a corner, so that cells overflow, and the largest ball holds several images.
    #[test]
    fn a_moved_grid_is_a_new_one_and_finds_every_image() {
        for lengths in [&[5.0, 7.0, 9.0][..], &[11.0, 6.0]] {
            let (space, mut random) = (PeriodicBox::new(lengths), Random::new(1));
            let mut positions: Vec<_> = (0..300).map(|_| space.random_position(&mut random) * 0.4).collect();
            let build = |positions: &[Vector]| Grid::new(&space, positions, 2.0, |leaf| (leaf % 7 > 0).then_some(1.0));
            let mut grid = build(&positions);
            for step in 0..3000 {
                let leaf = random.below(positions.len());
                grid.hide(leaf);
                positions[leaf] += Vector::gaussian(lengths.len(), &mut random);
                grid.show(leaf, positions[leaf]);
                if step % 100 == 0 {
                    assert!(grid.agrees_with(&build(&positions)));
                    let (centre, radius) = (positions[leaf], 8.0 * random.uniform());
                    let (mut nearby, mut found) = Default::default();
                    dispatch!(best_level(), simd => grid.gather(simd, centre, radius, &mut nearby, &mut found));
                    let mut count = 0;
                    for (_, &position) in positions.iter().enumerate().filter(|(leaf, _)| leaf % 7 > 0) {
                        space.for_each_image(position - centre, radius, |_| count += 1);
                    }
                    assert_eq!(found.len(), count);
                }
            }
        }
    }
}
