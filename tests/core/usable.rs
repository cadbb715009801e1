//! What must hold for any summary that a parser lets through. The fuzz targets use this too.

use optrules::mining::objective::Question;
use optrules::mining::optimize::{RangeGoal, RangeShape, bound};
use optrules::mining::plot::Chart;
use optrules::mining::summary::{Summary, binary, text};

pub fn assert_usable(summary: &Summary) {
    assert_eq!(&binary::read(&binary::write(summary)).unwrap(), summary);
    assert_eq!(&text::read(text::write(summary).as_bytes()).unwrap(), summary);
    for (min_support, min_confidence, max_ranges) in
        [(None, Some(0.4), 1), (Some(0.0), None, 1), (Some(0.0), Some(1e-30), 2)]
    {
        let goal = Question::of_hits(min_support, min_confidence).goal(summary.population);
        let goal = RangeGoal { max_ranges, ..goal.over(RangeShape::Between) };
        for range in goal.ranges(&summary.buckets) {
            assert!((summary.population - range.tally).is_possible());
            bound::is_proved(goal, &summary.buckets, range.tally);
        }
    }
    let text = &|key| summary.kind.decimal(key);
    let chart = Chart { summary, attribute: "x", target: "y", highlight: None, text };
    assert!(!chart.svg().contains("NaN"));
}
