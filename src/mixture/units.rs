//! The two systems of units.

/// Lengths, energies and charges are used as the user gives them. Only these constants differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Units {
    /// Å, kcal/mol, K, atm, elementary charges, g/mol and g/cm³.
    Real,
    /// Boltzmann's and Coulomb's constants are 1.
    Reduced,
}

const AVOGADRO: f64 = 6.022_140_76e23;

impl Units {
    pub fn boltzmann_constant(self) -> f64 {
        self.either(0.001_987_204_26)
    }

    pub fn coulomb_constant(self) -> f64 {
        self.either(332.063_713_3)
    }

    /// One unit of energy over one of volume, in the unit of pressure.
    pub fn pressure_factor(self) -> f64 {
        self.either(4184.0 / AVOGADRO * 1e30 / 101_325.0)
    }

    /// One unit of mass over one of volume, in the unit of mass density.
    pub fn density_factor(self) -> f64 {
        self.either(1e24 / AVOGADRO)
    }

    fn either(self, real: f64) -> f64 {
        if self == Self::Real { real } else { 1.0 }
    }
}
