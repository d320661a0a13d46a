//! The shapes and moments of neutral molecules, in the form that their vector pass reads.

use super::blocks::{Blocks, Record};
use crate::audit::{Audited, require};
use crate::geometry::{PeriodicBox, Vector};
use crate::simd::larger;

/// A net charge below this share of the charges' sizes is the rounding of their sum.
const NEUTRAL: f64 = 1e-13;

/// The leaves of a neutral molecule in the order of its records: one of them, the anchor, and then the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MoleculeShape {
    span: usize,
    leaves: [u8; 4],
    charges: [f64; 4],
    /// The weights that turn a molecule's moments into a bound on the force of its periodic images.
    ///
    /// That bound is a + b n⁴, where the nearness n grows as the molecule's second-nearest image approaches. With q a
    /// leaf's charge and d its arm, a and b each have the form x |Σ q d| + y ½ Σ |q| d² + z. These are [x, y, z] for a,
    /// and then for b. They are applied when a molecule stops, so that the pass only has to read a and b.
    pub moments: [[f64; 3]; 2],
}

impl MoleculeShape {
    /// There is one if there are two to four charges that add up to zero.
    pub fn new(charges: &[f64], anchor: usize) -> Option<Self> {
        let (span, size) = (charges.len(), charges.iter().map(|charge| charge.abs()).sum::<f64>());
        let leaves =
            std::array::from_fn(|record| if record == 0 { anchor } else { record - usize::from(record <= anchor) });
        let shape = Self {
            span,
            moments: Default::default(),
            leaves: leaves.map(|leaf| leaf as u8),
            charges: leaves.map(|leaf| charges.get(leaf).copied().unwrap_or(0.0)),
        };
        ((2..=4).contains(&span) && charges.iter().sum::<f64>().abs() < NEUTRAL * size).then_some(shape)
    }

    #[inline(always)]
    pub fn span(&self) -> usize {
        self.span
    }

    #[inline(always)]
    pub fn charge(&self, record: usize) -> f64 {
        self.charges[record]
    }
}

/// One record for each leaf, in three dimensions. The words are `f32`, and lengths are in units of the box's shortest
/// side.
///
/// A root's first record has the [`PeriodicBox::fractions`] of its anchor, and the others have the arms d from there
/// to the other leaves. The first two end with a and b of [`MoleculeShape::moments`], or with NaN if an arm is longer
/// than [`Molecules::LONGEST_ARM`].
#[derive(Clone, Debug)]
pub struct Molecules {
    shape: MoleculeShape,
    records: Vec<Record>,
    /// All roots, if a pass is to read them without gathering.
    all: Option<Blocks>,
    inverse_unit: f64,
}

impl Molecules {
    /// In units of the shortest side. The bounds on the images hold only for arms up to this length.
    pub const LONGEST_ARM: f64 = 0.095;

    pub fn new(space: &PeriodicBox, positions: &[Vector], shape: MoleculeShape, in_blocks: bool) -> Self {
        let (span, records) = (shape.span, vec![Record::default(); positions.len()]);
        let mut molecules = Self { shape, records, all: None, inverse_unit: 1.0 / space.shortest() };
        positions.chunks(span).enumerate().for_each(|(root, leaves)| molecules.set(space, root, leaves));
        if in_blocks {
            let units = Vec::from_iter((0..positions.len() as u32).step_by(span));
            molecules.all = Some(Blocks::new(&molecules.records, span, &units));
        }
        molecules
    }

    #[inline(always)]
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    #[inline(always)]
    pub fn all(&self) -> Option<&Blocks> {
        self.all.as_ref()
    }

    /// Holds the records of all roots but the active one against new ones.
    pub fn audit(&self, space: &PeriodicBox, positions: &[Vector], active_root: usize) -> Audited {
        let (span, rebuilt) = (self.shape.span, Self::new(space, positions, self.shape, false));
        let mut count = 0;
        for (root, (kept, new)) in self.records.chunks(span).zip(rebuilt.records.chunks(span)).enumerate() {
            count +=
                require(root == active_root || kept == new, || format!("the records of molecule {root} are stale"))?;
        }
        if let Some(all) = &self.all {
            count += all.audit(&self.records, &Vec::from_iter((0..positions.len() as u32).step_by(span)))?;
        }
        Ok(count)
    }

    #[inline(always)]
    pub fn set(&mut self, space: &PeriodicBox, root: usize, leaves: &[Vector]) {
        // Water is worth a copy of the code in which the loops are unrolled.
        match leaves {
            [_, _, _] => self.set_leaves(space, root, &leaves[..3]),
            _ => self.set_leaves(space, root, leaves),
        }
    }

    #[inline(always)]
    fn set_leaves(&mut self, space: &PeriodicBox, root: usize, leaves: &[Vector]) {
        let (span, anchor, MoleculeShape { leaves: order, charges, .. }) =
            (leaves.len(), leaves[usize::from(self.shape.leaves[0])], &self.shape);
        let records = &mut self.records[root * span..][..span];
        let (mut dipole, mut second, mut longest) = (Vector::ZERO, 0.0, 0.0);
        for place in 1..span {
            let arm = (leaves[usize::from(order[place])] - anchor) * self.inverse_unit;
            records[place] = std::array::from_fn(|axis| (arm[axis] as f32).to_bits());
            dipole += arm * charges[place];
            second += charges[place].abs() * arm.norm_squared();
            longest = larger(longest, arm.norm_squared());
        }
        records[0] = space.fractions(anchor).map(f32::to_bits);
        let (dipole, second) =
            (dipole.norm(), if longest <= Self::LONGEST_ARM.powi(2) { 0.5 * second } else { f64::NAN });
        for (record, [of_dipole, of_second, constant]) in records.iter_mut().zip(self.shape.moments) {
            record[3] = ((of_dipole * dipole + (of_second * second + constant)) as f32).to_bits();
        }
        if let Some(all) = &mut self.all {
            all.set(root, records);
        }
    }
}
