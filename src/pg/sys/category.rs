//! What the catalogs say about the values of a category.

use pgrx::pg_sys::{self, Oid};

use super::boundary::guard;
use super::{Column, Type};

impl Type {
    /// Whether it is `uuid`.
    pub fn is_uuid(self) -> bool {
        self.oid() == pg_sys::UUIDOID
    }

    /// Whether a user's function casts it to `text`, in place of its own output.
    pub fn has_own_cast_to_text(self) -> bool {
        unsafe extern "C-unwind" {
            fn find_coercion_pathway(to: Oid, from: Oid, context: u32, function: *mut Oid) -> u32;
        }
        let (explicit, mut function) = (pg_sys::CoercionContext::COERCION_EXPLICIT, Oid::INVALID);
        // SAFETY: a catalog lookup that writes to the place given. The closure owns nothing.
        unsafe {
            guard(|| find_coercion_pathway(pg_sys::TEXTOID, self.oid(), explicit, &mut function))
        };
        let is_built_in = self.is_built_in() && function.to_u32() < pg_sys::FirstNormalObjectId;
        function != Oid::INVALID && !is_built_in
    }

    /// Whether its values are rows, for which `IS NULL` looks at the fields.
    pub fn is_composite(self) -> bool {
        // SAFETY: a catalog lookup.
        unsafe { pg_sys::type_is_rowtype(self.oid()) }
    }

    /// Whether it is `record` or the like, of which no literal can be written.
    pub fn is_pseudo(self) -> bool {
        // SAFETY: a catalog lookup.
        unsafe { pg_sys::get_typtype(self.oid()) as u8 == pg_sys::TYPTYPE_PSEUDO }
    }
}

impl Column {
    /// Whether its collation takes only the same bytes as equal.
    pub fn is_deterministic(&self) -> bool {
        // SAFETY: a catalog lookup of a collation that a column has.
        self.collation == Oid::INVALID
            || unsafe { pg_sys::get_collation_isdeterministic(self.collation) }
    }
}
