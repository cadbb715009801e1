//! The NOTICE that explains a significant range whose lift is not above 1.

use super::rule::Figures;
use crate::mining::tally::Tally;
use crate::pg::sys::boundary::notice;

/// `lift` compares a range with all rows, and `p_value` with those `valued`. If the two
/// disagree this says why, and returns true. `conditional` is whether conditions kept rows out.
pub fn explain_lift(
    figures: Figures,
    valued: Tally,
    attributes: &[&str],
    conditional: bool,
) -> bool {
    let Figures { tally, population, log_p, .. } = figures;
    let is_odd = log_p.p_value() < 0.05 && tally.cmp_confidence(population).is_le();
    if is_odd {
        let (others, admitted) =
            (population - valued, if conditional { " that given and sentinels admit" } else { "" });
        let attributes = attributes.join("\" and \"");
        let percent = |share: f64| (share * 1000.0).round() / 10.0;
        let message = format!(
            "lift is not above 1 because the {} rows without a value of \"{attributes}\"{admitted} carry the \
             base rate: {}% of them are hits, against {}% of the rest",
            others.rows,
            percent(others.confidence()),
            percent(valued.confidence()),
        );
        let hint = "p_value compares a range only with the rest. In mine_segments, NULL and sentinels \
                    can be conditions, and among leaves rows out.";
        notice(&message, Some(hint));
    }
    is_odd
}
