//! The layout of a cell occupancy, and the check that each cell-based interaction reaches every partner once.

use std::sync::Arc;

use super::factors::Factors;
use super::occupancy::Occupancy;
use super::tags::Tag;
use crate::cells::{CellLayout, Premise, Tracked};
use crate::config::camel_case;
use crate::error::{Diagnostic, Faults, Result};
use crate::factory::components::{PROVEN_ESTIMATOR, estimator, mesh};
use crate::factory::schema::{FactorShape, OnCells, Part, Request, Source, TagRole, builder};
use crate::potential::PairPotential;
use crate::state::Particles;
use crate::system::{System, Terms};

/// The tags that share the work on one potential with one set of charges.
struct Parts<'a> {
    tags: Vec<&'a Tag<'a>>,
    potential: &'a dyn PairPotential,
    charges: &'a [f64],
}

impl Occupancy<'_> {
    /// The layout of the occupancy at a place among the internal states. `particles` show the molecules' usual shape.
    pub fn layout(
        &self,
        place: usize,
        all: &[Tag],
        system: &System,
        particles: &dyn Fn() -> Particles,
    ) -> Result<Arc<CellLayout>> {
        let tags: Vec<&Tag> = all.iter().filter(|tag| tag.cells() == Some(place)).collect();
        if tags.is_empty() {
            let fault = self.node.blame(format!("no interaction uses the cells of `{}`", self.node.alias));
            return Err(fault.help("remove them from `internal_states`, with their boundary tag").into());
        }
        let mut faults = Faults::default();
        faults.keep(self.check_boundary(place, all));
        let interactions = group(&tags);
        // Between roots of one leaf, every lifting makes the same choice.
        for parts in interactions.iter().filter(|_| system.leaves_per_root() > 1) {
            faults.keep(parts.check_liftings());
        }
        let layout = faults.keep(self.build(&tags, &interactions, system, particles));
        for (layout, parts) in layout.iter().flat_map(|layout| interactions.iter().map(move |parts| (layout, parts))) {
            for part in [Part::Nearby, Part::Surplus, Part::Far] {
                faults.keep(self.check_part(part, parts, &interactions, layout, system));
            }
        }
        faults.finish().map(|()| Arc::new(layout.expect("there was no fault")))
    }

    fn check_boundary(&self, place: usize, tags: &[Tag]) -> std::result::Result<(), Diagnostic> {
        let alias = &self.node.alias;
        match tags.iter().filter(|tag| tag.role == TagRole::Boundary { cells: place }).collect::<Vec<_>>()[..] {
            [] => Err(self.node.blame(format!("nothing follows the active unit from cell to cell of `{alias}`")).help(
                format!(
                    "add a tag such as `cell_boundary (cell_boundary_tagger)`, with `internal_state_label = {alias}`"
                ),
            )),
            [_] => Ok(()),
            [first, second, ..] => {
                let message = format!("`{}` and `{}` are both the cell boundary of `{alias}`", first.name, second.name);
                Err(second.tagger.blame(message).help("remove one, or mend its `internal_state_label`"))
            }
        }
    }

    fn build(
        &self,
        tags: &[&Tag],
        interactions: &[Parts],
        system: &System,
        particles: &dyn Fn() -> Particles,
    ) -> Result<CellLayout> {
        let tracked = self.level(tags, system)?;
        let per_root = if tracked == Tracked::Roots { 1 } else { self.tracked.iter().filter(|&&is| is).count() };
        let is_proven =
            |parts: &&Parts| parts.of(Part::Far).any(|tag| estimator(tag.handler()).class == PROVEN_ESTIMATOR);
        let proven =
            interactions.iter().find(is_proven).filter(|_| tracked == Tracked::Roots && system.leaves_per_root() > 1);
        let premise = proven.map(|parts| Premise::around(system.space, particles(), parts.charges));
        let limit: i64 = self.node.get("maximum_number_occupants");
        let maximum_occupants = if limit > 0 { limit as usize } else { usize::MAX };
        let request = Request {
            space: system.space,
            beta: system.beta,
            units: system.number_of_roots() * per_root,
            maximum_occupants,
            premise: premise.as_ref(),
            has_mesh: tags.iter().any(|tag| mesh::is_wanted(tag.handler())),
            interactions: interactions.iter().map(Parts::on_cells).collect(),
        };
        let grid = self.node.child("cells");
        let (cells, neighbourhood) = builder!(grid, Cells)(grid, &request)?;
        let mut layout = CellLayout::new(cells, neighbourhood, tracked, maximum_occupants, premise);
        for tag in tags.iter().filter(|tag| mesh::is_wanted(tag.handler())) {
            layout.mesh =
                mesh::kernel(tag.handler(), tag.factors().map(|factors| &factors.terms), self.node, &layout, system)?;
        }
        Ok(layout)
    }

    fn level(&self, tags: &[&Tag], system: &System) -> Result<Tracked> {
        if system.leaves_per_root() == 1 {
            return Ok(Tracked::Roots);
        }
        let wants_roots =
            |tag: &Tag| tag.factors().is_some_and(|factors| factors.recipe.shape == FactorShape::TwoRoots);
        let tracks_roots = self.node.maybe::<usize>("cell_level").map_or(wants_roots(tags[0]), |level| level == 1);
        if let Some(tag) = tags.iter().find(|tag| wants_roots(tag) != tracks_roots) {
            let (has, wants) = if tracks_roots { ("roots", "leaves") } else { ("leaves", "roots") };
            let message =
                format!("`{}` tracks {has}, but the factors of `{}` are pairs of {wants}", self.node.alias, tag.name);
            let help =
                "`cell_level = 1` suits the composite-object handlers, and `cell_level = 2` the leaf-unit handlers";
            return self.node.refuse("cell_level", message, help);
        }
        if tracks_roots && self.node.is_given("charge") {
            return self.node.refuse("charge", "a charge selects leaves, but these cells track roots", "remove it");
        }
        Ok(if tracks_roots { Tracked::Roots } else { Tracked::Leaves(self.tracked.clone()) })
    }

    fn check_part(
        &self,
        part: Part,
        parts: &Parts,
        all: &[Parts],
        layout: &CellLayout,
        system: &System,
    ) -> std::result::Result<(), Diagnostic> {
        let (name, tagger) = match part {
            Part::Nearby => ("nearby", "an excluded_cells_tagger"),
            Part::Surplus => ("surplus", "a surplus_cells_tagger, or set `maximum_number_occupants = 0`"),
            Part::Far => ("far", "a cell_veto_tagger or a cell_bounding_potential_tagger"),
        };
        // The leaves of a root may lie any distance from its cell.
        let is_spread = layout.tracked == Tracked::Roots && system.leaves_per_root() > 1;
        let range = if is_spread { f64::INFINITY } else { parts.potential.range() };
        let is_needed = match part {
            Part::Nearby => true,
            Part::Surplus => layout.maximum_occupants < usize::MAX || layout.premise.is_some(),
            Part::Far => layout.covered_distance() < range,
        };
        let first = parts.tags[0];
        match parts.of(part).collect::<Vec<_>>()[..] {
            [one, other, ..] => {
                let message = format!(
                    "`{}` and `{}` are both the {name} part of one interaction, which doubles it",
                    one.name, other.name
                );
                Err(other.tagger.blame(message).help("remove one, or mend its tagger"))
            }
            [] if is_needed => {
                // A tag that has this part, in a group which lacks the part that this group starts with.
                let strays = all.iter().filter(|other| other.tags.iter().all(|tag| tag.source != first.source));
                Err(if let Some(stray) = strays.flat_map(|other| other.of(part)).next() {
                    let mut pair = [first, stray];
                    pair.sort_by_key(|tag| tag.name);
                    let message = format!(
                        "`{}` and `{}` are parts of one interaction, but differ in potential or charge",
                        pair[0].name, pair[1].name
                    );
                    let has_core = pair.iter().any(|tag| tag.factors().is_some_and(|factors| factors.core.is_some()));
                    let keys = if has_core {
                        "`potential`, `charge`, `core_potential` and `core_leaf`"
                    } else {
                        "`potential` and `charge`"
                    };
                    self.node.blame(message).help(format!("give their event handlers the same {keys}"))
                } else if part == Part::Far && range.is_finite() {
                    let (grid, covered) = (self.node.child("cells"), layout.covered_distance());
                    let message = format!(
                        "the nearby cells reach {covered:.6} at the least, but the potential of `{}` reaches {range}",
                        first.name
                    );
                    grid.blame(message).help(format!(
                        "in [{}], take fewer `cells_per_side` or more `neighbor_layers`",
                        camel_case(&grid.alias)
                    ))
                } else {
                    let message = format!(
                        "the interaction of `{}` lacks its {name} part, so those partners would be left out",
                        first.name
                    );
                    first.tagger.blame(message).help(format!("for the same potential and charge, add {tagger}"))
                })
            }
            _ => Ok(()),
        }
    }
}

fn group<'a>(tags: &[&'a Tag<'a>]) -> Vec<Parts<'a>> {
    let mut groups: Vec<(String, Parts)> = Vec::new();
    for &tag in tags {
        let Some(factors @ Factors { terms: Terms::Pairs { potential, charges, .. }, .. }) = tag.factors() else {
            continue;
        };
        match groups.iter_mut().find(|(physics, _)| *physics == factors.physics()) {
            Some((_, parts)) => parts.tags.push(tag),
            None => groups.push((factors.physics(), Parts { tags: vec![tag], potential: &**potential, charges })),
        }
    }
    groups.into_iter().map(|(_, parts)| parts).collect()
}

impl<'a> Parts<'a> {
    fn of(&self, part: Part) -> impl Iterator<Item = &'a Tag<'a>> {
        self.tags.iter().copied().filter(move |tag| tag.source == Source::Cells(part))
    }

    fn on_cells(&self) -> OnCells<'a> {
        OnCells { potential: self.potential, charges: self.charges, has_far_part: self.of(Part::Far).next().is_some() }
    }

    /// A pair's part depends on which root is active, so the flows out of its leaves balance only under one lifting.
    fn check_liftings(&self) -> Result<()> {
        let lifting = |tag: &Tag<'a>| &tag.handler().child("lifting").class;
        let mut tags = self.tags.iter().filter(|tag| tag.handler().declares("lifting"));
        let Some(first) = tags.next() else { return Ok(()) };
        let Some(other) = tags.find(|tag| lifting(tag) != lifting(first)) else { return Ok(()) };
        let [one, another] = [first, other].map(|tag| {
            let origin = if tag.handler().is_given("lifting") { "" } else { " by default" };
            format!("`{}` has {}{origin}", tag.name, lifting(tag))
        });
        let message = format!("{one} and {another}, but parts of one interaction with different liftings bias the run");
        let blamed = if first.handler().is_given("lifting") { other } else { first };
        blamed.handler().refuse("lifting", message, "give the event handlers of all its parts the same `lifting`")
    }
}
