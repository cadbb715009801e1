//! How a change splits among the parts of a population, and between their rates and their sizes.
//!
//! With `s` a part's share of the weight, `n` its weight, `r` its average, `R` the overall average,
//! `Δ` after less before and a bar the mean of the two (Kitagawa, 1955):
//!
//! ```text
//!           rate    mix
//! average   s̄ Δr    Δs (r̄ - R̄)
//! total     n̄ Δr    Δn r̄
//! ```

use crate::mining::objective::Statistic;
use crate::mining::stats::Totals;

/// What one part adds to a change. Each is NaN if an overall average is.
#[derive(Clone, Copy, Debug)]
pub struct Effects {
    /// By its own average.
    pub rate: f64,
    /// By its size. A part without weight on one side has only this.
    pub mix: f64,
    /// Their sum.
    pub contribution: f64,
}

impl Statistic {
    /// The figure of some rows.
    pub fn of(self, rows: &Totals) -> f64 {
        if self == Statistic::Average { rows.average() } else { rows.total.nearest() }
    }

    /// After less before, with a single rounding.
    pub fn change(self, [before, after]: &[Totals; 2]) -> f64 {
        match self {
            Statistic::Average => after.excess(before).over(&(&before.weight * &after.weight)),
            Statistic::Total => (&after.total - &before.total).nearest(),
        }
    }
}

impl Effects {
    /// Those of a part, given before and after, of a whole.
    pub fn of(statistic: Statistic, part: &[Totals; 2], whole: &[Totals; 2]) -> Effects {
        let both = |figure: &dyn Fn(usize) -> f64| [0, 1].map(figure);
        let (mean, delta) = (|[a, b]: [f64; 2]| a.midpoint(b), |[a, b]: [f64; 2]| b - a);
        let (sizes, totals, level) = match statistic {
            Statistic::Average => (
                both(&|side| part[side].support(&whole[side])),
                both(&|side| part[side].total.over(&whole[side].weight)),
                mean(both(&|side| whole[side].average())),
            ),
            Statistic::Total => (
                both(&|side| part[side].weight.nearest()),
                both(&|side| part[side].total.nearest()),
                0.0,
            ),
        };
        let net = delta(totals) - delta(sizes) * level;
        if part.iter().any(|side| !side.weight.is_positive()) {
            return Effects { rate: 0.0 * level, mix: net, contribution: net + 0.0 };
        }
        let average = mean(both(&|side| part[side].average()));
        // Adding zero turns a negative zero into a plain one.
        let rate = mean(sizes) * Statistic::Average.change(part) + 0.0;
        let mix = delta(sizes) * (average - level) + 0.0;
        // Where a side has next to no weight, the two are vast and cancel.
        let keeps_digits = rate.abs() <= 1e3 * (totals[0].abs() + totals[1].abs());
        Effects { rate, mix, contribution: if keeps_digits { rate + mix } else { net } }
    }
}
