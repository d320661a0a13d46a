//! An estimator's bounds for all far cells of a cell system.

use std::sync::{Arc, OnceLock};

use super::{Estimator, GradientBounds, Walker};
use crate::cells::CellLayout;
use crate::geometry::{Cell, MAX_DIMENSION, PeriodicBox, Vector};

/// The direction of the active charge times its velocity: along an axis, or any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heading {
    Along { axis: usize, forwards: bool },
    Oblique,
}

/// The cell bounding potential. Build it once and share it.
///
/// The bounds on the gradient's components give one on its length, which holds for every direction of motion. So the
/// direction classes of a `fibonacci_sphere` are not needed.
#[derive(Debug)]
pub struct CellBounds {
    layout: Arc<CellLayout>,
    /// For each folded offset; zero for the near cells.
    bounds: Vec<GradientBounds>,
    /// See [`Self::beyond_mesh`].
    mesh_weight: Option<f64>,
    /// For each heading. A run uses few of them, so each is built when it is first needed.
    walkers: [OnceLock<Walker>; 2 * MAX_DIMENSION + 1],
}

impl CellBounds {
    /// Asks the estimator once for each far cell that no symmetry gives, or says why the result is of no use. `factor`
    /// scales all bounds.
    pub fn new(layout: Arc<CellLayout>, estimator: &dyn Estimator, factor: f64) -> Result<Self, String> {
        /// A rate can reach its bound, and must not exceed it by rounding.
        const PADDING: f64 = 1.0 + 1e-9;
        /// A larger bound counts as infinite, so that sums and products of bounds stay finite.
        const LARGEST: f64 = 1e100;
        let factor = factor * PADDING;
        let (cells, dimension) = (&layout.cells, layout.cells.space().dimension());
        let mut bounds = Vec::new();
        for offset in cells.folded_offsets() {
            // Two axes with the same length and cells can be swapped. If the offset along the first is the smaller, the
            // swapped offset came earlier in this loop, so its bounds are reused.
            let is_alike = |&[a, b]: &[usize; 2]| {
                cells.counts()[a] == cells.counts()[b] && cells.space().lengths()[a] == cells.space().lengths()[b]
            };
            let swap =
                (1..dimension).map(|axis| [axis - 1, axis]).filter(is_alike).find(|&[a, b]| offset[a] < offset[b]);
            let found = if let Some([a, b]) = swap {
                let mut twin = offset;
                twin.swap(a, b);
                let mut found: GradientBounds = bounds[cells.folded_index(twin)];
                found.lower.0.swap(a, b);
                found.upper.0.swap(a, b);
                found
            } else if layout.is_near(offset) {
                GradientBounds::default()
            } else {
                let (centre, half) = cells.separations(offset);
                let GradientBounds { lower, upper, norm } = estimator.bounds(centre, half);
                GradientBounds { lower: lower * factor, upper: upper * factor, norm: norm * factor }
            };
            if found.norm.is_nan() || found.norm > LARGEST {
                let offset = &offset[..dimension];
                return Err(format!(
                    "the cell at offset {offset:?} is too close to the active cell to have a finite bound"
                ));
            }
            bounds.push(found);
        }
        Ok(Self { layout, bounds, mesh_weight: None, walkers: Default::default() })
    }

    /// The bounds on what is left of the gradient if the layout has a mesh. Its energy times `weight` is that of a
    /// target and an active charge of 1.
    pub fn beyond_mesh(mut self, weight: f64) -> Self {
        let (cells, Some(kernel)) = (&self.layout.cells, &self.layout.mesh) else { return self };
        for (bounds, offset) in self.bounds.iter_mut().zip(cells.folded_offsets()) {
            let share = Vector(kernel.drop(cells, offset).map(f64::from)).times(kernel.scale()) * weight;
            *bounds = GradientBounds::from_components(bounds.lower - share, bounds.upper - share);
        }
        Self { mesh_weight: Some(weight), ..self }
    }

    #[inline(always)]
    pub fn mesh_weight(&self) -> Option<f64> {
        self.mesh_weight
    }

    pub fn space(&self) -> &PeriodicBox {
        self.layout.cells.space()
    }

    #[inline(always)]
    pub fn heading(current: Vector) -> Heading {
        current.axis().map_or(Heading::Oblique, |axis| Heading::Along { axis, forwards: current[axis] > 0.0 })
    }

    /// The bound on the energy's slope in a heading, for a target at a shortest offset. It may be negative.
    #[inline(always)]
    pub fn bound(&self, heading: Heading, offset: Cell) -> f64 {
        let bounds = &self.bounds[self.layout.cells.folded_index(offset)];
        match heading {
            Heading::Along { axis, forwards } => std::hint::select_unpredictable(
                forwards == (offset[axis] >= 0),
                bounds.upper[axis],
                -bounds.lower[axis],
            ),
            Heading::Oblique => bounds.norm,
        }
    }

    #[inline(always)]
    pub fn walker(&self, heading: Heading) -> &Walker {
        let index = match heading {
            Heading::Along { axis, forwards } => 2 * axis + usize::from(forwards),
            Heading::Oblique => 2 * MAX_DIMENSION,
        };
        self.walkers[index].get_or_init(|| {
            let is_even = |axis: usize| !matches!(heading, Heading::Along { axis: own, .. } if own == axis);
            Walker::new(&self.layout.cells, self.layout.numbering, std::array::from_fn(is_even), |offset| {
                self.bound(heading, offset)
            })
        })
    }
}
