//! Rotations, and the best fit of a rigid shape to given positions.

use crate::geometry::Vector;
use crate::mixture::Species;
use crate::random::Random;

/// A unit quaternion.
#[derive(Clone, Copy)]
pub struct Rotation {
    scalar: f64,
    vector: Vector,
}

impl Rotation {
    fn new(scalar: f64, vector: Vector) -> Self {
        let factor = (scalar * scalar + vector.norm_squared()).sqrt().recip();
        Self { scalar: scalar * factor, vector: vector * factor }
    }

    /// About a vector, by its length if that is small.
    pub fn small(angle: Vector) -> Self {
        Self::new(1.0, angle * 0.5)
    }

    /// Uniform among those of the plane or of space.
    pub fn random(dimension: usize, random: &mut Random) -> Self {
        let axis = if dimension == 2 { Vector::along(2, random.normal()) } else { Vector::gaussian(3, random) };
        Self::new(random.normal(), axis)
    }

    #[inline]
    pub fn apply(&self, vector: Vector) -> Vector {
        let twice = self.vector.cross(vector) * 2.0;
        vector + twice * self.scalar + self.vector.cross(twice)
    }

    /// The one that best takes some vectors to others, given the sums of the products of their components (Horn,
    /// J. Opt. Soc. Am. A 4, 629).
    fn best(sums: [Vector; 3], dimension: usize) -> Self {
        let [[xx, xy, xz, _], [yx, yy, yz, _], [zx, zy, zz, _]] = sums.map(|row| row.0);
        if dimension == 2 {
            let (sine, cosine) = (0.5 * (xy - yx).atan2(xx + yy)).sin_cos();
            return Self::new(cosine, Vector::along(2, sine));
        }
        let [scalar, x, y, z] = leading_eigenvector([
            [xx + yy + zz, yz - zy, zx - xz, xy - yx],
            [yz - zy, xx - yy - zz, xy + yx, zx + xz],
            [zx - xz, xy + yx, yy - xx - zz, yz + zy],
            [xy - yx, zx + xz, yz + zy, zz - xx - yy],
        ]);
        Self::new(scalar, Vector([x, y, z, 0.0]))
    }
}

/// That of a symmetric matrix's largest eigenvalue, by Jacobi's rotations. They also cope with the equal eigenvalues
/// of a linear molecule.
fn leading_eigenvector(mut matrix: [[f64; 4]; 4]) -> [f64; 4] {
    const PLANES: [(usize, usize); 6] = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)];
    let mut vectors = [0, 1, 2, 3].map(|axis| Vector::along(axis, 1.0).0);
    let negligible = 1e-16 * matrix.as_flattened().iter().map(|entry| entry.abs()).sum::<f64>();
    for (p, q) in PLANES.into_iter().cycle().take(10 * PLANES.len()) {
        if matrix[p][q].abs() <= negligible {
            continue;
        }
        let ratio = (matrix[q][q] - matrix[p][p]) / (2.0 * matrix[p][q]);
        let tangent = ratio.signum() / (ratio.abs() + (ratio * ratio + 1.0).sqrt());
        let cosine = (tangent * tangent + 1.0).sqrt().recip();
        let turn = |one: f64, other: f64| (cosine * (one - tangent * other), cosine * (tangent * one + other));
        for row in matrix.iter_mut().chain(&mut vectors) {
            (row[p], row[q]) = turn(row[p], row[q]);
        }
        (0..4).for_each(|column| (matrix[p][column], matrix[q][column]) = turn(matrix[p][column], matrix[q][column]));
    }
    let largest = (0..4).fold(0, |best, axis| if matrix[axis][axis] > matrix[best][best] { axis } else { best });
    vectors.map(|row| row[largest])
}

/// A rigid molecule's shape, ready to be laid over positions.
pub struct Template {
    /// From the weighted centre.
    arms: Vec<Vector>,
    /// They add up to 1, and are 0 for atoms whose positions are not given.
    weights: Vec<f64>,
    /// The mean distance from an atom with mass to the next one.
    pub spacing: f64,
}

impl Template {
    /// Atoms count by their mass, as they do when molecular dynamics applies its constraints. Massless ones only decide
    /// what the others leave open.
    pub fn new(species: &Species, shape: &[Vector], has_massless: bool) -> Self {
        let least = if has_massless { 1e-9 * species.mass() } else { 0.0 };
        let total: f64 = species.atoms.iter().map(|atom| atom.mass.max(least)).sum();
        let weights: Vec<f64> = species.atoms.iter().map(|atom| atom.mass.max(least) / total).collect();
        let centre = weighted_mean(shape, &weights);
        let massive = || shape.iter().zip(&species.atoms).filter(|(_, atom)| atom.mass > 0.0).map(|(&place, _)| place);
        let sites: Vec<Vector> = if massive().count() > 1 { massive().collect() } else { shape.to_vec() };
        let nearest = |one: &Vector| {
            let distances = sites.iter().map(|&other| (other - *one).norm()).filter(|&distance| distance > 0.0);
            distances.reduce(f64::min).unwrap_or(0.0)
        };
        let spacing = sites.iter().map(nearest).sum::<f64>() / sites.len() as f64;
        Self { arms: shape.iter().map(|&place| place - centre).collect(), weights, spacing }
    }

    /// Puts the shape in the place of the positions. Returns the given atom that this moves furthest, and how far.
    pub fn fit(&self, positions: &mut [Vector], dimension: usize) -> (usize, f64) {
        let centre = weighted_mean(positions, &self.weights);
        let mut sums = [Vector::ZERO; 3];
        for ((arm, &position), weight) in self.arms.iter().zip(&*positions).zip(&self.weights) {
            (0..3).for_each(|axis| sums[axis] += (position - centre) * (weight * arm[axis]));
        }
        let (rotation, mut worst) = (Rotation::best(sums, dimension), (0, 0.0));
        for (atom, position) in positions.iter_mut().enumerate() {
            let fitted = centre + rotation.apply(self.arms[atom]);
            if self.weights[atom] > 0.0 && (fitted - *position).norm() > worst.1 {
                worst = (atom, (fitted - *position).norm());
            }
            *position = fitted;
        }
        worst
    }
}

fn weighted_mean(positions: &[Vector], weights: &[f64]) -> Vector {
    positions.iter().zip(weights).fold(Vector::ZERO, |sum, (&position, &weight)| sum + position * weight)
}
