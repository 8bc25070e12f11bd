//! How each solver declares its tuning. Numerical tolerances stay by the code that they guard.

/// Defines a struct `Options`, and `OPTIONS` with the default that follows each field.
macro_rules! options {
    ($($(#[$doc:meta])+ $field:ident: $kind:ty = $default:expr,)*) => {
        #[derive(Debug, Clone, Copy)]
        pub(crate) struct Options {
            $($(#[$doc])+ pub $field: $kind,)*
        }

        pub(crate) const OPTIONS: Options = Options { $($field: $default,)* };
    };
}
pub(super) use options;
