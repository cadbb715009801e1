//! The fewest boxes that make up a monotone region (Franzblau and Kleitman, 1984).

use crate::mining::region::{Rectangle, Region, Run};
use crate::mining::runtime::host;

/// The fewest boxes whose union is the region.
pub fn exact(region: &Region) -> Vec<Rectangle> {
    let [frame, levels] = region.frame();
    // Each level of y crosses the region in some spans of x. A set of spans that generates them
    // all by unions gives a cover, since each span extends up and down to one box.
    let mut spans = Vec::new();
    for y in levels.places() {
        let strips: Vec<usize> = frame.places().filter(|&x| region.has(x, y)).collect();
        let stretches = strips.chunk_by(|a, b| a + 1 == *b);
        spans.extend(stretches.map(|xs| Run { low: xs[0], high: xs[xs.len() - 1] }));
    }
    for end in frame.places() {
        loop {
            host::tick();
            spans.sort_unstable();
            spans.dedup();
            let Some(stretch) = doubly_covered(&spans, end) else { break };
            reduce(&mut spans, stretch);
        }
    }
    let extend = |span: Run| {
        let runs = span.places().filter_map(|x| region.run(x));
        let shared = |a: Run, b: Run| Run { low: a.low.max(b.low), high: a.high.min(b.high) };
        [span, runs.fold(levels, shared)]
    };
    spans.into_iter().map(extend).collect()
}

/// The shortest stretch up to `end` whose every place is in two of the spans that lie within it.
fn doubly_covered(sorted: &[Run], end: usize) -> Option<Run> {
    let mut depths = vec![0; end + 1];
    sorted.iter().rev().filter(|span| span.high <= end).find_map(|span| {
        depths[span.places()].iter_mut().for_each(|depth| *depth += 1);
        depths[span.low..].iter().all(|&depth| depth >= 2).then_some(Run { high: end, ..*span })
    })
}

/// Replaces the maximal spans within a stretch by the overlaps of neighbours, which are one fewer.
fn reduce(spans: &mut Vec<Run>, stretch: Run) {
    let within: Vec<Run> = spans.iter().copied().filter(|&span| stretch.holds(span)).collect();
    let is_maximal = |span: &Run| !within.iter().any(|other| other != span && other.holds(*span));
    let maximal: Vec<Run> = within.iter().copied().filter(is_maximal).collect();
    spans.retain(|span| !maximal.contains(span));
    let neighbours = maximal.windows(2).filter(|pair| pair[0].meets(pair[1]));
    spans.extend(neighbours.map(|pair| Run { low: pair[1].low, high: pair[0].high }));
}
