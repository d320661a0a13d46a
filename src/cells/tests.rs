use std::sync::Arc;

use super::*;
use crate::geometry::{Cells, PeriodicBox, Vector};
use crate::random::Random;
use crate::state::{Active, OutState, Particles, TreeStateHandler};

/// Moves random leaves about, and compares the occupancy with a new one and with a plain search.
fn wander(layout: CellLayout, [roots, leaves_per_root]: [usize; 2], ahead_only: bool) {
    let (layout, mut random) = (Arc::new(layout), Random::new(roots as u64));
    let (cells, space) = (&layout.cells, *layout.cells.space());
    let mut pair = |_| {
        let first = space.random_position(&mut random);
        [first, first + Vector::direction(space.dimension(), &mut random) * 0.1].into_iter().take(leaves_per_root)
    };
    let positions = (0..roots).flat_map(&mut pair).collect();
    let mut state = TreeStateHandler::new(space, Particles::of_equal_roots(leaves_per_root, positions));
    let mut occupancy = CellOccupancy::new(&layout, &state, &[], ahead_only);
    for _ in 0..300 {
        state.advance(0.3 * random.uniform());
        let (stopped, axis) = (state.moving(), random.below(space.dimension()));
        let sign = [1.0, 1.0, -1.0][random.below(3)];
        let active = if leaves_per_root > 1 && random.below(4) == 0 {
            Active::Root(random.below(roots))
        } else {
            Active::Leaf(random.below(leaves_per_root * roots))
        };
        state.commit(&OutState::new(active, Vector::along(axis, sign)));
        occupancy.moved(&state, &[], stopped);

        occupancy.audit(&state, &[]).unwrap();
        let rebuilt = CellOccupancy::new(&layout, &state, &[], ahead_only);
        let (table, fresh) = (occupancy.table(), rebuilt.table());
        assert_eq!((table.surplus(), table.depth()), (fresh.surplus(), fresh.depth()));
        assert_eq!(table.mesh().map(|(_, mesh)| mesh), fresh.mesh().map(|(_, mesh)| mesh));
        if occupancy.memory().is_none() {
            continue;
        }
        assert_eq!(occupancy.near(), rebuilt.near());
        let (mut near, mut found) = (Vec::new(), table.surplus().to_vec());
        for offset in cells.offsets() {
            let cell = cells.translate(table.active_cell, offset);
            let occupants: Vec<u32> = (0..table.depth())
                .filter_map(|slot| table.slots().get(table.slot(layout.numbering.of(cell), slot)))
                .collect();
            assert!(
                occupants.len() <= layout.maximum_occupants
                    && occupants.iter().all(|&unit| table.filing(unit).cell == cell)
            );
            let behind = ahead_only && sign > 0.0 && offset[axis] < 0;
            near.extend(occupants.iter().filter(|_| layout.is_near(offset) && !behind));
            found.extend(occupants);
        }
        found.sort_unstable();
        assert_eq!(found, table.units());
        let others = |units: &[u32]| -> Vec<u32> {
            let mut others = Vec::from_iter(units.iter().copied());
            others.retain(|&unit| unit as usize / leaves_per_root != state.active_root());
            others.sort_unstable();
            others
        };
        assert_eq!(others(occupancy.near()), others(&near));
        if layout.numbering.has_tiles() {
            let mut tiles = near_tiles::NearTiles::new(&layout);
            tiles.look_around(table.slots(), table.active_cell);
            assert_eq!(others(tiles.units()), others(&near));
        }
    }
}

#[test]
fn the_occupancy_equals_a_rebuilt_one() {
    let premise = Premise { charges: vec![1.0, -1.0], extent: 0.2, dipole_moment: 0.3, second_moment: 1.0 };
    let kinds = [
        (Tracked::Roots, None),
        (Tracked::Roots, Some(premise)),
        (Tracked::Leaves(vec![false, true]), None),
        (Tracked::Leaves(vec![true; 2]), None),
    ];
    for (tracked, premise) in kinds {
        for (counts, neighbourhood) in [
            (&[3, 5, 7][..], Neighbourhood::Layers(1)),
            (&[2, 1, 4], Neighbourhood::Layers(2)),
            (&[9, 8], Neighbourhood::Radius(0.3)),
        ] {
            for (maximum, roots) in [(1, 3), (1, 40), (3, 40), (usize::MAX, 40)] {
                let cells = Cells::new(PeriodicBox::new(&[1.0, 1.3, 0.9][..counts.len()]), counts);
                wander(
                    CellLayout::new(cells, neighbourhood, tracked.clone(), maximum, premise.clone()),
                    [roots, 2],
                    false,
                );
            }
        }
    }
}

/// The last tiles are partly outside the grids, and the fuller tiles take more than one cache line.
#[test]
fn tiles_give_the_near_occupants() {
    for (counts, neighbourhood, roots) in [
        ([9, 8, 14], Neighbourhood::Layers(4), 60),
        ([11, 13, 10], Neighbourhood::Radius(0.3), 900),
        ([8, 8, 9], Neighbourhood::Layers(1), 200),
    ] {
        let cells = Cells::new(PeriodicBox::new(&[1.0, 1.3, 0.9]), &counts);
        let layout = CellLayout::new(cells, neighbourhood, Tracked::Roots, 1, None);
        assert!(layout.numbering.has_tiles());
        wander(layout, [roots, 1], false);
    }
}

#[test]
fn a_search_ahead_leaves_out_only_the_cells_behind() {
    for leaves_per_root in [1, 2] {
        let cells = Cells::new(PeriodicBox::new(&[1.0, 1.0]), &[6, 7]);
        wander(
            CellLayout::new(cells, Neighbourhood::Layers(1), Tracked::Roots, usize::MAX, None),
            [150, leaves_per_root],
            true,
        );
    }
}

#[test]
fn the_mesh_equals_a_rebuilt_one() {
    let cells = Cells::new(PeriodicBox::new(&[2.0, 1.0, 0.9]), &[18, 7, 6]);
    let mut layout = CellLayout::new(cells, Neighbourhood::Layers(1), Tracked::Roots, usize::MAX, None);
    layout.mesh = Some(MeshKernel::new(&layout.cells, &layout.near, 200, |at| at.norm().recip()));
    wander(layout, [200, 1], false);
}

#[test]
fn the_audit_finds_stale_records_of_molecules_and_stale_blocks() {
    let (space, mut random) = (PeriodicBox::new(&[1.0; 3]), Random::new(1));
    let mut positions: Vec<Vector> = (0..40).map(|_| space.random_position(&mut random)).collect();
    let molecules = Molecules::new(&space, &positions, MoleculeShape::new(&[1.0, -1.0], 0).unwrap(), true);
    let (mut records, units) = (molecules.records().to_vec(), Vec::from_iter((0..40).step_by(2)));
    positions[37][1] += 1e-5;
    assert!(molecules.audit(&space, &positions, 18).is_ok());
    assert!(molecules.audit(&space, &positions, 0).unwrap_err().0.contains("molecule 18"));
    records[37][2] ^= 1;
    assert!(molecules.all().unwrap().audit(&records, &units).unwrap_err().0.contains("leaf 36"));
}
