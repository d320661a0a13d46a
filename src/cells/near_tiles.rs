//! The occupants of the cells around one, picked from the tiles that hold those cells.
//!
//! On a fine grid, lists for all cells outgrow the caches. The tiles are there anyway, and the vetoes keep them close.

use std::array::from_fn;

use fearless_simd::dispatch;

use super::layout::CellLayout;
use super::slots::{Picker, Slots};
use crate::geometry::{Cell, Numbering};
use crate::simd::{LANES, best_level};

#[derive(Clone, Debug)]
pub struct NearTiles {
    /// For each axis and coordinate, the tiles within reach: what each adds to a tile's number, and to a mask's place.
    reached: [Vec<Vec<[u32; 2]>>; 3],
    /// For each offset of a tile's first cell, which of its cells are near.
    masks: Vec<u64>,
    units: [u32; Picker::MOST + LANES],
    count: usize,
    /// The cell that they are around, while the slots stay as they were.
    centre: Option<Cell>,
}

impl NearTiles {
    /// The layout's numbering must have tiles, and fewer cells than [`Picker::MOST`] may be near.
    pub fn new(layout: &CellLayout) -> Self {
        let (side, counts) = (Numbering::TILE_SIDE, layout.cells.counts());
        let steps = |axis: usize| layout.near.iter().map(move |offset| offset[axis]);
        let ends: [[i32; 2]; 3] = from_fn(|axis| [steps(axis).fold(0, i32::min), steps(axis).fold(0, i32::max)]);
        let across = |axes: usize| ends[..axes].iter().map(|[least, most]| most - least + side).product::<i32>();
        let place = |axis: usize, first: i32| ((first - ends[axis][0] + side - 1) * across(axis)) as usize;
        let mut masks = vec![0; across(3) as usize];
        for offset in &layout.near {
            for bit in 0..64 {
                let first = |axis: usize| offset[axis] - bit / layout.numbering.strides[axis] % side;
                masks[(0..3).map(|axis| place(axis, first(axis))).sum::<usize>()] |= 1 << bit;
            }
        }
        let reached_from = |axis: usize, own: i32| {
            let tile = |step: i32| {
                let other = (own + step).rem_euclid(counts[axis]);
                [layout.numbering.along(axis, other) / 64, place(axis, step - other % side)].map(|part| part as u32)
            };
            let mut tiles = Vec::from_iter((ends[axis][0]..=ends[axis][1]).map(tile));
            tiles.dedup();
            tiles
        };
        let reached = from_fn(|axis| (0..counts[axis]).map(|own| reached_from(axis, own)).collect());
        Self { reached, masks, units: [0; _], count: 0, centre: None }
    }

    #[inline(always)]
    pub fn units(&self) -> &[u32] {
        &self.units[..self.count]
    }

    /// Learns that the slots have changed.
    pub fn forget(&mut self) {
        self.centre = None;
    }

    /// Finds the occupants around a cell, in an order that depends on the slots alone.
    #[inline(never)]
    pub fn look_around(&mut self, slots: &Slots, cell: Cell) {
        if self.centre.replace(cell) == Some(cell) {
            return;
        }
        let [xs, ys, zs] = from_fn(|axis| &self.reached[axis][cell[axis] as usize][..]);
        self.count = dispatch!(best_level(), simd => {
            let (masks, mut picker) = (&self.masks[..], slots.picker(&mut self.units));
            for z in zs {
                for y in ys {
                    let row = [z[0] + y[0], z[1] + y[1]];
                    for x in xs {
                        picker.add(simd, (row[0] + x[0]) as usize, masks[(row[1] + x[1]) as usize]);
                    }
                }
            }
            picker.count
        });
    }
}
