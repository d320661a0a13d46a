//! The files of `config_files/`, built into the binary.

macro_rules! built_in {
    ($($path:literal,)*) => {
        &[$(($path, include_str!(concat!("../../config_files/", $path)))),*]
    };
}

/// Each file's path under `config_files/`, and its text. A new file needs one line here, and a test says so.
pub const ALL: &[(&str, &str)] = built_in![
    "coulomb_atoms/cell_bounded.toml",
    "coulomb_atoms/cell_veto.toml",
    "coulomb_atoms/power_bounded.toml",
    "dipoles/atom_factors.toml",
    "dipoles/cell_bounded.toml",
    "dipoles/cell_veto.toml",
    "dipoles/dipole_factors_inside_first.toml",
    "dipoles/dipole_factors_outside_first.toml",
    "dipoles/dipole_factors_ratio.toml",
    "dipoles/dipole_motion.toml",
    "hard_disk_dipoles/hard_disk_dipoles.toml",
    "hard_disk_dipoles/single_hard_disk_dipole.toml",
    "liquids/hard_disks.toml",
    "liquids/lennard_jones.toml",
    "liquids/plasma.toml",
    "liquids/water.toml",
    "systems/argon.toml",
    "systems/argon_krypton.toml",
    "systems/brine.toml",
    "systems/molten_salt.toml",
    "systems/polydisperse_disks.toml",
    "systems/polymer_melt.toml",
    "systems/rigid_water.toml",
    "systems/water_at_constant_pressure.toml",
    "water/coulomb_cell_veto_lj_cell_veto.toml",
    "water/coulomb_cell_veto_lj_inverted.toml",
    "water/coulomb_power_bounded_lj_cell_bounded.toml",
    "water/coulomb_power_bounded_lj_inverted.toml",
    "water/single_molecule.toml",
];
