//! Regions against the enumeration of every region of a small grid.

use std::collections::{BTreeMap, BTreeSet};

use optrules::mining::bucket::Random;
use optrules::mining::objective::Question;
use optrules::mining::optimize::Goal;
use optrules::mining::region::cover::exact::exact;
use optrules::mining::region::{Cover, Field, Rectangle, Region, RegionShape, Run};
use optrules::mining::stats::Tally;
use rand::RngExt;

use crate::model::{pick, seeded, threshold};

const SHAPES: [RegionShape; 2] = [RegionShape::Monotone, RegionShape::Convex];

fn runs(places: usize) -> impl Iterator<Item = Run> + Clone {
    (0..places).flat_map(move |low| (low..places).map(move |high| Run { low, high }))
}

fn blocks(width: usize, height: usize) -> impl Iterator<Item = Rectangle> {
    runs(width).flat_map(move |x| runs(height).map(move |y| [x, y]))
}

/// Whether a region has a shape, by the definition.
fn has_shape(region: &Region, shape: RegionShape) -> bool {
    let is_one_run = |y: usize| {
        let xs: Vec<usize> =
            region.strips().map(|(x, _)| x).filter(|&x| region.has(x, y)).collect();
        xs.windows(2).all(|pair| pair[0] + 1 == pair[1])
    };
    region.runs.windows(2).all(|pair| pair[0].places().any(|y| pair[1].places().contains(&y)))
        && (shape == RegionShape::Monotone || region.frame()[1].places().all(is_one_run))
}

fn all_regions(width: usize, height: usize, shape: RegionShape) -> Vec<Region> {
    let mut regions: Vec<Region> =
        (0..width).map(|first| Region { first, runs: Vec::new() }).collect();
    let mut next = 0;
    while let Some(start) = regions.get(next).cloned() {
        next += 1;
        for run in runs(height).filter(|_| start.first + start.runs.len() < width) {
            let region = Region { first: start.first, runs: [&start.runs[..], &[run]].concat() };
            assert_eq!(region.is(shape), has_shape(&region, shape), "{region:?}");
            regions.extend(has_shape(&region, shape).then_some(region));
        }
    }
    regions.split_off(width)
}

/// Small counts, so that ties abound, and empty cells.
fn random_field(random: &mut Random, width: usize, height: usize) -> Field {
    let (depth, share_empty) = (pick(random, &[1, 3, 40]), pick(random, &[0.0, 0.2, 0.6]));
    let mut cell = |_| {
        let rows = if random.random_bool(share_empty) { 0 } else { random.random_range(1..=depth) };
        Tally { weight: rows, total: random.random_range(0..=rows) }
    };
    let counts: Vec<Tally> = (0..width * height).map(&mut cell).collect();
    let is_weighted = random.random_bool(0.25);
    let mut weigh = |count: &Tally| {
        let weight = if is_weighted { pick(random, &[0, 1 << 30, 3 << 42]) } else { 1 };
        Tally { weight: count.weight * weight, total: count.total * weight }
    };
    let masses = counts.iter().map(&mut weigh).collect();
    Field::new(height, counts, masses)
}

/// Calls `check` with small fields, a population that has some rows more, and all their regions.
fn on_small_fields(
    cases: i64,
    mut check: impl FnMut(&mut Random, &Field, Tally, RegionShape, &[Region]),
) {
    let mut known = BTreeMap::new();
    for mut random in seeded(cases) {
        let sides = [(1, 1), (1, 5), (6, 1), (2, 6), (6, 2), (3, 3), (3, 5), (5, 3), (4, 4)];
        let (width, height) = pick(&mut random, &sides);
        let field = random_field(&mut random, width, height);
        let population = field.masses.iter().copied().sum::<Tally>() + Tally::one(random.random());
        for shape in SHAPES {
            let regions = known
                .entry((width, height, shape == RegionShape::Convex))
                .or_insert_with(|| all_regions(width, height, shape));
            check(&mut random, &field, population, shape, regions);
        }
    }
}

fn gain(mass: Tally, population: Tally) -> i128 {
    i128::from(mass.total) * i128::from(population.weight)
        - i128::from(mass.weight) * i128::from(population.total)
}

#[test]
fn the_most_gain_equals_enumeration() {
    let mut beyond_boxes = 0;
    on_small_fields(4000, |_, field, population, shape, regions| {
        let merit = |region: &Region| gain(field.mass(region), population);
        let most = regions.iter().map(merit).max().filter(|&most| most > 0);
        let found = field.best(shape, Goal::gain_in(population));
        assert_eq!(found.as_ref().map(merit), most);
        let Some(found) = found else { return };
        assert!(has_shape(&found, shape));

        // Of the ties, a box comes first, and then the fewest rows.
        let is_box = |region: &Region| *region == Region::of_block(region.frame());
        let order = |region: &Region| (!is_box(region), field.count(region).weight);
        let simplest = regions.iter().filter(|region| Some(merit(region)) == most).map(order).min();
        assert!(field.masses != field.counts || Some(order(&found)) == simplest);
        beyond_boxes += usize::from(!is_box(&found));
    });
    assert!(beyond_boxes > 2000, "only {beyond_boxes} answers were not boxes");
}

#[test]
fn thresholds_hold_and_small_grids_reach_the_optimum() {
    let (mut answers, mut optimal) = (0, 0);
    on_small_fields(800, |random, field, population, shape, regions| {
        let share = threshold(random, &[0.2, 0.25, 0.5, 2.0 / 3.0, 0.8]);
        let is_support = random.random();
        let merit = |region: &Region| {
            let mass = Some(field.mass(region)).filter(|mass| mass.weight > 0)?;
            let support = mass.weight as f64 / population.weight as f64;
            match is_support {
                true => (mass.confidence() >= share).then_some(support),
                false => (support >= share).then_some(mass.confidence()),
            }
        };
        let question = match is_support {
            true => Question::of_hits(None, Some(share)),
            false => Question::of_hits(Some(share), None),
        };
        let best = regions.iter().filter_map(merit).reduce(f64::max);
        let boxes = blocks(field.width(), field.height).map(Region::of_block);
        let best_box = boxes.filter_map(|region| merit(&region)).reduce(f64::max);
        let found = field.best(shape, question.goal(population));
        assert_eq!(found.is_some(), best.is_some());
        let Some(found) = found else { return };
        assert!(has_shape(&found, shape) && merit(&found) >= best_box, "{question:?}");
        answers += 1;
        optimal += usize::from(merit(&found) == best);
    });
    assert!(answers > 1000 && optimal == answers, "{optimal} of {answers} were optimal");
}

fn cells(block: Rectangle) -> impl Iterator<Item = (usize, usize)> {
    block[0].places().flat_map(move |x| block[1].places().map(move |y| (x, y)))
}

/// Whether `count` of the boxes, each a set of bits, hold all of `left`.
fn can_cover(left: u64, boxes: &[u64], count: usize) -> bool {
    let mut holding = boxes.iter().filter(|&&bits| bits >> (left.trailing_zeros() % 64) & 1 == 1);
    left == 0 || count > 0 && holding.any(|bits| can_cover(left & !bits, boxes, count - 1))
}

fn random_region(random: &mut Random, side: usize, shape: RegionShape) -> (Field, Region) {
    loop {
        let field = random_field(random, side, side);
        let population = field.masses.iter().copied().sum::<Tally>() + Tally::one(false);
        if let Some(region) = field.best(shape, Goal::gain_in(population)) {
            return (field, region);
        }
    }
}

#[test]
fn no_fewer_boxes_make_up_a_region() {
    for mut random in seeded(1500) {
        let shape = pick(&mut random, &SHAPES);
        let (_, region) = random_region(&mut random, 8, shape);
        let bits =
            |block: Rectangle| cells(block).fold(0u64, |bits, (x, y)| bits | 1 << (x * 8 + y));
        let whole = region.strips().fold(0, |all, (x, run)| all | bits([Run::at(x), run]));
        let found = exact(&region);
        assert_eq!(found.iter().fold(0, |all, &block| all | bits(block)), whole);

        let within: Vec<u64> = blocks(8, 8).map(bits).filter(|bits| bits & !whole == 0).collect();
        let is_maximal = |a: &u64| !within.iter().any(|b| a != b && a & b == *a);
        let maximal: Vec<u64> = within.iter().copied().filter(is_maximal).collect();
        assert!(!can_cover(whole, &maximal, found.len() - 1), "{region:?}");
    }
}

#[test]
fn the_boxes_hold_the_rows_of_the_region_and_each_is_needed() {
    let mut saved = 0;
    for mut random in seeded(1500) {
        let (shape, side) = (pick(&mut random, &SHAPES), pick(&mut random, &[3, 6, 20]));
        let (field, found) = random_region(&mut random, side, shape);
        let Cover { region, blocks } = Cover::new(&field, shape, found.clone());
        let filled = |blocks: &[Rectangle]| -> BTreeSet<(usize, usize)> {
            let cells = blocks.iter().flat_map(|&block| cells(block));
            cells.filter(|&(x, y)| field.counts[x * side + y].weight > 0).collect()
        };
        let expected = filled(&exact(&found));
        assert!(has_shape(&region, shape));
        assert_eq!((&filled(&blocks), &filled(&exact(&region))), (&expected, &expected));
        for without in 0..blocks.len() {
            assert_ne!(filled(&[&blocks[..without], &blocks[without + 1..]].concat()), expected);
        }
        saved += exact(&found).len() - blocks.len();
    }
    assert!(saved > 300, "empty cells saved only {saved} boxes");
}

#[test]
fn with_empty_cells_the_boxes_of_a_small_region_are_the_fewest() {
    let beaten = seeded(1000).filter_map(|mut random| {
        let shape = pick(&mut random, &SHAPES);
        let (field, found) = random_region(&mut random, 6, shape);
        let filled = |block: Rectangle| {
            let cells = cells(block).map(|(x, y)| x * 6 + y);
            cells.fold(0u64, |bits, cell| bits | u64::from(field.counts[cell].weight > 0) << cell)
        };
        let whole = found.strips().fold(0, |all, (x, run)| all | filled([Run::at(x), run]));
        let within: BTreeSet<u64> = blocks(6, 6).map(filled).filter(|b| b & !whole == 0).collect();
        let is_maximal = |a: &u64| !within.iter().any(|b| a != b && a & b == *a);
        let maximal: Vec<u64> = within.iter().copied().filter(is_maximal).collect();
        let count = Cover::new(&field, shape, found).blocks.len();
        can_cover(whole, &maximal, count - 1).then_some(())
    });
    assert_eq!(beaten.count(), 0);
}

/// A grid of `depth` rows a cell, whose hit rate depends on the place.
fn drawn_field(
    random: &mut Random,
    side: usize,
    depth: i64,
    rate: impl Fn(f64, f64) -> f64,
) -> Field {
    let cell = |cell: usize| {
        let rate = rate((cell / side) as f64 / side as f64, (cell % side) as f64 / side as f64);
        (0..depth).map(|_| Tally::one(random.random_bool(rate))).sum()
    };
    let counts: Vec<Tally> = (0..side * side).map(cell).collect();
    Field::new(side, counts.clone(), counts)
}

fn p_value(field: &Field, shape: RegionShape) -> f64 {
    let found = field.best(shape, Goal::gain_in(field.counts.iter().copied().sum()));
    found.map_or(1.0, |region| field.log_p(shape, &region).p_value())
}

#[test]
fn noise_is_seldom_significant_and_a_disc_is() {
    for shape in SHAPES {
        let alarms = seeded(1000).filter_map(|mut random| {
            let (side, rate) = (pick(&mut random, &[2, 3, 8, 16]), pick(&mut random, &[0.02, 0.5]));
            let depth = pick(&mut random, &[1, 30]);
            (p_value(&drawn_field(&mut random, side, depth, |_, _| rate), shape) < 0.05)
                .then_some(())
        });
        assert!(alarms.count() <= 50);
        let disc = |x: f64, y: f64| if (x - 0.4).hypot(y - 0.5) < 0.25 { 0.35 } else { 0.2 };
        for mut random in seeded(10) {
            assert!(p_value(&drawn_field(&mut random, 32, 10, disc), shape) < 0.001);
        }
    }
}

#[test]
fn the_shares_of_all_regions_add_up_to_one_at_most() {
    for (shape, width, height) in
        [(RegionShape::Convex, 5, 5), (RegionShape::Convex, 2, 9), (RegionShape::Monotone, 4, 4)]
    {
        let cells = vec![Tally::default(); width * height];
        let field = Field::new(height, cells.clone(), cells);
        let regions = all_regions(width, height, shape);
        let sum: f64 = regions.iter().map(|region| (-field.ln_rivals(shape, region)).exp()).sum();
        assert!((0.5..=1.0).contains(&sum), "{sum}");
    }
}
