//! The search for an objective that charges for words. A first condition may not pay until a second
//! joins it, so the beam runs at a lower price.

use super::candidate::Candidate;
use super::state::{Search, Settings};
use crate::mining::condition::Bitmap;
use crate::mining::objective::{Contrast, Penalized, Sums};
use crate::mining::segment::dataset::histograms::Grain;

/// The share of the price that the beam pays.
const RELAXED: f64 = 0.3;
/// How many of the beam's answers are fitted again at the full price.
const KEPT: usize = 8;

/// The best conjunctions in the rows `uncovered`, best first.
pub fn best<C: Contrast>(
    settings: Settings<Penalized<C>>,
    uncovered: &Bitmap,
    is_thorough: bool,
) -> Vec<Candidate<Sums>> {
    let goal = Penalized { price: RELAXED * settings.goal.price, ..settings.goal };
    let found = Search::explore(Settings { goal, ..settings }, uncovered, is_thorough).seen.take();
    near(settings, uncovered, found.into_iter().take(KEPT))
}

/// The best conjunctions that a local search reaches from some others, best first.
pub fn near<C: Contrast>(
    settings: Settings<Penalized<C>>,
    uncovered: &Bitmap,
    starts: impl IntoIterator<Item = Candidate<Sums>>,
) -> Vec<Candidate<Sums>> {
    let mut search = Search::new(settings, uncovered, false);
    for mut start in starts {
        start.tally = settings.sum(&search.rows(&start));
        let fitted = search.refit(start, settings.goal, Grain::Coarse, 0);
        search.keep_if_significant(&fitted);
    }
    search.local_search(4)
}
