//! Dipoles and water in the long form, against the independent Metropolis of `tests/reference/metropolis.rs`.

use std::fs;

use crate::folder::{Folder, finish, with_outputs};
use crate::instruction_sets::{capped, distinct_caps};
use crate::liquids::mean_and_error;

/// In standard errors.
const TOLERANCE: f64 = 4.5;
/// The places of the three observables: the energies between and within molecules, and the share of close pairs.
const BETWEEN: usize = 0;
const WITHIN: usize = 1;
const CLOSE: usize = 2;

struct System {
    beta: f64,
    /// The output of the distances, and the file that holds them.
    distances: (&'static str, &'static str),
    close: f64,
    /// Each observable's mean and standard error.
    reference: [(f64, f64); 3],
}

const TWO_DIPOLES: System = System {
    beta: 1.0,
    distances: ("separation", "r_13.dat"),
    close: 0.3,
    reference: [(-0.97916, 0.00612), (1.66470, 0.00405), (0.25433, 0.00097)],
};
const TWO_WATERS: System = System {
    beta: 1.679,
    distances: ("oxygen_oxygen_separation", "r.dat"),
    close: 3.0,
    reference: [(-5.20242, 0.01228), (1.98391, 0.00722), (0.68348, 0.00204)],
};
/// 27 molecules at the liquid's density. At 420 K they forget their past much sooner than at 300 K.
const BULK_WATER: System =
    System { beta: 1.2, reference: [(-267.98009, 0.24671), (51.23400, 0.11034), (0.10312, 0.00014)], ..TWO_WATERS };

impl System {
    /// By how many standard errors each observable of a finished run misses the reference.
    fn deviations(&self, folder: &Folder) -> [f64; 3] {
        let text = fs::read_to_string(folder.path("energy.dat")).unwrap();
        let names = text.lines().find_map(|line| line.strip_prefix("# Columns:")).unwrap().split_whitespace();
        let mut series = [const { Vec::new() }; 3];
        for line in text.lines().filter(|line| !line.starts_with('#')) {
            let mut energies = [0.0; 2];
            for (name, value) in names.clone().zip(line.split_whitespace()).skip(1) {
                let place = if ["harmonic", "bending"].contains(&name) { WITHIN } else { BETWEEN };
                energies[place] += value.parse::<f64>().unwrap();
            }
            series.iter_mut().zip(energies).for_each(|(series, energy)| series.push(energy));
        }
        series[CLOSE] = folder.values(self.distances.1).iter().map(|&r| f64::from(r < self.close)).collect();
        std::array::from_fn(|place| {
            let ((mean, error), (expected, its_error)) = (mean_and_error(&series[place]), self.reference[place]);
            (mean - expected).abs() / error.hypot(its_error)
        })
    }

    /// Checks that a configuration agrees under every instruction set, and that one observable would not if β were
    /// 5% higher.
    #[track_caller]
    fn check(&self, config: &str, interval: f64, end: f64) {
        let outputs = [
            ("energy", "potential_energy", "filename = 'energy.dat'", interval),
            ("distances", self.distances.0, "filename = 'r.dat'", interval),
        ];
        let folder = Folder::with(&with_outputs(config, &outputs));
        let deviations = |beta: f64, cap: &str| {
            let options = format!("--seed 1 --strict --overwrite --end-time {end} --set HypercubicSetting.beta={beta}");
            finish(&mut capped(&folder, &format!("run case.toml {options}"), cap), 0);
            self.deviations(&folder)
        };
        for cap in distinct_caps() {
            let found = deviations(self.beta, cap);
            assert!(found.iter().all(|&deviation| deviation < TOLERANCE), "{cap}: {found:?}");
        }
        let found = deviations(1.05 * self.beta, "");
        assert!(found.iter().any(|&deviation| deviation > TOLERANCE), "this test cannot see a bias: {found:?}");
    }
}

/// The configuration that `new` prints for so many waters in a cube.
fn newtonian_waters(number: u32, side: f64) -> String {
    let density = f64::from(number) / side.powi(3);
    Folder::with("").printed(&format!("new water --number {number} --density {density}"), 0)
}

#[test]
fn two_dipoles_with_cell_veto() {
    TWO_DIPOLES.check(include_str!("../../config_files/dipoles/cell_veto.toml"), 1.1, 1.3e5);
}

#[test]
fn two_dipoles_with_a_factor_for_each_pair_of_charges() {
    TWO_DIPOLES.check(include_str!("../../config_files/dipoles/atom_factors.toml"), 1.1, 1.8e5);
}

/// Straight chains turn a molecule slowly. The energy between the two would need a run ten times as long to show 5%.
#[test]
fn two_waters_with_straight_chains_and_cell_veto() {
    TWO_WATERS.check(include_str!("../../config_files/water/coulomb_cell_veto_lj_cell_veto.toml"), 3.1, 8e4);
}

#[test]
fn two_waters_with_newtonian_chains() {
    TWO_WATERS.check(&newtonian_waters(2, 10.0), 3.1, 9e4);
}

#[test]
fn bulk_water() {
    BULK_WATER.check(&newtonian_waters(27, 9.5), 13.0, 6e4);
}
