//! The range of one attribute with the best average of a measure, over the raw values.

use super::bin::{MeasureBucket, Stepper};
use super::chance;
use super::chance::AverageTest;
use super::reader::Reader;
use super::refine::AverageRefinement;
use crate::mining::accumulate::{Marks, Slot};
use crate::mining::batch::Form;
use crate::mining::bucket::cuts;
use crate::mining::exact::{Fraction, Limbs, Wide};
use crate::mining::objective::Question;
use crate::mining::optimize::{Goal, RangeGoal, RangeShape};
use crate::mining::runtime::{Budget, Result, codec};
use crate::mining::scan::Source;
use crate::mining::significance::LogP;
use crate::mining::stats::{Bucket, OutcomeLayout, Rate, Scale, Seen, Totals, Weighed};
use crate::mining::value::Bounds;

/// The first count splits each of its buckets of equal depth into this many of equal width.
const PARTS: usize = 8;
/// Bits for a sign, a rate's longer denominator, and sums of a few gains.
const SPARE_BITS: u64 = 8;

/// What to search for.
#[derive(Clone, Copy)]
pub struct AverageRequest {
    /// The attribute's position in the source. It has a value type.
    pub attribute: usize,
    /// The measure and the weight.
    pub layout: OutcomeLayout,
    /// The question.
    pub question: Question,
    /// The ranges to choose from.
    pub shape: RangeShape,
    /// The seed of the sample. Only the p-value depends on it.
    pub seed: i64,
    /// About how many buckets to count. The range does not depend on it.
    pub buckets: usize,
}

impl AverageRequest {
    /// Enough buckets to leave few rows to reread, and few enough to stay in the cache.
    pub const BUCKETS: usize = 16_384;
}

/// What a search learned.
pub struct AverageResult {
    /// The population. With a fault in it, nothing was searched.
    pub seen: Seen,
    /// The rows that could be in a range.
    pub valued: Totals,
    /// Whether some `numeric` value of the attribute was rounded.
    pub rounded: bool,
    /// The answer.
    pub best: Option<Best>,
    /// Without one, the rows with the best average that was come across at the support asked for.
    pub nearest: Option<Totals>,
}

/// The best range.
#[allow(missing_docs)]
pub struct Best {
    pub bounds: Bounds,
    pub totals: Totals,
    pub log_p: LogP,
    /// False if the numbers span too many digits to be compared exactly.
    pub optimal: bool,
}

/// Searches a source that can be read more than once.
pub fn optimize(
    source: &dyn Source,
    request: AverageRequest,
    budget: Budget,
) -> Result<AverageResult> {
    let Form::Value(kind) = source.form(request.attribute) else { return Err(codec::unexpected()) };
    let reader = Reader::new(source, request.attribute, request.layout);
    let coarse = request.buckets.div_ceil(PARTS);
    let [attributes, measures] = reader.sample(4 * coarse, request.seed)?;
    let has_weightless = measures.seen < attributes.seen;
    let marks = chance::marks(measures, request.question.direction.sign(), has_weightless);
    let (slots, seen, rounded) =
        reader.count(cuts::fine(attributes, coarse, PARTS, kind), marks)?;
    let valued: Totals = slots.iter().map(|slot| &slot.totals).sum();
    let mut survey = AverageResult { seen, valued, rounded, best: None, nearest: None };
    if survey.seen.has_fault() || !survey.valued.weight.is_positive() {
        return Ok(survey);
    }
    let search = match Scale::bits(&survey.seen).iter().sum::<u64>() + SPARE_BITS {
        ..=192 => search::<[u64; 3]>,
        193..=512 => search::<[u64; 8]>,
        _ => search::<[u64; 48]>,
    };
    search(&mut survey, slots, reader, marks, request, budget)?;
    Ok(survey)
}

/// Fills in the survey's answer, by a search in integers of one width.
fn search<W: Limbs>(
    survey: &mut AverageResult,
    slots: Vec<Slot>,
    reader: Reader,
    marks: Marks,
    request: AverageRequest,
    budget: Budget,
) -> Result<()> {
    let (seen, room) = (&survey.seen, Wide::<W>::BITS - SPARE_BITS);
    let weight_bits = match Scale::bits(seen) {
        [weight, total] if weight + total <= room => weight,
        [weight, _] => weight.min(room / 3),
    };
    let scale = Scale::within(seen, request.question.direction, [weight_bits, room - weight_bits]);
    let (optimal, questions) = (scale.is_exact(), questions(&scale, seen, request));
    let stepper = Stepper::<W>::new(scale, marks);
    let bins: Vec<MeasureBucket<W>> = slots.iter().map(|slot| stepper.bin(slot)).collect();
    let test = AverageTest::new(&slots, marks, request.shape);

    // A scale that rounds cannot check a reread, and its totals are not those of the rows. So the
    // range then ends between buckets, and is added up from their slots.
    let slots = Some(slots).filter(|_| !optimal);
    let refinement = AverageRefinement::new(reader, seen, &stepper, questions, budget);
    let outcome = if optimal {
        refinement.over_values(bins, request.buckets)?
    } else {
        refinement.over_buckets(&bins)
    };
    let totals = |Bucket { bounds, tally }: Bucket<Weighed<W>>| match &slots {
        None => stepper.totals(tally),
        Some(slots) => {
            let inside =
                slots.iter().filter(|s| (bounds.low..=bounds.high).contains(&s.bounds.low));
            inside.map(|slot| &slot.totals).sum()
        }
    };
    match outcome.map(|range| (range, totals(range))) {
        Ok((range, totals)) if request.question.admits(&totals, &seen.population) => {
            let log_p = test.log_p(range.bounds, range.tally.beyond, &totals, &survey.valued);
            survey.best = Some(Best { bounds: range.bounds, totals, log_p, optimal });
        }
        Ok((_, totals)) => survey.nearest = Some(totals),
        Err(nearest) => survey.nearest = nearest.map(totals),
    }
    Ok(())
}

fn questions<W: Limbs>(
    scale: &Scale,
    seen: &Seen,
    request: AverageRequest,
) -> Vec<RangeGoal<Weighed<W>>> {
    let rate = |Fraction { above, below }| {
        Rate::of(Weighed::bare(Wide::of_big(&below), Wide::of_big(&above)))
    };
    let AverageRequest { question: Question { min_support, level, .. }, shape, .. } = request;
    let min_weight = Wide::of_big(&scale.min_weight(min_support.unwrap_or(0.0)));
    let gain = |rate, least| RangeGoal {
        min_gain: Wide::of(least),
        ..Goal::Gain { rate, min_weight }.over(shape)
    };
    match (min_support, level) {
        (None, None) => {
            let overall = seen.population.total.per(&seen.population.weight);
            vec![gain(rate(scale.counted_from(&overall)), 1)]
        }
        (Some(_), None) => vec![Goal::Confidence { min_weight }.over(shape)],
        (None, Some(level)) => {
            vec![Goal::Support { rate: rate(scale.reaching(level)) }.over(shape)]
        }
        (Some(_), Some(level)) => {
            let has_doubles = seen.units()[0].twos < 0;
            let meant =
                if has_doubles { Fraction::of_float(level) } else { Fraction::simplest(level) };
            // An average can fall short of the level, and still be shown as it.
            vec![gain(rate(scale.counted_from(&meant)), 0), gain(rate(scale.reaching(level)), 0)]
        }
    }
}
