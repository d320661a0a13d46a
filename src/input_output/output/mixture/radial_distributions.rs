//! The radial distribution function of each pair of types, accumulated over a run.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::Arc;

use super::heading::{Kind, heading, word};
use super::pair_counts::{BINS, Group, count, weight};
use crate::error::{Diagnostic, Result};
use crate::geometry::PeriodicBox;
use crate::input_output::{Files, OutputHandler, OutputKind, OutputName, Written};
use crate::mixture::{AtomType, Mixture};
use crate::state::TreeStateHandler;

/// So many groups make 300 files.
const MOST_GROUPS: usize = 24;

/// A number for each bin.
type Row = [f64; BINS];

/// Sums over samples that all pairs of groups share. A bin takes only samples whose box is twice as wide as it reaches.
#[derive(Clone)]
struct Exposure {
    samples: Row,
    inverse_volumes: Row,
}

/// The function of two groups.
#[derive(Clone)]
struct Table {
    name: OutputName,
    groups: [usize; 2],
    /// The ordered pairs of their atoms on different molecules, and how many of them each count stands for.
    pairs: f64,
    weight: f64,
    /// In the whole run, and in the open block.
    counts: [Row; 2],
    /// For g and for the neighbours: the sums of the closed blocks' values, and of their squares.
    moments: [[Row; 2]; 2],
}

#[derive(Clone)]
pub struct RadialDistributionsOutputHandler {
    mixture: Arc<Mixture>,
    /// The box of the start, which fixes the bins.
    space: PeriodicBox,
    warm_up: f64,
    samples_per_block: usize,
    sampling_interval: Option<f64>,
    groups: Vec<Group>,
    tables: Vec<Table>,
    /// In the whole run, and in the open block.
    exposures: [Exposure; 2],
    /// The closed blocks that saw each bin.
    blocks: Row,
    samples: usize,
    /// How many samples the files hold.
    written: Option<usize>,
}

/// The atoms by their types, in ASCII order. Too many types are pooled by their elements, or else all together.
fn groups(mixture: &Mixture) -> Vec<Group> {
    let namings: [fn(&AtomType) -> &str; 2] = [|kind| &kind.name, |kind| &kind.element];
    let is_usable =
        |names: &Vec<&str>| !names.contains(&"") && names.iter().collect::<BTreeSet<_>>().len() <= MOST_GROUPS;
    let mut candidates = namings.into_iter().map(|naming| mixture.types.iter().map(naming).collect());
    let names = candidates.find(is_usable).unwrap_or_else(|| vec!["all"; mixture.types.len()]);
    let sorted: Vec<&str> = names.iter().copied().collect::<BTreeSet<_>>().into_iter().collect();
    let places: Vec<usize> = names.iter().map(|name| sorted.partition_point(|other| other < name)).collect();
    let mut groups: Vec<Group> = sorted.iter().map(|name| Group::new(word(name))).collect();
    for (root, molecule) in mixture.molecules().enumerate() {
        for (leaf, atom) in molecule.atoms.zip(&molecule.species.atoms) {
            groups[places[atom.kind]].leaves.push(leaf);
            groups[places[atom.kind]].roots.push(root);
        }
    }
    groups
}

impl RadialDistributionsOutputHandler {
    /// Each file's name gains `_A_B` for its types. Samples up to the time `warm_up` do not count. The errors come from
    /// the scatter of blocks of so many samples.
    pub fn new(
        filename: &str,
        mixture: &Arc<Mixture>,
        space: PeriodicBox,
        warm_up: f64,
        samples_per_block: usize,
    ) -> std::result::Result<Self, Diagnostic> {
        let (name, groups, mut tables) = (OutputName::new(filename, OutputKind::Table)?, groups(mixture), Vec::new());
        for (first, one) in groups.iter().enumerate() {
            for (second, other) in groups.iter().enumerate().skip(first) {
                let (name, pairs) = (name.with_suffix(&format!("_{}_{}", one.name, other.name)), one.pairs_with(other));
                let (counts, moments) = ([[0.0; BINS]; 2], [[[0.0; BINS]; 2]; 2]);
                if pairs > 0 {
                    let (groups, pairs, weight) = ([first, second], pairs as f64, weight([one, other]));
                    tables.push(Table { name, groups, pairs, weight, counts, moments });
                }
            }
        }
        if tables.is_empty() {
            let fault = Diagnostic::new("a radial distribution counts pairs of molecules, and there is only one");
            return Err(fault.help("leave `rdf` out"));
        }
        Ok(Self {
            mixture: Arc::clone(mixture),
            space,
            warm_up,
            samples_per_block: samples_per_block.max(1),
            sampling_interval: None,
            groups,
            tables,
            exposures: [(); 2].map(|()| Exposure { samples: [0.0; BINS], inverse_volumes: [0.0; BINS] }),
            blocks: [0.0; BINS],
            samples: 0,
            written: None,
        })
    }

    fn width(&self) -> f64 {
        0.5 * self.space.shortest() / BINS as f64
    }

    /// g and the neighbours in each bin that has been seen, over the whole run (0) or the open block (1).
    fn curves(&self, table: &Table, span: usize) -> Vec<[f64; 2]> {
        let (Exposure { samples, inverse_volumes }, mut neighbours) = (&self.exposures[span], 0.0);
        let ball = |bins: usize| self.space.ball(bins as f64 * self.width());
        let point = |bin: usize| {
            let pairs = table.counts[span][bin] * table.weight;
            neighbours += pairs / (samples[bin] * self.groups[table.groups[0]].leaves.len() as f64);
            [pairs / (table.pairs * inverse_volumes[bin] * (ball(bin + 1) - ball(bin))), neighbours]
        };
        (0..BINS).take_while(|&bin| samples[bin] > 0.0).map(point).collect()
    }

    fn close_block(&mut self) {
        for place in 0..self.tables.len() {
            for (bin, values) in self.curves(&self.tables[place], 1).into_iter().enumerate() {
                for ([sums, squares], value) in self.tables[place].moments.iter_mut().zip(values) {
                    sums[bin] += value;
                    squares[bin] += value * value;
                }
            }
            self.tables[place].counts[1].fill(0.0);
        }
        let Exposure { samples, inverse_volumes } = &mut self.exposures[1];
        self.blocks.iter_mut().zip(&*samples).for_each(|(blocks, &seen)| *blocks += f64::from(seen > 0.0));
        samples.fill(0.0);
        inverse_volumes.fill(0.0);
    }

    fn lines(&self, table: &Table) -> String {
        let mut text = String::new();
        for (bin, [g, neighbours]) in self.curves(table, 0).into_iter().enumerate() {
            let (r, pairs, blocks) = ((bin as f64 + 0.5) * self.width(), table.counts[0][bin], self.blocks[bin]);
            let [g_error, neighbours_error] = table.moments.each_ref().map(|[sums, squares]| {
                let scatter = (squares[bin] / blocks - (sums[bin] / blocks).powi(2)).max(0.0);
                if blocks > 1.0 { (scatter / (blocks - 1.0)).sqrt() } else { f64::NAN }
            });
            writeln!(text, "{r:?}\t{g:?}\t{neighbours:?}\t{pairs}\t{g_error:.2e}\t{neighbours_error:.2e}")
                .expect("a string takes any text");
        }
        text
    }
}

impl OutputHandler for RadialDistributionsOutputHandler {
    fn names(&self) -> Vec<OutputName> {
        self.tables.iter().map(|table| table.name.clone()).collect()
    }

    fn write(&mut self, _: &mut Files, state: &TreeStateHandler, time: f64) -> Result<Written> {
        if time <= self.warm_up {
            return Ok(Written::Done);
        }
        let (space, range) = (state.space(), 0.5 * self.space.shortest());
        let seen = ((space.shortest() / self.space.shortest() * BINS as f64) as usize).min(BINS);
        for Exposure { samples, inverse_volumes } in &mut self.exposures {
            samples[..seen].iter_mut().for_each(|sum| *sum += 1.0);
            inverse_volumes[..seen].iter_mut().for_each(|sum| *sum += space.volume().recip());
        }
        self.groups.iter_mut().for_each(|group| group.gather(state.positions()));
        for table in &mut self.tables {
            let found = count(table.groups.map(|group| &self.groups[group]), space, range, self.samples);
            for counts in &mut table.counts {
                counts.iter_mut().zip(&found[..seen]).for_each(|(sum, &more)| *sum += more as f64);
            }
        }
        self.samples += 1;
        if self.samples.is_multiple_of(self.samples_per_block) {
            self.close_block();
        }
        Ok(Written::Done)
    }

    fn flush(&mut self, files: &mut Files) -> Result<()> {
        if self.written == Some(self.samples) {
            return Ok(());
        }
        let names = ["r", "g", "neighbours", "pairs", "g_error", "neighbours_error"];
        let columns = names.map(|name| (name.to_owned(), if name == "r" { Kind::Length } else { Kind::Number }));
        let head = heading(&files.label, &columns, self.sampling_interval, &self.mixture, &self.space);
        for (place, table) in self.tables.iter().enumerate() {
            let [centre, partner] = table.groups.map(|group| &self.groups[group].name);
            let [centres, partners] = table.groups.map(|group| self.groups[group].leaves.len());
            let types = format!("# Atoms of each type: {centres} {partners}\n# Types: {centre} {partner}\n");
            let facts = format!("{types}# Accumulated samples: {}\n", self.samples);
            files.write_table(place, &format!("{head}{facts}{}", self.lines(table)))?;
        }
        self.written = Some(self.samples);
        Ok(())
    }

    fn memory(&self) -> Vec<f64> {
        let shared = self.exposures.iter().flat_map(|exposure| [&exposure.samples, &exposure.inverse_volumes]);
        let own = self.tables.iter().flat_map(|table| table.counts.iter().chain(table.moments.as_flattened()));
        let rows = shared.chain([&self.blocks]).chain(own);
        std::iter::once(self.samples as f64).chain(rows.flatten().copied()).collect()
    }

    fn recall(&mut self, memory: &[f64]) {
        let shared = self.exposures.iter_mut().flat_map(|one| [&mut one.samples, &mut one.inverse_volumes]);
        let own = self.tables.iter_mut().flat_map(|one| one.counts.iter_mut().chain(one.moments.as_flattened_mut()));
        let rows = shared.chain([&mut self.blocks]).chain(own);
        rows.zip(memory[1..].chunks(BINS)).for_each(|(row, saved)| row.copy_from_slice(saved));
        self.samples = memory[0] as usize;
    }

    fn set_sampling_interval(&mut self, interval: f64) {
        self.sampling_interval = Some(interval);
    }
}
