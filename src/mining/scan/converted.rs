//! A source whose columns are made from those of another, wherever its rows are.

use super::source::pack_here;
use super::{Access, Pass, Report, Source, Task, Tasks};
use crate::mining::batch::{Batch, Conversion, Converter, Eligible, Form};
use crate::mining::runtime::{Result, codec};
use crate::mining::value::Census;

/// A column of a source, and what to make of it.
pub type Derived = (usize, Option<Conversion>);

/// The rows of a source, with other columns.
#[allow(missing_docs)]
pub struct Converted<'a> {
    pub source: &'a dyn Source,
    pub columns: &'a [Derived],
}

impl Converted<'_> {
    /// The source's own columns behind those of a pass, and the conversions if there are any.
    fn resolve(&self, pass: Pass) -> (Vec<usize>, Option<Vec<Option<Conversion>>>) {
        let (columns, conversions): (_, Vec<_>) =
            pass.columns.iter().map(|&at| self.columns[at].clone()).unzip();
        (columns, conversions.iter().any(Option::is_some).then_some(conversions))
    }
}

impl Source for Converted<'_> {
    fn form(&self, column: usize) -> Form {
        let (own, conversion) = &self.columns[column];
        let form = self.source.form(*own);
        conversion.as_ref().and_then(|conversion| conversion.form(form)).unwrap_or(form)
    }

    fn access(&self) -> Access {
        self.source.access()
    }

    fn scan(&self, pass: Pass, task: Tasks) -> Result<Report> {
        let (columns, conversions) = self.resolve(pass);
        self.source.scan(Pass { columns: &columns, ..pass }, &|stretch| match &conversions {
            Some(all) => {
                Task::Converted(all[stretch.clone()].into(), codec::encode(&task(stretch)))
            }
            None => task(stretch),
        })
    }

    fn stream(&self, pass: Pass, visit: &mut dyn FnMut(&Batch) -> Result<()>) -> Result<()> {
        let (columns, conversions) = self.resolve(pass);
        let pass = Pass { columns: &columns, ..pass };
        let Some(conversions) = conversions else { return self.source.stream(pass, visit) };
        let converter = Converter::new(conversions, &mut self.source.forms(&columns));
        let mut converter = converter.ok_or_else(codec::unexpected)?;
        self.source.stream(pass, &mut |batch| visit(converter.convert(batch)?))
    }

    fn pack(
        &self,
        pass: Pass,
        only: Option<Eligible>,
        visit: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<Vec<Census>> {
        match self.resolve(pass) {
            (columns, None) => self.source.pack(Pass { columns: &columns, ..pass }, only, visit),
            _ => pack_here(self, pass, only, visit),
        }
    }
}
