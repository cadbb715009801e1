//! Intervals that hold the true average of some rows in 95% of samples.
//!
//! A rate gets Wilson's interval with a continuity correction, on an effective number of rows. Any
//! other average gets Student's, stretched on the side of a long tail, which a sample tends to miss.

use crate::mining::exact::Amount;
use crate::mining::runtime::host;
use crate::mining::stats::{OutcomeLayout, Seen, Spread, Totals, WeightRole};

/// The normal quantile for 2.5% in each tail.
const Z: f64 = 1.959_963_984_540_054;

/// Student's, by its expansion in the degrees of freedom. The last term makes it right for one.
fn student(freedom: f64) -> f64 {
    let terms = [1.403, 1.590, 2.556, 2.822, 2.372];
    Z + terms.iter().fold(0.0, |sum, term| (sum + term) / freedom.max(1.0))
}

fn wilson(rate: f64, size: f64) -> [f64; 2] {
    let size = size.max(1e-9);
    [-1.0, 1.0].map(|side: f64| {
        let (rate, pull) = ((rate + side / (2.0 * size)).clamp(0.0, 1.0), Z * Z / size);
        let half = (pull * rate * (1.0 - rate) + pull * pull / 4.0).sqrt();
        let is_at_limit = rate == side.max(0.0);
        if is_at_limit { rate } else { (rate + pull / 2.0 + side * half) / (1.0 + pull) }
    })
}

/// The root of a quotient that may itself be beyond the doubles.
fn root(above: &Amount, below: &Amount) -> f64 {
    let scaled = |twos: i32| {
        let scale = Amount::of_float(2f64.powi(twos));
        let square = above.over(&(&(below * &scale) * &scale));
        square.is_normal().then(|| square.sqrt() * 2f64.powi(twos))
    };
    let mut scales = [0, 700, -700].into_iter().filter(|_| above.is_positive());
    scales.find_map(scaled).unwrap_or(0.0)
}

/// How an average varies from sample to sample.
#[derive(Clone, Copy)]
struct Precision {
    /// How many independent observations of equal weight would be as good (Kish's size).
    size: f64,
    /// How many would tell the variance as well. Large weights count for even more in this.
    variance_size: f64,
    /// The standard error.
    error: f64,
    /// The skewness of the average, from -1 to 1.
    skew: f64,
}

impl Precision {
    fn of_rows(totals: &Totals, spread: &Spread) -> Precision {
        let (squared, [weight_squares, weight_cubes]) =
            (&totals.weight * &totals.weight, spread.of_weights());
        let count =
            |above: &Amount, below: &Amount| above.over(below).max(1.0).min(totals.rows as f64);
        let cubed = |amount: &Amount| &(amount * amount) * amount;
        let variance_size = count(&cubed(&weight_squares), &(&weight_cubes * &weight_cubes));
        let [squares, cubes] = spread.around(totals.average());
        let skew = root(&(&cubes * &cubes), &cubed(&squares)).min(1.0);
        let correction = variance_size / (variance_size - 1.0).max(1.0);
        Precision {
            size: count(&squared, &weight_squares),
            variance_size,
            error: root(&squares, &squared) * correction.sqrt(),
            skew: if cubes.is_positive() { skew } else { -skew },
        }
    }

    /// By the jackknife, which holds up where a few units are large. None for just one unit.
    fn of_units(totals: &Totals, units: &[[Amount; 2]]) -> Option<Precision> {
        let (mut shifts, mut shares) = (Vec::new(), Vec::new());
        for [weight, total] in units {
            host::tick();
            if weight.is_positive() || total.sign().is_ne() {
                let excess = &(total * &totals.weight) - &(&totals.total * weight);
                let others = Some(&totals.weight - weight).filter(Amount::is_positive)?;
                shifts.push(excess.over(&(&totals.weight * &others)));
                shares.push(weight.over(&totals.weight));
            }
        }
        let scale = shifts.iter().fold(f64::MIN_POSITIVE, |most, shift| shift.abs().max(most));
        let [squares, cubes] =
            [2, 3].map(|power| shifts.iter().map(|shift| (shift / scale).powi(power)).sum::<f64>());
        let [share_squares, share_cubes] =
            [2, 3].map(|power| shares.iter().map(|share| share.powi(power)).sum::<f64>());
        Some(Precision {
            size: 1.0 / share_squares,
            variance_size: share_squares.powi(3) / share_cubes.powi(2),
            error: scale * (squares * (1.0 - 1.0 / shifts.len() as f64)).sqrt(),
            skew: if squares > 0.0 { cubes / squares.powf(1.5) } else { 0.0 },
        })
    }

    /// The rows of a simple sample that would tell a rate as well.
    fn effective_rows(self, rate: f64) -> f64 {
        rate * (1.0 - rate) / self.error.powi(2)
    }

    /// How far the interval reaches down and up. The stretch was chosen by simulation, so that it
    /// covers the mean of log-normal samples.
    fn reach(self) -> [f64; 2] {
        [-self.skew, self.skew].map(|skew| {
            let skew = skew.max(0.0);
            self.error * (student(self.variance_size - 1.0) + 2.0 * skew + 10.0 * skew * skew)
        })
    }
}

/// What is known of some rows.
pub struct Sampled<'a> {
    /// What they add up to.
    pub totals: &'a Totals,
    /// Without it, `units` tell the spread, or each row or trial is a yes or a no of weight 1.
    pub spread: Option<&'a Spread>,
    /// The weight and the total of each independent set of them, unless each row is one.
    pub units: Option<&'a [[Amount; 2]]>,
}

impl Sampled<'_> {
    /// The bounds of the average, unless too little is known. `seen` is of the whole population.
    pub fn interval(&self, layout: OutcomeLayout, seen: &Seen) -> Option<[f64; 2]> {
        let average = Some(self.totals.average()).filter(|average| average.is_finite())?;
        let rows = self.spread.map(|spread| Precision::of_rows(self.totals, spread));
        let units = self.units.map(|units| Precision::of_units(self.totals, units));
        let bounds = match layout.role {
            WeightRole::Trials => self.of_rate(average, rows, units),
            WeightRole::Weight if seen.is_yes_no() => self.of_rate(average, rows, units),
            _ => self.of_average(average, units.unwrap_or(rows)?, layout, seen)?,
        };
        bounds.iter().all(|bound| bound.is_finite()).then_some(bounds)
    }

    fn of_rate(
        &self,
        rate: f64,
        rows: Option<Precision>,
        units: Option<Option<Precision>>,
    ) -> [f64; 2] {
        let size = match rows {
            Some(rows) => rows.size.min(rows.effective_rows(rate)),
            None => self.totals.weight.nearest(),
        };
        let units = match units {
            None => return wilson(rate, size),
            Some(None) => return [0.0, 1.0],
            Some(Some(units)) => units,
        };
        // Where no unit differs, all rows of each may share one outcome.
        let effective = match units.error > 0.0 {
            true => units.effective_rows(rate) * (Z / student(units.size - 1.0)).powi(2),
            false => units.size,
        };
        // The few units with a rare outcome may be small ones, which only the skew gives away.
        let ([low, high], [down, up]) = (wilson(rate, size.min(effective)), units.reach());
        [low.min(rate - down).max(0.0), high.max(rate + up).min(1.0)]
    }

    fn of_average(
        &self,
        average: f64,
        precision: Precision,
        layout: OutcomeLayout,
        seen: &Seen,
    ) -> Option<[f64; 2]> {
        /// A smaller error than this share of the average comes from rounding.
        const ROUNDING: f64 = 1e-14;
        let (least, most) = seen.extremes.unwrap_or((0.0, 1.0));
        if self.totals.rows < 2 || !least.is_finite() || !most.is_finite() {
            return None;
        }
        let [mut down, mut up] = precision.reach();
        // Where all rows agree, as when none has a claim, a share that was not drawn may be extreme.
        if precision.error <= ROUNDING * average.abs() {
            let unseen = 1.0 - 0.025f64.powf(1.0 / precision.size);
            let [least, most] = match layout.role {
                WeightRole::Per if average != 0.0 => [average; 2],
                WeightRole::Per => {
                    let rows = Amount::from(self.totals.rows).over(&self.totals.weight);
                    [least * rows, if seen.is_yes_no() { rows } else { most * rows }]
                }
                _ => [least, most],
            };
            (down, up) = (down.max(unseen * (average - least)), up.max(unseen * (most - average)));
        }
        Some([average - down, average + up])
    }
}
