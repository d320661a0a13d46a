//! What all handlers of one merged chain share.

use std::sync::Arc;

use fearless_simd::Level;

use super::forces::{CurveTable, SoftRow, TermIndex, Within};
use super::roster::roster;
use crate::cells::{Cast, Smoothing};
use crate::geometry::PeriodicBox;
use crate::mixture::{Mixture, Species};
use crate::potential::Split;
use crate::simd::best_level;
use crate::state::{Freedom, Roster};

/// Times the root of the number of charges within the reach, so many are an atom's inner partners on average. More make
/// each look ahead dearer, and the sums of the outer ones rarer.
const INNER_CHARGES: f64 = 3.3;
/// So many partners by a formula or a table are inner ones on average.
const INNER_CURVES: f64 = 12.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChainSettings {
    /// A factor on the tuned length of the chains.
    pub chain_length: f64,
    /// The probability that a mover draws a new velocity as its chain starts.
    pub refreshment: f64,
    /// The sweeps during which the chain is tuned.
    pub warm_up: f64,
}

impl Default for ChainSettings {
    fn default() -> Self {
        Self { chain_length: 1.0, refreshment: 0.003, warm_up: 0.0 }
    }
}

#[derive(Debug)]
pub struct MergedChain {
    pub mixture: Arc<Mixture>,
    pub settings: ChainSettings,
    pub cast: Arc<Cast>,
    pub(super) level: Level,
    pub(super) split: Option<Arc<Split>>,
    /// For each kind of mover, the place of its species, and what acts on it from within its molecule.
    pub(super) kinds: Vec<(usize, Within)>,
    /// For each type with a soft potential.
    pub(super) rows: Vec<SoftRow>,
    /// The distance at which two unit charges have the energy kT.
    pub(super) bjerrum_length: f64,
    /// The distance within which charges are inner partners, as a share of the box's shortest side.
    pub(super) inner_share: f64,
    pub(super) largest_charge: f64,
}

impl MergedChain {
    pub fn new(mixture: Arc<Mixture>, space: PeriodicBox, settings: ChainSettings) -> Arc<Self> {
        let (roster, owners) = roster(&mixture);
        let (types, table) = (0..mixture.types.len(), CurveTable::new(&mixture));
        let has_any = |kind: usize, test: fn(&crate::mixture::Pair) -> bool| {
            types.clone().any(|other| test(mixture.pair(kind, other)))
        };
        let soft_types: Vec<usize> = types.clone().filter(|&kind| has_any(kind, |pair| pair.soft.is_some())).collect();
        let is_hard: Vec<bool> = types.clone().map(|kind| has_any(kind, |pair| pair.diameter > 0.0)).collect();
        let atoms = |wanted: bool| mixture.atoms().take(if wanted { usize::MAX } else { 0 });
        let soft: Vec<Option<u16>> = atoms(!soft_types.is_empty())
            .map(|atom| soft_types.binary_search(&atom.kind).ok().map(|place| place as u16))
            .collect();
        let charges: Vec<f64> = mixture.atoms().map(|atom| atom.charge).filter(|&charge| charge != 0.0).collect();
        let radius_of = |wanted: f64, among: usize| {
            (wanted * space.volume() / (among.max(1) as f64 * space.ball(1.0))).powf(1.0 / space.dimension() as f64)
        };
        let core = radius_of(INNER_CURVES, soft.iter().flatten().count());
        let rows: Vec<SoftRow> =
            soft_types.iter().map(|&own| SoftRow::new(&mixture, own, &soft_types, &table, core)).collect();
        let indices: Vec<TermIndex> = mixture.species.iter().map(TermIndex::new).collect();
        let within =
            |(kind, &owner)| (owner, Within::new(&mixture, &mixture.species[owner], &indices[owner], kind, &table));
        let kinds = roster.kinds.iter().zip(&owners).map(within).collect();
        let bjerrum_length = mixture.beta() * mixture.coulomb_constant;
        let split =
            (!charges.is_empty()).then(|| Arc::new(Split::new(&space, &charges, bjerrum_length, mixture.accuracy)));
        let reach = split.as_ref().map_or(0.0, |split| split.reach(&space));
        let near_charges = charges.len() as f64 * space.ball(reach) / space.volume();
        let cast = Cast {
            roster: Arc::new(roster),
            charges: atoms(!charges.is_empty()).map(|atom| atom.charge as f32).collect(),
            smoothing: split.clone().map(|split| split as Arc<dyn Smoothing>),
            hard: atoms(mixture.has_hard_cores()).map(|atom| is_hard[atom.kind]).collect(),
            ranges: [
                rows.iter().map(|row| row.reach).fold(0.0, f64::max),
                mixture.pairs.iter().map(|pair| pair.diameter).fold(0.0, f64::max),
            ],
            soft,
        };
        Arc::new(Self {
            inner_share: radius_of(INNER_CHARGES * near_charges.sqrt(), charges.len()) / space.shortest(),
            largest_charge: charges.iter().fold(0.0, |largest, charge| charge.abs().max(largest)),
            cast: Arc::new(cast),
            level: best_level(),
            mixture,
            split,
            settings,
            kinds,
            rows,
            bjerrum_length,
        })
    }

    pub fn roster(&self) -> &Arc<Roster> {
        &self.cast.roster
    }

    /// Whether anything but walls acts.
    pub fn has_soft_forces(&self) -> bool {
        self.split.is_some() || !self.rows.is_empty() || self.kinds.iter().any(|(_, within)| !within.terms.is_empty())
    }

    /// The ways in which the molecules of a species move.
    pub fn freedoms_of(&self, species: usize) -> impl Iterator<Item = &Freedom> {
        let kinds = self.roster().kinds.iter().zip(&self.kinds);
        kinds.filter(move |(_, (owner, _))| *owner == species).map(|(kind, _)| &kind.freedom)
    }

    pub(super) fn species_of(&self, kind: usize) -> &Species {
        &self.mixture.species[self.kinds[kind].0]
    }

    /// Whether a kind is an atom that passes the chain on at walls. All of those have one step.
    pub(super) fn lifts(&self, kind: usize) -> bool {
        self.roster().kinds[kind].freedom == Freedom::Point && self.kinds[kind].1.stiffness == 0.0
    }
}
