//! The columns that a report draws.

use crate::mining::condition::MISSING;
use crate::mining::plot::report::words;
use crate::mining::plot::{Bar, BarRole, ReportColumn, ReportRows};
use crate::mining::runtime::Result;
use crate::mining::segment::{BarContent, Explanation, Ranked, RankedBar};
use crate::mining::significance::SIGNIFICANT;
use crate::mining::stats::WeightRole;
use crate::pg::call::Analysis;
use crate::pg::features::category;
use crate::pg::sql::Selector;

impl Analysis<'_> {
    /// The columns that pass a test by themselves, and the names of the others. That test takes each
    /// row as one independent outcome. Where it is not, they are the columns of the list, and no names.
    pub(super) fn charts(
        &self,
        list: &Explanation,
        has_units: bool,
    ) -> Result<(Vec<ReportColumn>, Option<Vec<String>>)> {
        let is_tested = !has_units && self.population.layout.role == WeightRole::Weight;
        let (mut charts, mut idle) = (Vec::new(), Vec::new());
        if !self.totals().weight.is_positive() || !is_tested && list.segments.is_empty() {
            return Ok((charts, None));
        }
        let conditions = list.segments.iter().flat_map(|(segment, _)| &segment.conditions);
        let used = Vec::from_iter(conditions.map(|condition| condition.column));
        let deciding = if is_tested { self.study.deciding_columns() } else { Vec::new() };
        for Ranked { column, best, bars } in self.study.ranking()? {
            let name = self.column(column).name.clone();
            let best = best.filter(|best| match is_tested {
                true => best.log_p.p_value() <= SIGNIFICANT,
                false => used.contains(&column),
            });
            match best {
                Some(best) => charts.push(ReportColumn {
                    name,
                    is_deciding: deciding.contains(&column),
                    best: self.selectors(&best.conditions).iter().map(Selector::clause).collect(),
                    rows: ReportRows::of(&best.all, self.totals()),
                    bars: bars.into_iter().map(|bar| self.bar(column, bar)).collect(),
                }),
                None => idle.push(name),
            }
        }
        Ok((charts, is_tested.then_some(idle)))
    }

    /// The category or the sentinel that a group stands for, if it has just one.
    fn group_name(&self, column: usize, group: u32) -> Option<String> {
        let mapper = &self.study.held.columns[column].mapper;
        let sentinel = || mapper.sentinels().get(group.checked_sub(MISSING + 1)? as usize);
        match mapper.kind() {
            Some(_) => sentinel().map(|&key| self.label(column, key)),
            None => mapper.word(group).map(|word| category::text_of(self.column(column), word)),
        }
    }

    fn bar(&self, column: usize, bar: RankedBar) -> Bar {
        let value = |key| self.label(column, key);
        let part = match bar.part {
            BarContent::Stretch(bounds) => BarRole::Values([bounds.low, bounds.high].map(value)),
            BarContent::Pool(count) => BarRole::Group(format!("({count} others)")),
            BarContent::Group(MISSING) => BarRole::missing(),
            BarContent::Group(group) => BarRole::Group(match self.group_name(column, group) {
                Some(name) => words::visible(&name).into(),
                None => "(others)".into(),
            }),
        };
        Bar {
            part,
            rows: self.weight.is_none().then_some(bar.rows.round() as i64),
            share: bar.share,
            average: bar.average,
            chosen: bar.is_inside,
        }
    }
}
