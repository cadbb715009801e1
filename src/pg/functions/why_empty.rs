//! The NOTICE that explains why a table function has no answer.

use crate::mining::objective::Question;
use crate::mining::range::Attainable;
use crate::mining::stats::Tally;
use crate::mining::stats::tally::ratio;
use crate::pg::call::arguments::show;
use crate::pg::sys::boundary::notice;

/// A search that found nothing.
pub struct EmptySearch {
    /// "range" or "rectangle".
    pub noun: &'static str,
    pub question: Question,
    pub population: Tally,
    /// The rows that could be in a range.
    pub valued: Tally,
    /// Whether `given` or `sentinels` kept rows out.
    pub conditional: bool,
    /// The best confidence at any support.
    pub nearest: Option<Attainable>,
}

impl EmptySearch {
    /// Sends the NOTICE.
    pub fn explain(self) {
        let EmptySearch { noun, population, valued, .. } = self;
        let usable =
            if self.conditional { "a value that given and sentinels admit" } else { "a value" };
        let message = match (self.question.min_support, self.question.level) {
            _ if population.weight == 0 => {
                format!("no {noun} was found: no row has a known target")
            }
            (Some(min_support), None) if valued.weight > 0 => {
                let support = ratio(valued.weight, population.weight);
                format!(
                    "no {noun} reaches a support of {}: only {}% of rows have {usable}, so the best attainable is {}",
                    show(min_support),
                    (i128::from(valued.weight) * 10_000 / i128::from(population.weight)) as f64
                        / 100.0,
                    show(support),
                )
            }
            (min_support, Some(min_confidence)) if valued.weight > 0 => {
                let verb = if min_support.is_some() { "exceeds" } else { "reaches" };
                let best = self.nearest.map_or(0.0, |nearest| nearest.tally.confidence());
                let among = if self.nearest.is_some_and(|nearest| nearest.is_exact) {
                    ""
                } else {
                    " with these buckets"
                };
                let (asked, best) = (show(min_confidence), show(best));
                format!(
                    "no {noun} {verb} a confidence of {asked}: the best attainable{among} is {best}"
                )
            }
            _ => format!("no {noun} was found: 0% of rows have {usable}"),
        };
        notice(&message, None);
    }
}

/// The NOTICE of `mine_rules`. Both pairs are a support and a confidence.
pub fn explain_mining(asked: [f64; 2], best: [f64; 2]) {
    let ([support, confidence], [best_support, best_confidence]) =
        (asked.map(show), best.map(show));
    let message = match best[0] {
        0.0 => "no range was found: no row has both a known target and a usable value".into(),
        _ => format!(
            "no range reaches a support of {support} or a confidence of {confidence}: \
             the best attainable with these buckets are {best_support} and {best_confidence}"
        ),
    };
    notice(&message, None);
}
