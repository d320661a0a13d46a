//! The parts that taggers and event handlers play in the event flow.

use crate::state::Mode;

/// Where a tagger finds its in-states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    ActiveUnit,
    Factors,
    Cells(Part),
    CellBoundary,
    Surroundings,
}

/// The partners that one tag of a cell-based interaction takes care of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Nearby,
    Surplus,
    Far,
}

/// The leaves that one factor holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FactorShape {
    TwoLeaves,
    TwoRoots,
    ThreeLeaves,
}

/// What a tag's candidate reads, and what its event changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TagRole {
    Start(Mode),
    End {
        time: f64,
        output: Option<usize>,
    },
    /// Looks at the state at fixed times, and changes nothing.
    Output {
        interval: f64,
        output: usize,
    },
    EndOfChain {
        interval: f64,
    },
    /// Changes the steps or the volume of the merged chain, at times of its own.
    Adjustment,
    /// Changes the mode, a delay after its candidate was created.
    Switch {
        aim: Mode,
        delay: f64,
    },
    /// Changes the active cell of a cell system.
    Boundary {
        cells: usize,
    },
    /// Reads the motion, and perhaps the active cell of a cell system. Changes the motion.
    Factor {
        mode: Mode,
        cells: Option<usize>,
    },
}

impl TagRole {
    pub fn cells(self) -> Option<usize> {
        match self {
            Self::Boundary { cells } => Some(cells),
            Self::Factor { cells, .. } => cells,
            _ => None,
        }
    }

    pub fn changes_motion(self) -> bool {
        matches!(
            self,
            Self::Start(_) | Self::EndOfChain { .. } | Self::Adjustment | Self::Switch { .. } | Self::Factor { .. }
        )
    }

    pub fn reads_motion(self) -> bool {
        matches!(self, Self::Boundary { .. } | Self::Factor { .. })
    }

    /// Whether an event in this role makes a candidate in the other role wrong.
    pub fn outdates(self, other: Self) -> bool {
        match self {
            Self::Boundary { cells } => other.cells() == Some(cells),
            _ => self.changes_motion() && other.reads_motion(),
        }
    }

    pub fn mode_after(self, before: Mode) -> Mode {
        match self {
            Self::Start(mode) | Self::Switch { aim: mode, .. } => mode,
            _ => before,
        }
    }
}
