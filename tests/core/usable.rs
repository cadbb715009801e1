//! What must hold for any summary that a parser lets through. The fuzz targets use this too.

use crate::model::Optimizer;
use optrules::mining::optimize::{RangeShape, bound};
use optrules::mining::plot::Chart;
use optrules::mining::summary::{Summary, binary, text};

pub fn assert_usable(summary: &Summary) {
    assert_eq!(&binary::read(&binary::write(summary)).unwrap(), summary);
    assert_eq!(&text::read(text::write(summary).as_bytes()).unwrap(), summary);
    for question in [
        Optimizer::Support { min_confidence: 0.4, shape: RangeShape::Between },
        Optimizer::Confidence { min_support: 0.0, shape: RangeShape::Between },
        Optimizer::Gain { min_confidence: 1e-30, max_ranges: 2 },
    ] {
        let goal = question.goal(summary.population.weight);
        for range in goal.ranges(&summary.buckets) {
            assert!((summary.population - range.tally).is_possible());
            bound::is_proved(goal, &summary.buckets, range.tally);
        }
    }
    let text = &|key| summary.kind.decimal(key);
    let chart = Chart { summary, attribute: "x", target: "y", highlight: None, text };
    assert!(!chart.svg().contains("NaN"));
}
