//! Rectangles against exhaustive search.

use optrules::mining::bucket::{GridCell, GridCounter};
use optrules::mining::optimize::{DenseGrid, RangeShape};
use optrules::mining::stats::Tally;
use optrules::mining::value::{Bounds, Key, Outcome};
use rand::RngExt;

use crate::model::Optimizer;
use crate::model::*;

/// Every different set of rows that a rectangle with these edges selects.
fn all_rectangles(rows: &[GridCell], cuts: &[Vec<Key>; 2]) -> Vec<GridCell> {
    let [xs, ys] = cuts.each_ref().map(|cuts| {
        let edges = [&[-1], cuts.as_slice(), &[99]].concat();
        let pairs = edges.iter().flat_map(|&above| edges.iter().map(move |&to| above + 1..=to));
        pairs.filter(|side| !side.is_empty()).collect::<Vec<_>>()
    });
    let mut rectangles = Vec::new();
    for (x, y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))) {
        let inside =
            |row: &&GridCell| x.contains(&row.bounds[0].low) && y.contains(&row.bounds[1].low);
        let mut rectangle = GridCell::EMPTY;
        rows.iter().filter(inside).for_each(|row| rectangle.absorb(row));
        rectangles.extend((rectangle.tally.weight > 0).then_some(rectangle));
    }
    rectangles.sort_by_key(|&GridCell { bounds: [x, y], .. }| (x.low, y.low, x.high, y.high));
    rectangles.dedup();
    rectangles
}

#[test]
fn rectangles_equal_exhaustive_search() {
    let mut tied = 0;
    for mut random in seeded(6000) {
        let sides: [Key; 2] = [0; 2].map(|_| random.random_range(1..8));
        let rows: Vec<GridCell> = (0..pick(&mut random, &[0, 3, 10, 60]))
            .map(|_| GridCell {
                bounds: sides.map(|side| Bounds::at(random.random_range(0..side))),
                tally: Tally::one(random.random()),
            })
            .collect();
        let share_kept = pick(&mut random, &[0.6, 1.0]);
        let every_cut = sides.map(|side| (0..side).collect::<Vec<_>>());
        let cuts = sides.map(|side| (0..side).filter(|_| random.random_bool(share_kept)).collect());

        let mut halves = [0, 1].map(|_| GridCounter::new(&cuts));
        for GridCell { bounds: [x, y], tally } in &rows {
            halves[random.random_range(0..2)]
                .add([&[x.low], &[y.low]], &[Outcome::from_bool(tally.total == 1)]);
        }
        let [mut grid, other] = halves.map(GridCounter::finish);
        grid.merge(other);
        let board = DenseGrid::new(&grid);

        let (population, shape) = (rows.len() as i64 + 1, RangeShape::Between);
        let share = threshold(&mut random, &[0.2, 0.25, 0.5, 2.0 / 3.0, 1.0]);
        for question in [
            Optimizer::Support { min_confidence: share, shape },
            Optimizer::Confidence { min_support: share, shape },
        ] {
            let best =
                |cuts| optimal(all_rectangles(&rows, cuts), |r| r.tally, question, population);
            let (goal, expected) = (question.goal(population).goal, best(&cuts));
            assert_eq!(board.best(goal), expected, "{question:?}");
            if expected.first().is_some_and(|first| board.is_proved(goal, first.tally)) {
                assert_eq!(expected[0].tally.weight, best(&every_cut)[0].tally.weight);
            }
            tied += usize::from(expected.len() > 1);
        }
    }
    assert!(tied > 300, "only {tied} cases had ties");
}

#[test]
fn pruning_keeps_every_optimum_of_a_larger_grid() {
    for mut random in seeded(40) {
        let sides: [Key; 2] = [0; 2].map(|_| random.random_range(26..45));
        let (inside, outside) =
            pick(&mut random, &[(0.3, 0.3), (0.6, 0.2), (1.0, 0.1), (0.0, 0.0)]);
        let mut counter = GridCounter::new(&sides.map(|side| (0..side).collect()));
        let mut totals = vec![vec![Tally::default(); sides[1] as usize + 1]; sides[0] as usize + 1];
        for _ in 0..pick(&mut random, &[400, 20_000]) {
            let [x, y] = sides.map(|side| random.random_range(0..side));
            let hit = random.random_bool(if (x - 11).abs() + y < 15 { inside } else { outside });
            counter.add([&[x], &[y]], &[Outcome::from_bool(hit)]);
            totals[x as usize + 1][y as usize + 1] += Tally::one(hit);
        }
        for (x, y) in (1..totals.len()).flat_map(|x| (1..=sides[1] as usize).map(move |y| (x, y))) {
            totals[x][y] =
                totals[x][y] + totals[x - 1][y] + totals[x][y - 1] - totals[x - 1][y - 1];
        }
        let within = |[x0, x1, y0, y1]: [usize; 4]| {
            totals[x1][y1] - totals[x0][y1] - totals[x1][y0] + totals[x0][y0]
        };
        // Those with rows on each edge are all different.
        let mut rectangles = Vec::new();
        let pairs = |side: Key| (1..=side as usize).flat_map(|end| (0..end).map(move |s| (s, end)));
        for ((x0, x1), (y0, y1)) in
            pairs(sides[0]).flat_map(|x| pairs(sides[1]).map(move |y| (x, y)))
        {
            let edges = [
                [x0, x0 + 1, y0, y1],
                [x1 - 1, x1, y0, y1],
                [x0, x1, y0, y0 + 1],
                [x0, x1, y1 - 1, y1],
            ];
            if edges.iter().all(|&edge| within(edge).weight > 0) {
                rectangles.push(within([x0, x1, y0, y1]));
            }
        }

        let grid = counter.finish();
        let (board, shape) = (DenseGrid::new(&grid), RangeShape::Between);
        let population = board.total().weight;
        for question in [
            Optimizer::Support { min_confidence: pick(&mut random, &[0.32, 0.5, 1.0]), shape },
            Optimizer::Confidence { min_support: pick(&mut random, &[0.0, 0.01, 0.2]), shape },
        ] {
            let found: Vec<Tally> =
                board.best(question.goal(population).goal).iter().map(|cell| cell.tally).collect();
            assert_eq!(found, optimal(rectangles.clone(), |&tally| tally, question, population));
        }
    }
}
