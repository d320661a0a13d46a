//! The radial distribution function, accumulated over a run.

use super::{OutputHandler, header};
use crate::error::{Diagnostic, Result};
use crate::geometry::{MAX_DIMENSION, PeriodicBox, Vector};
use crate::input_output::{Files, OutputKind, OutputName, Written};
use crate::state::{Charge, TreeStateHandler};
use crate::system::System;

const MOST_BINS: usize = 1_000_000;

/// Counts the pairs of chosen leaves on different roots by their distance.
#[derive(Clone)]
pub struct RadialDistributionOutputHandler {
    name: OutputName,
    sampling_interval: Option<f64>,
    space: PeriodicBox,
    range: f64,
    number_of_roots: usize,
    /// The places of the chosen leaves within a root.
    chosen: Vec<usize>,
    samples: u64,
    counts: Vec<u64>,
    /// Cells at least half as wide as the range; one alone along an axis too short for more than five.
    cells_per_side: [usize; MAX_DIMENSION],
    /// Scratch space: each cell's positions, with their roots.
    cells: Vec<Vec<(Vector, usize)>>,
    /// Scratch space: the cells within range of one leaf.
    nearby: Vec<(usize, f64)>,
}

impl RadialDistributionOutputHandler {
    /// The range defaults to half the box. With a charge, only the leaves on which it is not zero count.
    pub fn new(
        filename: &str,
        system: &System,
        bins: usize,
        range: Option<f64>,
        charge: Option<&Charge>,
    ) -> std::result::Result<Self, Diagnostic> {
        let (space, half) = (system.space, system.space.shortest() / 2.0);
        let range = range.unwrap_or(half);
        let is_chosen = |leaf: &usize| charge.is_none_or(|charge| charge.values[*leaf] != 0.0);
        let chosen: Vec<usize> = (0..system.leaves_per_root()).filter(is_chosen).collect();
        if !(0.0 < range && range <= half) {
            return Err(Diagnostic::new(format!(
                "the range must be positive and at most half the box, {half}, but it is {range}"
            )));
        } else if !(1..=MOST_BINS).contains(&bins) {
            return Err(Diagnostic::new(format!(
                "the number of bins must lie between 1 and {MOST_BINS}, but it is {bins}"
            )));
        } else if chosen.is_empty() || system.number_of_roots() < 2 {
            return Err(Diagnostic::new(
                "a radial distribution needs two roots or more, and a leaf that its charge selects",
            ));
        }
        // More cells than leaves would cost memory and gain nothing.
        let most = ((system.number_of_roots() * chosen.len()) as f64).powf(1.0 / space.dimension() as f64);
        let cells_per_side = std::array::from_fn(|axis| {
            space
                .lengths()
                .get(axis)
                .map(|length| (2.0 * length / range).min(most) as usize)
                .filter(|&count| count > 5)
                .unwrap_or(1)
        });
        Ok(Self {
            name: OutputName::new(filename, OutputKind::Table)?,
            sampling_interval: None,
            space,
            range,
            number_of_roots: system.number_of_roots(),
            chosen,
            samples: 0,
            counts: vec![0; bins],
            cells_per_side,
            nearby: Vec::new(),
            cells: vec![Vec::new(); cells_per_side.iter().product()],
        })
    }

    /// Counts the pairs of one leaf with those already in the cells, and then adds it to them.
    fn add(&mut self, position: Vector, root: usize) {
        let wrapped = self.space.wrap(position);
        // The leaf's own cell comes first. Each has its squared distance from the leaf.
        self.nearby.clear();
        self.nearby.push((0, 0.0));
        let mut stride = 1;
        for (axis, length) in self.space.lengths().iter().enumerate().filter(|(axis, _)| self.cells_per_side[*axis] > 1)
        {
            let (side, known) = (self.cells_per_side[axis], self.nearby.len());
            let (width, place) = (length / side as f64, wrapped[axis] / length * side as f64);
            let own = (place as usize).min(side - 1);
            let within = place - own as f64;
            for (step, gap) in [(side - 2, 1.0 + within), (side - 1, within), (1, 1.0 - within), (2, 2.0 - within)] {
                let (shift, gap) = ((own + step) % side * stride, (gap * width).powi(2));
                for place in 0..known {
                    let (cell, squared) = self.nearby[place];
                    if squared + gap < self.range * self.range * (1.0 + 1e-9) {
                        self.nearby.push((cell + shift, squared + gap));
                    }
                }
            }
            self.nearby[..known].iter_mut().for_each(|(cell, _)| *cell += own * stride);
            stride *= side;
        }
        let bins_per_length = self.counts.len() as f64 / self.range;
        for &(other, other_root) in self.nearby.iter().flat_map(|&(cell, _)| &self.cells[cell]) {
            let bin = (self.space.nearest_image(other - position).norm() * bins_per_length) as usize;
            if other_root != root
                && let Some(count) = self.counts.get_mut(bin)
            {
                *count += 1;
            }
        }
        self.cells[self.nearby[0].0].push((position, root));
    }
}

impl OutputHandler for RadialDistributionOutputHandler {
    fn names(&self) -> Vec<OutputName> {
        vec![self.name.clone()]
    }

    fn write(&mut self, _: &mut Files, state: &TreeStateHandler, _: f64) -> Result<Written> {
        self.cells.iter_mut().for_each(Vec::clear);
        for (root, leaves) in state.positions().chunks(state.leaves_per_root()).enumerate() {
            (0..self.chosen.len()).for_each(|place| self.add(leaves[self.chosen[place]], root));
        }
        self.samples += 1;
        Ok(Written::Done)
    }

    fn flush(&mut self, files: &mut Files) -> Result<()> {
        let mut text = header(&files.label, &["r", "g", "neighbours", "pairs"], self.sampling_interval);
        text += &format!("# Accumulated samples: {}\n", self.samples);
        let leaves = (self.number_of_roots * self.chosen.len()) as f64;
        let partner_density = (leaves - self.chosen.len() as f64) / self.space.volume();
        let width = self.range / self.counts.len() as f64;
        let ball = |bins: usize| self.space.ball(bins as f64 * width);
        let mut neighbours = 0.0;
        for (bin, &pairs) in self.counts.iter().enumerate().filter(|_| self.samples > 0) {
            let in_shell = 2.0 * pairs as f64 / (leaves * self.samples as f64);
            neighbours += in_shell;
            let (r, g) = ((bin as f64 + 0.5) * width, in_shell / (partner_density * (ball(bin + 1) - ball(bin))));
            text += &format!("{r:?}\t{g:?}\t{neighbours:?}\t{pairs}\n");
        }
        files.write_table(0, &text)
    }

    fn memory(&self) -> Vec<f64> {
        std::iter::once(&self.samples).chain(&self.counts).map(|&count| count as f64).collect()
    }

    fn recall(&mut self, memory: &[f64]) {
        self.samples = memory[0] as u64;
        self.counts = memory[1..].iter().map(|&count| count as u64).collect();
    }

    fn set_sampling_interval(&mut self, interval: f64) {
        self.sampling_interval = Some(interval);
    }
}
