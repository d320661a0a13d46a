//! The built-in models of water, in real units.

use crate::geometry::Vector;
use crate::mixture::{Angle, AngleForm, Bond, BondForm, Species};

pub struct Water {
    pub name: &'static str,
    /// Of the oxygen.
    pub sigma: f64,
    pub epsilon: f64,
    /// Of each hydrogen.
    charge: f64,
    length: f64,
    degrees: f64,
    build: Build,
}

enum Build {
    Rigid,
    /// The negative charge sits on a massless site, this far along the bisector.
    FourSites(f64),
    Flexible {
        bond: f64,
        angle: f64,
    },
}

/// A type of atom of a model.
pub struct Site {
    pub name: &'static str,
    pub element: &'static str,
    pub charge: f64,
    pub mass: f64,
}

/// Each atom's place among the sites, and its name.
const ATOMS: [(usize, &str); 4] = [(0, "OW"), (1, "HW1"), (1, "HW2"), (2, "MW")];

impl Water {
    /// The name is one that the key `model` accepts.
    pub fn named(name: &str) -> Self {
        let (name, [sigma, epsilon, charge, length, degrees], build) = match name {
            "spc/e" => ("spc/e", [3.165_557_89, 0.155_394_26, 0.4238, 1.0, 109.47], Build::Rigid),
            "tip3p" => ("tip3p", [3.150_75, 0.152, 0.417, 0.9572, 104.52], Build::Rigid),
            "tip4p/2005" => ("tip4p/2005", [3.1589, 0.185_208, 0.5564, 0.9572, 104.52], Build::FourSites(0.1546)),
            "spc/fw" => {
                let build = Build::Flexible { bond: 529.581, angle: 37.95 };
                ("spc/fw", [3.165_492, 0.155_425_3, 0.41, 1.012, 113.24], build)
            }
            _ => unreachable!("the key has no other choice"),
        };
        Self { name, sigma, epsilon, charge, length, degrees, build }
    }

    /// The oxygen comes first.
    pub fn sites(&self) -> Vec<Site> {
        let (has_four, negative) = (matches!(self.build, Build::FourSites(_)), -2.0 * self.charge);
        let mut sites = vec![
            Site { name: "OW", element: "O", charge: if has_four { 0.0 } else { negative }, mass: 15.9994 },
            Site { name: "HW", element: "H", charge: self.charge, mass: 1.008 },
        ];
        sites.extend(has_four.then_some(Site { name: "MW", element: "", charge: negative, mass: 0.0 }));
        sites
    }

    /// Each atom's place among [`Self::sites`], and its name.
    pub fn atoms(&self) -> &'static [(usize, &'static str)] {
        &ATOMS[..if matches!(self.build, Build::FourSites(_)) { 4 } else { 3 }]
    }

    /// A species with only the shape, or the bonds and the angle.
    pub fn frame(&self) -> Species {
        let angle = self.degrees.to_radians();
        let (across, along) = (self.length * (0.5 * angle).sin(), self.length * (0.5 * angle).cos());
        let mut shape = vec![Vector::ZERO, Vector::from_slice(&[along, across]), Vector::from_slice(&[along, -across])];
        match self.build {
            Build::Rigid => {}
            Build::FourSites(distance) => shape.push(Vector::along(0, distance)),
            Build::Flexible { bond, angle: k } => {
                let form = BondForm::Harmonic { k: bond, length: self.length };
                return Species {
                    bonds: vec![Bond { atoms: [0, 1], form }, Bond { atoms: [0, 2], form }],
                    angles: vec![Angle { atoms: [1, 0, 2], form: AngleForm::Harmonic { k, angle } }],
                    ..Species::default()
                };
            }
        }
        Species { shape: Some(shape), ..Species::default() }
    }
}
