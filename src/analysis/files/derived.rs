//! What follows from the samples beyond their means: responses from fluctuations, and means on a circle.
//!
//! Each is the mean of a new series, such as the squared deviations from a mean. So it gets its error, its pooling of
//! replicas and its warnings as any column does.

use super::analysis::{Analysis, Column};
use super::labels::Subject;
use super::quantity::Quantity;
use super::read::{Reading, Rows};
use crate::analysis::statistics::{Health, Pool, Series, Summary};
use crate::error::Result;
use crate::mixture::Units;

/// Boltzmann's constant for a mole, in J/(mol·K).
const GAS_CONSTANT: f64 = 8.314_462_618;

/// A sample of one file, and the volume at its time.
type Function<'a, T> = &'a dyn Fn(&[f64], f64) -> T;

/// The samples of one analysis, with the volume of each.
struct Samples<'a> {
    own: &'a Analysis,
    /// Where the volumes are, if they vary.
    density: Option<&'a Analysis>,
    reading: Reading,
}

impl Samples<'_> {
    /// Visits the samples of one replica.
    fn visit(&self, replica: usize, mut visitor: impl FnMut(&[f64], f64)) -> Result<()> {
        let mut rows = Rows::open(&self.own.group.files[replica], self.reading)?;
        let densities = self.density.map(|density| Rows::open(&density.group.files[replica], self.reading));
        let (mut densities, header) = (densities.transpose()?, &self.own.header);
        let atoms = header.condition("atoms").unwrap_or(f64::NAN);
        // A file that a run is still writing may have grown since its first reading, but it has not got wider.
        while let Some(row) = rows.next()?.filter(|row| row.len() == self.own.columns.len()) {
            let volume = match &mut densities {
                Some(densities) => densities.next()?.and_then(<[f64]>::first).map(|density| atoms / density),
                None => Some(header.volume.unwrap_or(0.0)),
            };
            let Some(volume) = volume else { break };
            visitor(row, volume);
        }
        Ok(())
    }

    /// The means over all replicas.
    fn means<const N: usize>(&self, function: Function<[f64; N]>) -> Result<[f64; N]> {
        let (mut means, mut count) = ([0.0; N], 0.0);
        for replica in 0..self.own.files.len() {
            self.visit(replica, |row, volume| {
                count += 1.0;
                means.iter_mut().zip(function(row, volume)).for_each(|(mean, value)| *mean += (value - *mean) / count);
            })?;
        }
        Ok(means)
    }

    /// The statistics of a function, unless it is not always a number of a size that they can take.
    fn summary(&self, function: Function<f64>) -> Result<Option<Summary>> {
        let mut pool = Pool::new();
        for replica in 0..self.own.files.len() {
            let (mut series, mut count, mut is_sound) = (Series::new(), 0, true);
            self.visit(replica, |row, volume| match function(row, volume) {
                value if value.abs() <= 1e100 => {
                    series.push(value);
                    count += 1;
                }
                _ => is_sound = false,
            })?;
            if count < 2 || !is_sound {
                return Ok(None);
            }
            pool.add(&series);
        }
        Ok(Some(pool.summary()))
    }

    fn quantity(&self, [name, label, unit]: [&str; 3], function: Function<f64>) -> Result<Option<Quantity>> {
        // Squares are too skewed for the tests of equilibrium, which the samples themselves have had.
        let quantity = |summary: Summary| Quantity {
            health: Health { shortfall: summary.health.shortfall, ..Health::default() },
            ..Quantity::mean(name, label, unit, &summary)
        };
        Ok(self.summary(function)?.map(quantity))
    }

    fn units(&self) -> Units {
        if self.own.header.has_real_units { Units::Real } else { Units::Reduced }
    }

    /// The heat capacity is k var(H) / (kT)² for the box, and the expansion cov(V, H) / (⟨V⟩ kT T), with H = U + PV.
    fn responses_to_heat(&self, thermal_energy: f64, molecules: f64) -> Result<Vec<Option<Quantity>>> {
        let header = &self.own.header;
        let pressure = header.pressure.unwrap_or(0.0) / self.units().pressure_factor();
        let enthalpy = |row: &[f64], volume: f64| (row[0] + pressure * volume) / thermal_energy;
        let [mean, mean_volume] = self.means(&|row, volume| [enthalpy(row, volume), volume])?;
        let (factor, unit) = if header.has_real_units { (GAS_CONSTANT, "J/(mol·K)") } else { (1.0, "k per molecule") };
        let held = if header.pressure.is_some() { "p" } else { "v" };
        let label = format!("heat capacity C{held}, without kinetic part");
        let square = |row: &[f64], volume: f64| factor * (enthalpy(row, volume) - mean).powi(2) / molecules;
        let mut found = vec![self.quantity(["heat_capacity", &label, unit], &square)?];
        if let Some(temperature) = header.temperature.filter(|_| self.density.is_some()) {
            let words = ["thermal_expansion", "thermal expansion", if header.has_real_units { "1/K" } else { "" }];
            let product = |row: &[f64], volume: f64| (enthalpy(row, volume) - mean) * (volume / mean_volume - 1.0);
            found.push(self.quantity(words, &|row, volume| product(row, volume) / temperature)?);
        }
        Ok(found)
    }

    /// var(V) / (⟨V⟩ kT).
    fn compressibility(&self, thermal_energy: f64) -> Result<Option<Quantity>> {
        let [mean] = self.means(&|_, volume| [volume])?;
        let factor = (mean * thermal_energy * self.units().pressure_factor()).recip();
        let unit = if self.own.header.has_real_units { "1/atm" } else { "" };
        let words = ["compressibility", "isothermal compressibility", unit];
        self.quantity(words, &|_, volume| factor * (volume - mean).powi(2))
    }

    /// 1 + 4π C (⟨P²⟩ − ⟨P⟩²) / (3 ⟨V⟩ kT), which holds in tin-foil boundaries.
    fn dielectric_constant(&self, thermal_energy: f64, coulomb_constant: f64) -> Result<Option<Quantity>> {
        let [mean @ .., volume] = self.means(&|row, volume| [row[0], row[1], row[2], volume])?;
        let factor = 4.0 * std::f64::consts::PI * coulomb_constant / (3.0 * volume * thermal_energy);
        let square = |row: &[f64]| row.iter().zip(mean).map(|(value, mean)| (value - mean).powi(2)).sum::<f64>();
        self.quantity(["dielectric_constant", "dielectric constant", ""], &|row, _| 1.0 + factor * square(row))
    }

    /// The direction of the mean of unit vectors. To first order, each sample turns it by the sine of its deviation
    /// over the length of that mean.
    fn circular_mean(&self, column: &Column) -> Result<Option<Quantity>> {
        let angle = |row: &[f64]| row[column.place].to_radians();
        let [sine, cosine] = self.means(&|row, _| angle(row).sin_cos().into())?;
        let (direction, length) = (sine.atan2(cosine), sine.hypot(cosine));
        let summary = self.summary(&|row, _| (direction + (angle(row) - direction).sin() / length).to_degrees())?;
        let label = format!("{}, circular mean", column.label);
        Ok(summary.map(|summary| Quantity::mean(&column.name, &label, &column.unit, &summary)))
    }
}

/// What follows from one analysis. The volumes of a run at constant pressure are looked for among all.
pub fn derive(own: &Analysis, all: &[Analysis], reading: Reading) -> Result<Vec<Quantity>> {
    let (header, subject) = (&own.header, Subject::of(&own.header));
    // A pipe cannot be read again, and pooled files of other conditions have no one temperature.
    if !own.group.files.iter().all(|path| path.is_file()) || own.conditions != header.conditions {
        return Ok(Vec::new());
    }
    let is_beside = |other: &&Analysis| {
        Subject::of(&other.header) == Subject::Density
            && (&other.runs, other.sampling_interval, other.share) == (&own.runs, own.sampling_interval, 1.0)
            && own.share == 1.0
            && other.group.files.iter().all(|path| path.is_file())
    };
    let density = header.pressure.and_then(|_| all.iter().find(is_beside));
    let (samples, mut found) = (Samples { own, density, reading }, Vec::new());
    let molecules = header.condition("molecules");
    if let (Subject::Energy, Some(molecules), Some(total)) = (subject, molecules, own.columns.first()) {
        let total = Quantity::mean("energy_per_molecule", "potential energy per molecule", &total.unit, &total.summary);
        let (value, error) = (total.value / molecules, total.error.map(|error| error / molecules));
        found.push(Some(Quantity { value, error, health: Health::default(), ..total }));
    }
    let thermal_energy = header.thermal_energy.or(header.condition("beta").map(f64::recip));
    if let Some(thermal_energy) = thermal_energy.filter(|_| header.pressure.is_none() || density.is_some()) {
        match (subject, molecules, header.coulomb_constant) {
            (Subject::Energy, Some(molecules), _) => {
                found.extend(samples.responses_to_heat(thermal_energy, molecules)?)
            }
            (Subject::Density, ..) if density.is_some() => found.push(samples.compressibility(thermal_energy)?),
            (Subject::Polarization, _, Some(constant)) if own.columns.len() == 3 => {
                found.push(samples.dielectric_constant(thermal_energy, constant)?);
            }
            _ => {}
        }
    }
    // The plain mean of a dihedral that swings about ±180° would be near 0.
    let wraps = |column: &&Column| column.unit == "degrees" && column.summary.maximum - column.summary.minimum > 180.0;
    for column in own.columns.iter().filter(wraps) {
        found.push(Samples { density: None, ..samples }.circular_mean(column)?);
    }
    Ok(found.into_iter().flatten().collect())
}

/// What a run at constant pressure could give, if it had sampled its volume.
pub fn lacking(own: &Analysis, all: &[Analysis]) -> Option<&'static str> {
    let has_volumes =
        own.header.pressure.is_none() || all.iter().any(|one| Subject::of(&one.header) == Subject::Density);
    match Subject::of(&own.header) {
        Subject::Energy if !has_volumes => Some("heat capacity"),
        Subject::Polarization if !has_volumes => Some("dielectric constant"),
        _ => None,
    }
}
